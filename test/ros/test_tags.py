"""Tags and detections as real detectors publish them."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

import fakes
from fakes.vehicle import xyz
from geometry_msgs.msg import (
    Point,
    PointStamped,
    Quaternion,
    TransformStamped,
    TwistStamped,
    Vector3,
)
from ros.bench import is_zero, linear, near
from ros.lab import MOCAP, use_interfaces
from transforms3d.quaternions import mat2quat, quat2mat

from formation_ctrl.estimation.mount import AXES
from formation_ctrl.estimation.tags import centre_behind
from formation_ctrl.fit import best_fit

SHAPE = {"d1": [0, 0, 2], "d2": [-1.5, 0.6, 2.2], "d3": [-1.3, -0.9, 2]}
MOUNT = np.array([0.12, 0.0, 0.0])


class AprilTagNode:
    """As apriltag_ros: a tag's parent is its image's frame, which says nothing of the vehicle."""

    def __init__(self, bench, image_frame="camera"):
        use_interfaces(bench, "tf2_msgs")
        from tf2_msgs.msg import TFMessage

        self._kind, self._clock, self.image_frame = TFMessage, bench.probe.get_clock(), image_frame
        self._publisher = bench.probe.create_publisher(TFMessage, "/tf", 9)

    def publish(self, found):
        """One image's tags: the number, position and rotation of each."""
        message = self._kind()
        for number, position, rotation in found:
            tag = TransformStamped(child_frame_id=f"tag36h11:{number}")
            tag.header.stamp, tag.header.frame_id = self._clock.now().to_msg(), self.image_frame
            tag.transform.translation = Vector3(**dict(zip("xyz", position, strict=True)))
            parts = zip("wxyz", mat2quat(rotation), strict=True)
            tag.transform.rotation = Quaternion(**dict(parts))
            message.transforms.append(tag)
        self._publisher.publish(message)


def test_a_detector_takes_no_tag_from_the_same_camera_on_another_vehicle(bench):
    cameras, status = {2.0: AprilTagNode(bench), 5.0: AprilTagNode(bench)}, bench.diagnostics()
    bench.probe.create_timer(
        0.1, lambda: [each.publish([(0, (0.0, 0.0, z), np.eye(3))]) for z, each in cameras.items()]
    )
    bench.node("detector", "b", team=["a", "b"], tags=["tag36h11:0", "tag36h11:1"])
    seen = bench.listen(PointStamped, "/b/neighbors/a", lambda message: message.point.x)
    bench.until(lambda: seen or "its images' frame_id is b/camera" in status["/b/detector"].message)
    assert not seen
    cameras[2.0].image_frame = "b/camera"
    bench.more(seen, 10)
    assert seen == pytest.approx([2.0] * len(seen))


def test_three_drones_hold_their_shape_on_real_detections_of_rendered_tag_cubes(bench):
    pytest.importorskip("pupil_apriltags")
    from benchmarks.tag_images import FAMILY, TagCamera

    camera = TagCamera(640, 480, 0.16)
    nodes = {name: AprilTagNode(bench, f"{name}/camera") for name in SHAPE}
    starts, yaws = [[0, 0, 2], [-1.9, 0.3, 2], [-1.2, -1.5, 2.2]], (0.7, -0.3, 1.7)
    drones = {
        name: bench.add(
            fakes.MocapDrone, start, name, yaw=yaw, command_frame="heading", pose_rate=10
        )
        for name, start, yaw in zip(SHAPE, starts, yaws, strict=True)
    }
    numbers = {name: range(4 * at, 4 * at + 4) for at, name in enumerate(SHAPE)}
    errors, points = [], np.array(list(SHAPE.values()), dtype=float)

    def take_images():
        positions = {name: drone.position for name, drone in drones.items()}
        turned = {name: quat2mat(np.roll(d._body.attitude(), 1)) for name, d in drones.items()}
        for name in ("d2", "d3"):  # the leader follows nobody
            lens, axes = positions[name] + turned[name] @ MOUNT, turned[name] @ AXES["optical"]
            cubes = [((positions[n] - lens) @ axes, axes.T @ turned[n], numbers[n]) for n in SHAPE]
            nodes[name].publish(camera.find(camera.render(cubes)))
        actual = np.array(list(positions.values()))
        errors.append(np.linalg.norm(best_fit(points, actual, "level") - actual, axis=1).max())

    tags = {name: [f"{FAMILY}:{number}" for number in numbers[name]] for name in SHAPE}
    detector = {"tags": tags, "offset": camera.half_cube, "mount": MOUNT.tolist()}
    file = bench.write(
        {
            "formation": {"points": SHAPE, "leader": "d1"},
            "control": {"max_speed": 1, "gain": 1, "rate": 10},
            "sensor": {"kind": "camera", "detector": detector},
            "vehicles": MOCAP,
        }
    )
    status = bench.diagnostics()
    bench.start("run", file, "--processes", 1)
    bench.until(lambda: all(status[f"/{name}/bridge"].message == "released" for name in SHAPE))
    bench.command("engage", file)
    bench.probe.create_timer(1 / 8, take_images)
    # Every drone, for three seconds. Without the offsets, they are 5 cm off.
    bench.settles(errors, lambda error: error < 0.04, 24)
    assert errors[0] > 0.3


