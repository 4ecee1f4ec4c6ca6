"""The example mission, flown by the real launch file under launch_testing."""

import os
import unittest
from pathlib import Path

import pytest

pytest.importorskip("launch_testing", reason="launch_testing comes with a ROS 2 install only")

import launch_testing
from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest

from launch import LaunchDescription

LAUNCH_FILE = Path(__file__).parents[2] / "launch" / "formation.launch.py"


@pytest.mark.launch_test
def generate_test_description():
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    source = PythonLaunchDescriptionSource(str(LAUNCH_FILE))
    return LaunchDescription(
        [
            SetEnvironmentVariable("ROS_DOMAIN_ID", "99"),
            IncludeLaunchDescription(source, launch_arguments=[("scenario", "mission")]),
            ReadyToTest(),
        ]
    )


class TestMission(unittest.TestCase):
    def test_every_step_is_done(self, proc_output, proc_info):
        proc_info.assertWaitForShutdown("formation.mission", timeout=240)
        for words in ("take off by 1 m", "land (6 of 6)", "mission done"):
            proc_output.assertWaitFor(words, timeout=1)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_process_exits_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
