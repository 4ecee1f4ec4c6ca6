"""A tracker that publishes a whole team's poses on one topic.

Follows IMRCLab/motion_capture_tracking ``src/motion_capture_tracking_node.cpp``,
MOCAP4ROS2-Project/mocap4ros2_optitrack ``mocap4r2_optitrack_driver.cpp``, and ros2/geometry2
``tf2_ros/include/tf2_ros/qos.hpp``.
"""

from importlib import import_module

import numpy as np
from geometry_msgs.msg import Pose, TransformStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from scipy.spatial.transform import Rotation

from .interfaces import require_interfaces

PACKAGES = {
    "TFMessage": "tf2_msgs",
    "NamedPoseArray": "motion_capture_tracking_interfaces",
    "RigidBodies": "mocap4r2_msgs",
}
CAMERAS = (np.array([4.0, -2.0, 3.0]), Rotation.from_euler("xyz", [0.3, -0.2, 2.0]))  # in world
MARKERS = np.array([0.1, 0.0, 0.3])  # where they are on the vehicle


class Tracker(Node):
    """Publishes the poses of ``vehicles`` as a message of type ``kind``.

    A name in ``unseen`` is left out, but in RigidBodies it reads zero; there, names count from 1.
    ``y_up`` and ``per_metre`` are settings of the tracker's own software. ``mounted`` puts each
    body on /tf between two static transforms, and in a message of its own.
    """

    def __init__(
        self, vehicles, kind, context, *, rate=30, y_up=False, per_metre=1.0, mounted=False
    ):
        require_interfaces(PACKAGES[kind])
        super().__init__("tracker", context=context, use_global_arguments=False)
        self.unseen = set()
        self._vehicles, self._kind, self._mounted = vehicles, kind, mounted
        self._turn = Rotation.from_euler("x", -np.pi / 2 if y_up else 0.0)
        self._per_metre = per_metre
        self._types = import_module(f"{PACKAGES[kind]}.msg")
        sensor = QoSProfile(
            depth=5, reliability=ReliabilityPolicy.BEST_EFFORT, deadline=Duration(seconds=0.01)
        )
        topic, qos = {
            "TFMessage": ("/tf", 100),
            "NamedPoseArray": ("/poses", sensor),
            "RigidBodies": ("/rigid_bodies", 1000),
        }[kind]
        self._publisher = self.create_publisher(getattr(self._types, kind), topic, qos)
        self.create_timer(1 / rate, self._publish)
        if mounted:
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            fixed = [self._transform("world", "cameras", *CAMERAS)] + [
                self._transform(f"{v.name}/markers", v.name, -MARKERS, Rotation.identity())
                for v in vehicles
            ]
            static = self.create_publisher(self._types.TFMessage, "/tf_static", latched)
            static.publish(self._types.TFMessage(transforms=fixed))

    def _publish(self):
        types, poses = self._types, {v.name: self._see(v) for v in self._vehicles}
        seen = {name: pose for name, pose in poses.items() if name not in self.unseen}
        if self._kind == "TFMessage":
            self._publish_transforms(seen)
            return
        if self._kind == "NamedPoseArray":
            bodies = [types.NamedPose(name=name, pose=_pose(*p)) for name, p in seen.items()]
            message = types.NamedPoseArray(poses=bodies)
        else:
            message = types.RigidBodies()
            for number, name in enumerate(poses, 1):
                pose = _pose(*seen[name]) if name in seen else Pose()
                message.rigidbodies.append(types.RigidBody(rigid_body_name=str(number), pose=pose))
        message.header.stamp = self.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _publish_transforms(self, seen):
        if not self._mounted:
            team = [self._transform("world", name, *pose) for name, pose in seen.items()]
            self._publisher.publish(self._types.TFMessage(transforms=team))
            return
        back = CAMERAS[1].inv()
        for name, (position, attitude) in seen.items():
            markers = back.apply(position + attitude.apply(MARKERS) - CAMERAS[0])
            one = self._transform("cameras", f"{name}/markers", markers, back * attitude)
            self._publisher.publish(self._types.TFMessage(transforms=[one]))

    def _see(self, vehicle):
        attitude = self._turn * Rotation.from_quat(vehicle.attitude) * self._turn.inv()
        return self._per_metre * self._turn.apply(vehicle.position), attitude

    def _transform(self, parent, child, position, attitude):
        message, pose = TransformStamped(child_frame_id=child), _pose(position, attitude)
        message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), parent
        shift, message.transform.rotation = message.transform.translation, pose.orientation
        shift.x, shift.y, shift.z = position.tolist()
        return message


def _pose(position, attitude):
    pose = Pose()
    p, q = pose.position, pose.orientation
    (p.x, p.y, p.z), (q.x, q.y, q.z, q.w) = position.tolist(), attitude.as_quat().tolist()
    return pose