def test_an_offset_means_the_same_whichever_way_a_tags_z_points():
    into, out_of, tag = np.eye(3), np.diag([1.0, -1.0, -1.0]), np.array([0.0, 0.0, 2.0])
    for rotation in (into, out_of):
        assert centre_behind(tag, rotation, np.array([0.1, 0.2, 0.3])) == pytest.approx(
            [0.1, 0.2, 2.3]
        )
    assert centre_behind(tag, None, np.array([0.0, 0.0, 0.3])) == pytest.approx([0, 0, 2.3])


def test_depthai_detections_reach_the_agent_and_the_guard_unless_beyond_range(bench):
    use_interfaces(bench, "vision_msgs")
    from vision_msgs.msg import Detection3D, Detection3DArray, ObjectHypothesisWithPose

    found = Detection3D(results=[ObjectHypothesisWithPose()])
    found.bbox.center.position, found.bbox.size = Point(x=208.0, y=150.0), Vector3(x=40.0, z=0.01)
    result = found.results[0]
    result.hypothesis.class_id, result.pose.pose.position = "1", Point(x=0.1, y=0.2, z=0.5)
    settings = {"source": "detections", "range": 8, "y_up": True}
    detector = bench.node("detector", "a", team=["a", "b"], tags=["0", "1"], **settings)
    bench.node("guard", "a", separation=0.6, sighted=["a", "b"])
    seen = bench.listen(PointStamped, "/a/neighbors/b", lambda message: xyz(message.point))
    commands, status = bench.listen(TwistStamped, "/a/cmd_vel", linear), bench.diagnostics()
    wish = TwistStamped()
    wish.twist.linear.x = 0.5
    bench.stream("/a/cmd_vel_raw", wish)
    bench.settles(commands, near([0.5, 0, 0]))
    bench.stream("/a/detections", Detection3DArray(detections=[found]))
    bench.settles(seen, near([0.5, -0.1, 0.2]))
    assert commands[-1] @ seen[-1] < 0.05

    result.pose.pose.position.z, count = 500.0, len(seen)
    bench.until(lambda: "refused b: its tag 1 is seen 500 m away" in status["/a/detector"].message)
    assert len(seen) == count
    detector.kill()
    bench.settles(commands, is_zero)


def test_the_simulator_node_gives_each_guard_its_cameras_sightings_and_no_scan(bench):
    team = {
        "formation": {"points": SHAPE, "leader": "d1"},
        "control": {"rate": 10},
        "sensor": {"kind": "camera", "alone": True, "tag_size": 0.16},
        "safety": {"separation": 0.5},
        "simulation": {"vehicle": "lag", "start": [[0, 0, 2], [-2.2, 0.5, 2], [-1.2, -1.6, 2]]},
    }
    errors = bench.errors()
    bench.start("run", bench.write(team), "--duration", "inf", "--processes", 1)
    bench.settles(errors, lambda error: error < 0.05)
    assert errors[0] > 0.2
    assert "/d2/sightings" in bench.subscriptions("d2", "guard")
    assert not bench.probe.count_publishers("/d2/nearby")
