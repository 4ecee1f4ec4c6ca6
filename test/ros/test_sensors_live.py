"""Cameras, detectors and obstacles over DDS."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

import fakes
from fakes.kinematics import rotate
from fakes.vehicle import xyz
from geometry_msgs.msg import PointStamped, Quaternion, TransformStamped, TwistStamped, Vector3
from ros.bench import is_zero, linear, near
from ros.lab import use_interfaces
from sensor_msgs.msg import Imu, LaserScan, PointCloud2, PointField
from visualization_msgs.msg import MarkerArray

from formation_ctrl import InputError, load_scenario
from formation_ctrl.analysis.saved_run import load_run
from formation_ctrl.fit import shape_error
from formation_ctrl.ros.clouds import read_cloud


def test_the_camera_example_forms_with_each_agent_in_its_own_process(bench):
    errors, markers = bench.errors(), bench.listen(MarkerArray, "/formation/markers")
    turns = [
        bench.listen(TwistStamped, f"/d{n}/cmd_vel", lambda m: m.twist.angular.z) for n in (2, 3)
    ]
    run = bench.start("run", "camera", "--duration", "inf")
    bench.settles(errors, lambda error: error < 0.15, 30)
    assert errors[0] > 0.5
    assert max(np.abs(rates).max() for rates in turns) > 0.5
    assert sum("agent" in child.cmdline() for child in run.descendants()) == 7
    assert "views" in {marker.ns for marker in bench.more(markers).markers}
    assert all(
        "/neighbors/" in t or "reference" in t for n in (2, 3) for t in bench.subscriptions(f"d{n}")
    )


MOUNT = [0.1, 0.0, 0.05, 0.0, 0.1, 0.0]  # pitched down a little
SHAPE = {"d1": [0, 0, 2], "d2": [-2.5, 1, 2.3], "d3": [-2.5, -1.5, 2]}


def in_camera(drone, point):
    """A world point in the optical frame of the drone's camera."""
    x, y, z, w = drone._body.attitude()
    in_body = np.array(rotate(point - drone.position, (-x, -y, -z, w))) - MOUNT[:3]
    ahead, left, up = rotate(in_body, (0, -math.sin(MOUNT[4] / 2), 0, math.cos(MOUNT[4] / 2)))
    return Vector3(x=-left, y=-up, z=ahead)


def test_vehicles_form_on_tags_that_their_cameras_publish_on_tf(bench):
    use_interfaces(bench, "tf2_msgs")
    from tf2_msgs.msg import TFMessage

    starts = [[0, 0, 2], [-3, -1, 2], [1, -3.5, 2.3]]
    drones = {
        name: bench.add(
            fakes.MocapDrone, start, name, yaw=yaw, command_frame="heading", pose_rate=20.0
        )
        for name, start, yaw in zip(SHAPE, starts, (0.3, 2.5, -1.0), strict=True)
    }
    publisher = bench.probe.create_publisher(TFMessage, "/tf", 100)

    def detect():
        for name, drone in drones.items():
            tags = []
            for number, other in enumerate(drones.values()):
                tag = TransformStamped(child_frame_id=f"tag36h11:{number}")
                tag.header.stamp = bench.probe.get_clock().now().to_msg()
                tag.header.frame_id = f"{name}/camera"
                tag.transform.translation = at = in_camera(drone, other.position)
                tags += [tag] * bool(abs(at.x) < at.z and abs(at.y) < 0.6 * at.z)
            publisher.publish(TFMessage(transforms=tags))

    bench.probe.create_timer(1 / 15, detect)
    tags = {name: f"tag36h11:{number}" for number, name in enumerate(SHAPE)}
    file = bench.write(
        {
            "formation": {"points": SHAPE, "leader": "d1"},
            "control": {"max_speed": 1, "gain": 1},
            "sensor": {"kind": "camera", "detector": {"tags": tags, "mount": MOUNT}},
            "vehicles": {
                "pose_topic": "/vrpn_mocap/{a}/pose",
                "command_topic": "/{a}/velocity_command",
            },
        }
    )
    status = bench.diagnostics()
    bench.start("run", file, "--processes", 1)
    bench.until(lambda: all(status[f"/{name}/bridge"].message == "released" for name in SHAPE))
    assert status["/d2/agent"].message.startswith("disabled")
    assert not any(drone.commands for drone in drones.values())
    bench.command("engage", file)
    points = np.array(list(SHAPE.values()), dtype=float)
    bench.until(
        lambda: shape_error(points, np.array([d.position for d in drones.values()]), "level") < 0.05
    )
    ends = bench.probe.get_publishers_info_by_topic("/d2/neighbors/d1")
    assert [end.node_name for end in ends] == ["detector"]


