"""One guard process, fed by the test over DDS."""

import math

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import Point, Pose, PoseArray, TwistStamped
from nav_msgs.msg import Odometry
from ros.bench import is_zero, linear, near


def wish(x=0.0, z=0.0):
    message = TwistStamped()
    message.twist.linear.x, message.twist.linear.z = x, z
    return message


def test_it_passes_a_safe_command_slows_an_unsafe_one_and_stops_when_blind(bench):
    guard = bench.node("guard", "a", separation=0.5)
    commands, scan = bench.listen(TwistStamped, "/a/cmd_vel", linear), PoseArray()
    nominal, scans = bench.stream("/a/cmd_vel_raw", wish(1.0)), bench.stream("/a/nearby", scan)
    bench.settles(commands, near([1, 0, 0]))
    scan.poses = [Pose(position=Point(x=0.5))]
    bench.settles(commands, lambda command: command[0] < 0.01 and command[1] < -0.1)
    scan.poses = [Pose(position=Point(x=math.nan))]
    bench.settles(commands, is_zero)
    scan.poses = []
    for stream in (scans, nominal):
        bench.settles(commands, near([1, 0, 0]))
        stream.cancel()
        bench.settles(commands, is_zero)
        stream.reset()
    bench.settles(commands, near([1, 0, 0]))
    assert bench.interrupt(guard) == 0
    bench.until(lambda: is_zero(commands[-1]))


def test_it_keeps_the_fence_in_the_world_whatever_the_heading(bench):
    bench.node("guard", "a", low=[-5, -5, 0], high=[5, 5, 5])
    commands, odometry = bench.listen(TwistStamped, "/a/cmd_vel", linear), Odometry()
    pose = odometry.pose.pose
    pose.position = Point(y=4.98, z=2.0)
    bench.stream("/a/odom", odometry)
    bench.stream("/a/cmd_vel_raw", wish(1.0, 0.5))
    bench.settles(commands, near([1, 0, 0.5]))
    pose.orientation.w = pose.orientation.z = math.sqrt(0.5)  # now it faces the wall
    bench.settles(commands, near([0, 0, 0.5], 0.01))
