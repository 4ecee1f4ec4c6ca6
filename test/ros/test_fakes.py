"""Each fake's traps bite over real DDS, so a bridge that passes has avoided them."""

import math
import os
import subprocess
import sys
import time

import pytest

pytest.importorskip("rclpy")

import fakes
from fakes.vehicle import xyz
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.qos import ReliabilityPolicy
from sensor_msgs.msg import NavSatFix

START = (3.0, 4.0, 2.0)
NORTH = math.pi / 2


def twist(x=0.0, y=0.0, z=0.0):
    return Twist(linear=Vector3(x=x, y=y, z=z))


def stamped(frame_id, **linear):
    message = TwistStamped(twist=twist(**linear))
    message.header.frame_id = frame_id
    return message


def seconds(message):
    return message.header.stamp.sec + message.header.stamp.nanosec * 1e-9


def silence(vehicle):
    return time.monotonic() - vehicle.commands[-1].time


def test_mocap_pose_is_best_effort_on_its_own_clock_and_may_lack_an_orientation(bench):
    bench.add(fakes.MocapDrone, nan_orientation=True, clock_offset=-100.0)
    pose = bench.more(bench.listen(PoseStamped, "/vrpn_mocap/d1/pose"))
    assert xyz(pose.pose.position) == START
    assert math.isnan(pose.pose.orientation.w)
    assert seconds(pose) == pytest.approx(time.time() - 100, abs=5)
    (publisher,) = bench.probe.get_publishers_info_by_topic("/vrpn_mocap/d1/pose")
    assert publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT


def test_poses_can_freeze_or_stop_while_the_vehicle_flies_on(bench):
    drone = bench.add(fakes.MocapDrone, yaw=NORTH, command_frame="heading")
    poses = bench.listen(PoseStamped, "/vrpn_mocap/d1/pose")
    bench.stream("/d1/velocity_command", twist(x=1.0))
    bench.flies(drone, (0, 1, 0))
    assert drone.tilt > 0.04
    drone.frozen = True
    assert bench.more(poses, 6) == bench.more(poses, 3)
    drone.publishing = False
    bench.more(drone.commands, 3)
    count = len(poses)
    bench.more(drone.commands, 3)
    assert len(poses) == count
    assert drone.position[1] > poses[-1].pose.position.y + 0.2


def test_ground_robot_obeys_the_agents_own_topic_and_stays_down(bench):
    robot = bench.add(fakes.GroundRobot, position=(3, 4, 0), yaw=NORTH, origin_yaw=NORTH)
    odometry = bench.listen(Odometry, "/d1/odom")
    bench.stream("/d1/cmd_vel", twist(x=0.5, z=1.0))
    bench.flies(robot, (0, 0.5, 0))
    pose = bench.more(odometry).pose.pose
    assert pose.position.x > 0.05
    assert (pose.position.y, pose.position.z, pose.orientation.w) == pytest.approx((0, 0, 1))


@pytest.mark.parametrize(
    ("kind", "options", "pose_topic", "frame_id", "fix_topic", "height"),
    [
        (
            fakes.MavrosPx4,
            {},
            "/d1/mavros/local_position/pose",
            "map",
            "/d1/mavros/global_position/global",
            539.0,
        ),
        (
            fakes.ArduPilotDds,
            {"sysid": 7},
            "/ap/v7/pose/filtered",
            "base_link",
            "/ap/v7/navsat",
            492.0,
        ),
    ],
    ids=["mavros", "ardupilot_dds"],
)
def test_only_gps_tells_where_an_autopilot_is(
    bench, kind, options, pose_topic, frame_id, fix_topic, height
):
    bench.add(kind, datum=(45.0, 8.0, 490.0), **options)
    pose = bench.more(bench.listen(PoseStamped, pose_topic))
    assert (pose.header.frame_id, xyz(pose.pose.position)) == (frame_id, (0, 0, 2))
    fix = bench.more(bench.listen(NavSatFix, fix_topic))
    # The lengths of a degree at 45° north.
    offset = (fix.longitude - 8) * 78847, (fix.latitude - 45) * 111132
    assert offset == pytest.approx(START[:2], abs=0.01)
    assert fix.altitude == pytest.approx(height)


