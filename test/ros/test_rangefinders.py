"""Lidars and depth cameras as their drivers publish them."""

import json
import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

import fakes
from fakes.kinematics import Body, turn
from geometry_msgs.msg import Quaternion, TransformStamped, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from ros.bench import is_zero, linear, near
from ros.lab import MOCAP, Lab, use_interfaces
from sensor_msgs.msg import Imu, LaserScan
from transforms3d.euler import euler2mat
from transforms3d.quaternions import mat2quat, quat2mat

from formation_ctrl import InputError
from formation_ctrl.estimation.mount import AXES
from formation_ctrl.ros.clouds import cloud_message, read_cloud
from formation_ctrl.ros.sensor_frames import place
from formation_ctrl.ros.transform_tree import TransformTree
from formation_ctrl.scenario.model import Rangefinder

POLE, RADIUS, CLEARANCE = np.array([1.5, 0.05]), 0.15, 0.3
ANGLES = np.radians(np.arange(-180, 180))
BEAMS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES])
PIXELS = np.array([(x, y, 1) for x in np.linspace(-1, 1, 60) for y in np.linspace(-0.6, 0.6, 15)])


def cast(origin, rays):
    """Along each ray to the pole or the floor, in lengths of that ray."""
    to, level = POLE - origin[:2], (rays[:, :2] ** 2).sum(axis=1)
    along = rays[:, :2] @ to / level
    chords = along**2 - (to @ to - RADIUS**2) / level
    pole = np.where((chords > 0) & (along > 0), along - np.sqrt(np.abs(chords)), np.inf)
    return np.minimum(pole, np.where(rays[:, 2] < 0, origin[2] / np.abs(rays[:, 2] - 1e-9), np.inf))


def scan_of(ranges, frame):
    message = LaserScan(angle_min=-math.pi, angle_increment=math.pi / 180, ranges=ranges.tolist())
    message.range_min, message.range_max, message.header.frame_id = 0.05, 12.0, frame
    return message


def cloud_of(points, frame):
    message = cloud_message(LaserScan().header.stamp, "a", points)
    message.header.frame_id = frame
    return message


def quaternion(rotation):
    return Quaternion(**dict(zip("wxyz", mat2quat(rotation).tolist(), strict=True)))


class Flight:
    """One vehicle that is told to fly east at 0.6 m/s, under a guard in the given frame."""

    def __init__(self, bench, sense, yaw=0.0, tilt=(0.0, 0.0), frame="world", **parameters):
        self.bench, self.body, self.path = bench, Body((0, 0, 0.5), yaw, 0.25, 0.0), []
        self._sense, self._trim, self._publishers = sense, euler2mat(*tilt, 0), {}
        self._yaw, self.status = yaw * (frame == "heading"), bench.diagnostics()
        self.commands = bench.listen(TwistStamped, "/a/cmd_vel", linear)
        bench.node("guard", "a", obstacle_clearance=CLEARANCE, frame=frame, **parameters)
        bench.probe.create_timer(0.1, self._step)

    def gap_past_the_pole(self):
        self.bench.until(lambda: self.body.position[0] > POLE[0] + 0.3, 10)
        return np.linalg.norm(np.array(self.path)[:, :2] - POLE, axis=1).min() - RADIUS

    def _step(self):
        self.body.step(0.1, turn(self.commands[-1] if self.commands else (0, 0, 0), self._yaw), 0)
        position, attitude = (
            np.array(self.body.position),
            quat2mat(np.roll(self.body.attitude(), 1)),
        )
        attitude = attitude @ self._trim
        self.path.append(position)
        odometry, wish = Odometry(child_frame_id="a/formation"), TwistStamped()
        point = odometry.pose.pose.position
        point.x, point.y, point.z = position
        wish.twist.linear.x, wish.twist.linear.y, _ = turn((0.6, 0.0, 0.0), -self._yaw)
        messages = {"formation_attitude": Imu(orientation=quaternion(attitude)), "odom": odometry}
        for topic, message in {**messages, **self._sense(position, attitude)}.items():
            self._publish(topic, message)
        self._publish("cmd_vel_raw", wish)

    def _publish(self, topic, message):
        if topic not in self._publishers:
            self._publishers[topic] = self.bench.probe.create_publisher(
                type(message), f"/a/{topic}", 10
            )
        message.header.stamp = self.bench.probe.get_clock().now().to_msg()
        self._publishers[topic].publish(message)


def lidar(position, attitude):
    ranges = cast(position, BEAMS @ attitude.T)
    ranges[20:24], ranges[200:203] = 0.18, 0.27  # two legs
    return {"scan": scan_of(ranges, "a/base_link")}


@pytest.mark.parametrize(
    ("yaw", "tilt", "frame"),
    [(1.57, (0, 0), "world"), (-2.5, (0.2, -0.3), "world"), (2.0, (-0.3, 0.1), "heading")],
)
def test_a_turned_and_tilted_lidar_passes_the_pole_and_ignores_its_legs(bench, yaw, tilt, frame):
    flight = Flight(bench, lidar, yaw, tilt, frame)
    assert CLEARANCE < flight.gap_past_the_pole() < 2 * CLEARANCE
    assert flight.status["/a/guard"].message == "guarding"


