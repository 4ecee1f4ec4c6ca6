"""Reading one vehicle's poses and satellite fixes from the messages that carry them."""

from math import isfinite
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix

from formation_ctrl.estimation.frames import rotation_of
from formation_ctrl.ros.messages import seconds
from formation_ctrl.ros.stacks.base import FixCallback, PoseCallback
from formation_ctrl.scenario.vehicle_interface import VehicleInterface


def subscribe_poses(node: Any, interface: VehicleInterface, on_pose: PoseCallback) -> None:
    """Pass on this vehicle's poses from `interface.pose_topic`, in the source's units and axes."""
    odometry = interface.pose_type == "Odometry"

    def read(message: Any) -> None:
        pose = message.pose.pose if odometry else message.pose
        position = np.array([pose.position.x, pose.position.y, pose.position.z])
        on_pose(seconds(message.header.stamp), position, rotation_of(pose.orientation))

    node.add_subscription(Odometry if odometry else PoseStamped, interface.pose_topic, read)


def subscribe_fixes(node: Any, topic: str, on_fix: FixCallback) -> None:
    """Pass on the usable fixes of a NavSatFix topic."""

    def read(fix: NavSatFix) -> None:
        place = fix.latitude, fix.longitude, fix.altitude
        # Receivers without a fix often report the point where the equator meets the meridian.
        if fix.status.status >= 0 and all(map(isfinite, place)) and any(place[:2]):
            on_fix(*place, None)

    node.add_subscription(NavSatFix, topic, read)