def test_px4_is_offboard_only_while_setpoints_stream(bench):
    drone = bench.add(fakes.MavrosPx4, yaw=NORTH)
    assert not drone.enter_offboard()
    stream = bench.stream("/d1/mavros/setpoint_velocity/cmd_vel", stamped("base_link", x=1.0))
    assert not bench.more(drone.commands, 3).accepted
    assert not drone.velocity.any()
    bench.until(drone.enter_offboard)
    bench.flies(drone, (1, 0, 0))
    stream.cancel()
    bench.until(lambda: not drone.offboard)
    assert silence(drone) >= 1.0
    bench.flies(drone, (0, 0, 0))


def test_arducopter_gives_up_a_take_off_for_a_zero_and_stops_on_silence(bench):
    drone = bench.add(fakes.MavrosArduCopter, position=(0, 0, 0), timeout=0.5)
    drone.take_off(20.0)
    bench.until(lambda: drone.position[2] > 0.3)
    command = stamped("map")
    stream = bench.stream("/d1/mavros/setpoint_velocity/cmd_vel", command)
    bench.flies(drone, (0, 0, 0))
    assert drone.position[2] < 10
    command.twist.linear.x = 1.0
    bench.flies(drone, (1, 0, 0))
    stream.cancel()
    bench.flies(drone, (0, 0, 0))


def test_ardupilot_dds_drops_unknown_frames_and_mirrors_base_link(bench):
    drone = bench.add(fakes.ArduPilotDds, sysid=2)
    command = stamped("world", y=0.5)
    bench.stream("/ap/v2/cmd_vel", command)
    assert not bench.more(drone.commands, 2).accepted
    command.header.frame_id = "map"
    bench.flies(drone, (0, 0.5, 0))
    command.header.frame_id = "base_link"
    bench.until(lambda: drone.velocity[1] < -0.4)
    drone.position_lost = True
    poses = bench.listen(PoseStamped, "/ap/v2/pose/filtered")
    first, second = bench.more(poses), bench.more(poses, 2)
    assert first.pose.position == second.pose.position
    assert seconds(second) > seconds(first)


def test_ardupilot_dds_counts_from_where_it_was_last_armed(bench):
    drone = bench.add(fakes.ArduPilotDds, (0, 0, 0), sysid=2, home_moves_at_arming=True)
    poses = bench.listen(PoseStamped, "/ap/v2/pose/filtered", lambda m: xyz(m.pose.position)[:2])
    drone.shift((6, 0, 0))
    assert bench.more(poses, 2) == (6, 0)
    drone.take_off(1.0)
    assert bench.more(poses, 2) == (0, 0)
    drone.shift((1, 0, 0))
    drone.take_off(1.0)  # it is armed already
    assert bench.more(poses, 2) == (1, 0)


def test_aerostack2_needs_speed_control_and_then_never_times_out(bench):
    drone = bench.add(fakes.Aerostack2)
    from as2_msgs.msg import ControlMode
    from as2_msgs.srv import SetControlMode

    def select(**fields):
        service = "/d1/controller/set_control_mode"
        return bench.call(SetControlMode, service, control_mode=ControlMode(**fields)).success

    stream = bench.stream("/d1/motion_reference/twist", stamped("earth", x=1.0))
    assert not bench.more(drone.commands, 2).accepted
    assert select(control_mode=ControlMode.SPEED, yaw_mode=ControlMode.YAW_SPEED)
    bench.until(lambda: drone.commands[-1].accepted)
    stream.cancel()
    bench.until(lambda: silence(drone) > 1.2)
    assert drone.velocity == pytest.approx((1, 0, 0), abs=0.03)
    assert select(control_mode=ControlMode.HOVER)
    bench.flies(drone, (0, 0, 0))