def test_the_floor_that_a_tilted_scan_sees_is_no_obstacle(bench):
    def floor_only(position, attitude):
        return lidar(position * [0, 0, 1] + [50, 0, 0], attitude)

    flight = Flight(bench, floor_only, tilt=(0, 0.6))
    bench.settles(flight.commands, near([0.6, 0, 0]), 20)


@pytest.mark.parametrize("source", ["tf_static", "scenario"])
def test_a_depth_camera_on_the_side_is_placed_by_its_mount(bench, source):
    offset, turned = np.array([0.0, -0.15, 0.05]), euler2mat(0, 0.2, -math.pi / 2)
    sensor = {"kind": "cloud", "topic": "depth/points"}
    if source == "scenario":
        sensor["mount"] = [*offset, 0, 0.2, -math.pi / 2]
    else:
        use_interfaces(bench, "tf2_msgs")
        from tf2_msgs.msg import TFMessage

        links = [TransformStamped(child_frame_id=n) for n in ("a/camera", "a/optical_frame")]
        links[0].header.frame_id, links[1].header.frame_id = "a/base_link", "a/camera"
        links[0].transform.translation = Vector3(**dict(zip("xyz", offset, strict=True)))
        links[0].transform.rotation = quaternion(turned)
        links[1].transform.rotation = quaternion(AXES["optical"])
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        broadcaster = bench.probe.create_publisher(TFMessage, "/tf_static", latched)
        broadcaster.publish(TFMessage(transforms=links))  # before the guard starts

    def camera(position, attitude):
        depths = cast(
            position + attitude @ offset, PIXELS @ (attitude @ turned @ AXES["optical"]).T
        )
        points = PIXELS * np.where(depths < 8, depths, np.nan)[:, None]
        return {"depth/points": cloud_of(points, "a/optical_frame")}

    flight = Flight(bench, camera, math.pi / 2, rangefinders=[json.dumps(sensor)])
    assert CLEARANCE < flight.gap_past_the_pole() < 2 * CLEARANCE
    assert flight.status["/a/guard"].message == "guarding"


def test_a_leader_that_does_not_know_its_attitude_stops_and_says_why(bench):
    bench.node("guard", "a", obstacle_clearance=CLEARANCE, frame="world")
    commands, status = bench.listen(TwistStamped, "/a/cmd_vel", linear), bench.diagnostics()
    wish = TwistStamped()
    wish.twist.linear.x = 1.0
    bench.stream("/a/cmd_vel_raw", wish)
    bench.stream("/a/scan", scan_of(np.full(360, np.inf), "laser"))
    bench.until(
        lambda: "stopped; /a/scan needs the vehicle's attitude" in status["/a/guard"].message
    )
    assert is_zero(commands[-1])
    bench.stream("/a/formation_attitude", Imu())
    bench.settles(commands, near([1, 0, 0]))


def test_preflight_lists_each_sensor_names_a_guess_and_fails_a_silent_one(bench):
    lab = Lab(bench, fakes.MocapDrone, MOCAP, safety={"clearance": CLEARANCE})
    bench.write(lab.scenario | {"sensor": {"rangefinders": [{"scan": "/{a}/lidar"}]}})
    bench.stream("/d1/lidar", scan_of(np.full(360, 1.25), "d1/base_link"), 10)
    bench.stream("/d2/lidar", scan_of(np.full(360, np.inf), "laser"), 5)
    status = lab.start("--processes", 1)
    bench.until(lambda: "no mount" in status["/d2/guard"].message)
    said = bench.command("preflight", lab.file, status=1)
    assert "sensor d1: /d1/lidar: 10 Hz, in d1/base_link, nearest point 1.25 m" in said
    assert "warning d2: /d2/lidar has no mount, so laser is taken to be at the centre" in said
    assert "FAIL d3: nothing comes on /d3/lidar" in said
    assert "warning d1" not in said


@pytest.mark.parametrize(
    ("frame", "base", "ahead", "guessed"),
    [
        ("", "agent", [1, 0, 0], False),
        ("a/formation", "agent", [1, 0, 0], False),
        ("a", "body", [1, 0, 0], False),
        ("map", "world", [1, 0, 0], False),
        ("a/camera_depth_optical_frame", "body", [0, -1, 0], True),
    ],
)
def test_without_a_mount_the_name_decides(frame, base, ahead, guessed):
    found = place(frame, "a", Rangefinder("cloud", "points"), TransformTree(), True)
    assert (found.base, found.mount.rotation[:, 0].tolist()) == (base, ahead)
    assert bool(found.guess) == guessed


@pytest.mark.parametrize(("frame", "one_world"), [("a/odom", True), ("map", False)])
def test_a_fixed_frame_of_unknown_origin_is_refused(frame, one_world):
    with pytest.raises(InputError, match="origin is not known"):
        place(frame, "a", Rangefinder("cloud", "points"), TransformTree(), one_world)


@pytest.mark.parametrize("height", [1, 480])
def test_the_sample_of_a_large_cloud_leaves_out_no_column_and_no_row(height):
    pixels = np.indices((480, 640, 1)).reshape(3, -1).T.astype(float)
    message = cloud_of(pixels, "")
    message.height, message.width = height, len(pixels) // height
    message.row_step = 12 * message.width
    rows, columns, _ = read_cloud(message).T
    assert len(rows) <= 16_000
    assert (len(set(rows)), len(set(columns))) == (480, 640)
