"""Reading one vehicle's poses and satellite fixes from the messages that carry them."""

from math import isfinite, sqrt
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import NavSatFix

from formation_ctrl.estimation.frames import rotation_of
from formation_ctrl.ros.messages import seconds
from formation_ctrl.ros.stacks._packages import POSE_PACKAGES, import_messages
from formation_ctrl.ros.stacks.base import FixCallback, PoseCallback
from formation_ctrl.ros.transform_tree import TransformTree
from formation_ctrl.scenario.vehicle_interface import VehicleInterface

_TF_DEPTH = 100  # every broadcaster shares the topic, so a shorter queue loses vehicles


def pose_class(pose_type: str) -> Any:
    """The message class for one of `POSE_TYPES`. Raises InputError if its package is missing."""
    if pose_type in POSE_PACKAGES:
        return getattr(import_messages(f"{POSE_PACKAGES[pose_type]}.msg"), pose_type)
    return Odometry if pose_type == "Odometry" else PoseStamped


def subscribe_poses(node: Any, interface: VehicleInterface, on_pose: PoseCallback) -> None:
    """Pass on this vehicle's poses from `interface.pose_topic`, in the source's units and axes.

    A message for the whole team that lacks this vehicle passes nothing on, so that one goes stale.
    """
    kind, body = interface.pose_type, interface.body or node.agent
    if kind == "TFMessage":
        _subscribe_transforms(node, interface, TransformTree(interface.pose_frame, body), on_pose)
        return

    def read(message: Any) -> None:
        if kind in POSE_PACKAGES:
            pose = bodies_in(message).get(body)
        else:
            pose = message.pose.pose if kind == "Odometry" else message.pose
        if pose is not None:
            position = np.array([pose.position.x, pose.position.y, pose.position.z])
            on_pose(seconds(message.header.stamp), position, rotation_of(pose.orientation))

    node.add_subscription(pose_class(kind), interface.pose_topic, read)


def bodies_in(message: Any) -> dict[str, Any]:
    """The poses in a NamedPoseArray or a RigidBodies, by name."""
    if hasattr(message, "rigidbodies"):
        return {body.rigid_body_name: body.pose for body in message.rigidbodies}
    return {body.name: body.pose for body in message.poses}


def _subscribe_transforms(
    node: Any, interface: VehicleInterface, tree: TransformTree, on_pose: PoseCallback
) -> None:
    def read(message: Any) -> None:
        for each in message.transforms:
            stamp = seconds(each.header.stamp)
            tree.add(each.header.frame_id, each.child_frame_id, stamp, each.transform)
        if (pose := tree.new_pose()) is not None:
            on_pose(*pose)

    kind = pose_class("TFMessage")
    node.add_subscription(kind, interface.pose_topic, read, _TF_DEPTH)
    subscribe_static(node, kind, f"{interface.pose_topic}_static", tree)


def subscribe_static(node: Any, kind: Any, topic: str, tree: TransformTree) -> None:
    """Add the static transforms to `tree`. They were sent once, perhaps long ago."""

    def read(message: Any) -> None:
        for each in message.transforms:
            tree.add(each.header.frame_id, each.child_frame_id, None, each.transform)

    latched = QoSProfile(depth=_TF_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_subscription(kind, topic, read, latched)


def subscribe_fixes(node: Any, topic: str, on_fix: FixCallback) -> None:
    """Pass on the usable fixes of a NavSatFix topic."""

    def read(fix: NavSatFix) -> None:
        place = fix.latitude, fix.longitude, fix.altitude
        # Receivers without a fix often report the point where the equator meets the meridian.
        if fix.status.status >= 0 and all(map(isfinite, place)) and any(place[:2]):
            on_fix(*place, None, _errors_of(fix))

    node.add_subscription(NavSatFix, topic, read)


def _errors_of(fix: NavSatFix) -> tuple[float, float] | None:
    """The horizontal and vertical standard deviations in m, if the receiver gives them."""
    east, north, up = fix.position_covariance[::4].tolist()
    if fix.position_covariance_type == fix.COVARIANCE_TYPE_UNKNOWN or not min(east, north, up) > 0:
        return None
    return sqrt(max(east, north)), sqrt(up)