def test_gazebo_clips_each_axis_dives_as_it_tilts_and_never_stops(bench):
    drone = bench.add(
        fakes.GazeboMulticopter, position=(0, 0, 9), yaw=NORTH, max_velocity=(1, 1, 1)
    )
    odometry = bench.listen(Odometry, "/model/d1/odometry")
    stream = bench.stream("/d1/gazebo/command/twist", twist(x=4.0, y=0.5))
    bench.more(drone.commands)
    stream.cancel()
    bench.until(lambda: silence(drone) > 1.5)
    assert drone.velocity[:2] == pytest.approx((-0.5, 1), abs=0.03)
    assert drone.velocity[2] < -0.05
    drone.dimensions = 2
    latest = bench.more(odometry, 6)
    assert latest.pose.pose.position.z == 0
    assert seconds(latest) < 60


def take_over(bench, drone, **velocity):
    """Stream to a Crazyflie until a setpoint arrives, and return the stream."""
    from crazyflie_interfaces.msg import VelocityWorld

    stream = bench.stream("/d1/cmd_velocity_world", VelocityWorld(vel=Vector3(**velocity)))
    bench.more(drone.commands)
    return stream


def fall_silent(bench, drone, stream):
    stream.cancel()
    bench.until(lambda: silence(drone) > 0.1)


def test_crazyflie_ignores_land_once_taken_over_and_falls_on_silence(bench):
    drone = bench.add(fakes.Crazyflie, controller="pid")
    fall_silent(bench, drone, take_over(bench, drone))
    drone.land(duration=0.5)
    bench.until(lambda: silence(drone) > 0.8)
    assert drone.position[2] == START[2]
    bench.until(lambda: drone.crashed)
    assert silence(drone) >= 2.0


def test_crazyflie_falls_if_handed_back_without_a_plan(bench):
    drone = bench.add(fakes.Crazyflie, controller="pid")
    fall_silent(bench, drone, take_over(bench, drone))
    drone.notify_setpoints_stop()
    bench.until(lambda: drone.crashed)
    assert drone.unpowered > 0.5


def test_crazyflie_hovers_and_lands_after_a_full_hand_back(bench):
    drone = bench.add(fakes.Crazyflie, position=(0, 0, 0.5), controller="pid")
    from builtin_interfaces.msg import Duration
    from crazyflie_interfaces.srv import GoTo, Land, NotifySetpointsStop

    stream = take_over(bench, drone, x=0.5)
    bench.flies(drone, (0.5, 0, 0))
    fall_silent(bench, drone, stream)
    bench.call(GoTo, "/d1/go_to", relative=True, duration=Duration(sec=1))
    bench.call(NotifySetpointsStop, "/d1/notify_setpoints_stop")
    bench.flies(drone, (0, 0, 0))
    assert (drone.unpowered, drone.position[2]) == (0, 0.5)
    bench.call(Land, "/d1/land", duration=Duration(sec=1))
    bench.until(lambda: drone.landed)


def test_crazyflie_as_shipped_answers_a_velocity_of_zero_with_full_thrust(bench):
    drone = bench.add(fakes.Crazyflie)
    take_over(bench, drone)
    bench.until(lambda: drone.position[2] > 13)


SENDER = """
import rclpy
from crazyflie_interfaces.msg import VelocityWorld

rclpy.init()
node = rclpy.create_node("sender")
publisher = node.create_publisher(VelocityWorld, "/d1/cmd_velocity_world", 10)
node.create_timer(0.05, lambda: publisher.publish(VelocityWorld(yaw_rate=90.0)))
rclpy.spin(node)
"""


@pytest.mark.live
def test_crazyflie_types_reach_across_processes(bench):
    environment = {**os.environ, **fakes.require_interfaces("crazyflie_interfaces")}
    environment["ROS_DOMAIN_ID"] = str(bench.domain)
    drone = bench.add(fakes.Crazyflie)
    with subprocess.Popen([sys.executable, "-c", SENDER], env=environment) as sender:
        try:
            assert bench.more(drone.commands).yaw_rate == 90
        finally:
            sender.terminate()