def test_detections_are_levelled_and_named_by_id_or_class(bench):
    use_interfaces(bench, "vision_msgs")
    from vision_msgs.msg import Detection3D, Detection3DArray, ObjectHypothesisWithPose

    bench.node(
        "detector",
        "a",
        source="detections",
        team=["a", "b", "c"],
        mount=[0.2, 0.0, 0.0, 0.0, 0.0, 0.0],
    )
    by_id, by_class = Detection3D(id="b"), Detection3D(results=[ObjectHypothesisWithPose()])
    by_id.bbox.center.position.z, by_id.bbox.center.position.x = 1.8, 1.0
    by_class.results[0].hypothesis.class_id = "c"
    by_class.results[0].pose.pose.position.z = 3.8
    seen = [bench.listen(PointStamped, f"/a/neighbors/{n}", lambda m: xyz(m.point)) for n in "bc"]
    bench.stream(
        "/a/detections", Detection3DArray(detections=[by_id, by_class, Detection3D(id="z")])
    )
    bench.settles(seen[0], near([2, -1, 0]))
    bench.settles(seen[1], near([4, 0, 0]))
    nose_down = Quaternion(y=math.sin(math.pi / 12), w=math.cos(math.pi / 12))
    bench.stream("/a/formation_attitude", Imu(orientation=nose_down))
    bench.settles(seen[1], near([4 * math.cos(math.pi / 6), 0, -2]))


def test_the_forest_example_is_crossed(bench):
    out, errors = bench.folder / "run.csv", bench.errors()
    leader = bench.listen(TwistStamped, "/d1/cmd_vel", linear)
    run = bench.start("run", "forest", "--duration", "inf", "--processes", 1, "--out", out)
    bench.until(lambda: errors and max(errors) > 0.15)
    bench.settles(leader, near([0, 0, 0], 0.003), 40)
    bench.settles(errors, lambda error: error < 0.05)
    assert bench.interrupt(run) == 0
    scenario = load_scenario("forest")
    positions = load_run(out, scenario).positions
    assert positions[-1, 0] == pytest.approx([12, 0, 1.5], abs=0.1)
    assert 0.2 < np.nanmin(scenario.obstacles.distances(positions.reshape(-1, 3))) < 1


def test_a_guard_steers_round_what_a_laser_scan_shows_and_stops_when_it_ends(bench):
    bench.node("guard", "a", obstacle_clearance=0.3)
    commands, nominal = bench.listen(TwistStamped, "/a/cmd_vel", linear), TwistStamped()
    nominal.twist.linear.x = 1.0
    bench.stream("/a/cmd_vel_raw", nominal)
    bench.settles(commands, near([1, 0, 0]))
    ranges = [math.inf, math.nan, 0.9, 0.9, 0.9]  # ahead, and to the left
    scan = LaserScan(
        angle_min=-0.4, angle_increment=0.2, range_min=0.1, range_max=9.0, ranges=ranges
    )
    stream = bench.stream("/a/scan", scan)
    bench.settles(commands, lambda command: command[1] < -0.2)
    stream.cancel()
    bench.settles(commands, is_zero)


def test_a_cloud_is_read_whatever_its_layout():
    points = np.arange(12.0).reshape(2, 2, 3)
    rows = np.zeros((2, 11), ">f8")  # each point has an intensity first, and each row is padded
    rows[:, :8] = np.concatenate([np.ones((2, 2, 1)), points], axis=2).reshape(2, 8)
    fields = [PointField(name=n, offset=8 * at, datatype=8, count=1) for at, n in enumerate("ixyz")]
    message = PointCloud2(
        height=2, width=2, point_step=32, row_step=88, is_bigendian=True, fields=fields
    )
    with pytest.raises(InputError, match="less data"):
        read_cloud(message)
    message.data.frombytes(rows.tobytes())
    assert np.array_equal(read_cloud(message), points.reshape(4, 3))


def test_a_route_waits_for_a_straggler_and_follows_a_switch(bench):
    start = {**SHAPE, "d3": [-30, -1.5, 2]}
    team = {
        "formation": {"points": SHAPE, "leader": "d1"},
        "sensor": {"kind": "poses"},
        "leader": {"waypoints": [[200, 0, 2]], "speed": 0.5},
        "simulation": {"start": start},
    }
    status, leader = bench.diagnostics(), bench.listen(TwistStamped, "/d1/cmd_vel", linear)
    bench.start("run", bench.write(team), "--duration", "inf", "--processes", 1)
    bench.until(lambda: status["/d1/pilot"].message.startswith("waiting for d3"))
    bench.settles(leader, near([0, 0, 0], 0.02))
    bench.settles(leader, near([0.5, 0, 0], 0.02))
    errors = bench.errors()
    bench.command("switch", bench.write({"formation": {"points": SHAPE, "scale": 3}}, "wide.yaml"))
    bench.settles(errors, lambda error: error < 0.05)
    bench.settles(leader, near([0.5, 0, 0], 0.02))
