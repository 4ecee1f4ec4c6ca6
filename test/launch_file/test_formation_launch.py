"""The real launch file, under launch_testing."""

import os
import time
import unittest
from pathlib import Path

import pytest

pytest.importorskip("launch_testing", reason="launch_testing comes with a ROS 2 install only")

import launch_testing
import rclpy
from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64

from launch import LaunchDescription

LAUNCH_FILE = Path(__file__).parents[2] / "launch" / "formation.launch.py"


@pytest.mark.launch_test
@launch_testing.parametrize(
    "domain, arguments, processes",
    [
        (100, {}, 6 + 3),
        (101, {"scenario": "paper_distances", "processes": "2", "rviz": "false"}, 2 + 2),
    ],
)
def generate_test_description(domain, arguments, processes):
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    source = PythonLaunchDescriptionSource(str(LAUNCH_FILE))
    return LaunchDescription(
        [
            SetEnvironmentVariable("ROS_DOMAIN_ID", str(domain)),
            IncludeLaunchDescription(source, launch_arguments=arguments.items()),
            ReadyToTest(),
        ]
    )


class TestFlight(unittest.TestCase):
    def test_the_team_converges(self, domain):
        context, errors = rclpy.Context(), []
        context.init(domain_id=domain)
        self.addCleanup(context.shutdown)
        node = rclpy.create_node("probe", context=context)
        self.addCleanup(node.destroy_node)
        node.create_subscription(
            Float64, "/formation/error", lambda m: errors.append(m.data), qos_profile_sensor_data
        )
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        deadline = time.monotonic() + 90
        while len(errors) < 10 or max(errors[-10:]) >= 0.01:
            self.assertLess(time.monotonic(), deadline, f"not formed: {errors[-1:]}")
            executor.spin_once(timeout_sec=0.1)
        self.assertGreater(errors[0], 0.05)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_process_exits_cleanly(self, proc_info, processes):
        self.assertEqual(len(proc_info.processes()), processes)
        launch_testing.asserts.assertExitCodes(proc_info)
