"""One outside vehicle's pose, brought into the team's common frame."""

from math import isfinite
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix

from formation_ctrl.estimation.earth import EarthOrigin
from formation_ctrl.estimation.frames import rotation_of
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.estimation.tracking import Track
from formation_ctrl.fit import yaw_rotation
from formation_ctrl.ros.messages import read_vector, seconds
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

POSE_MESSAGES = {"PoseStamped": PoseStamped, "Odometry": Odometry}


class PoseInput:
    def __init__(self, node: TeamNode, link: VehicleInterface, timeout: float) -> None:
        self.link = link
        self.track = Track()  # in the axes of the common frame, from the vehicle's own origin
        self.origin: Array | None = None if link.use_gps else np.array(link.origin[:3])
        self.axes = yaw_rotation(link.origin[3])  # from the vehicle's world to the common frame
        self.attitude = np.eye(3)  # the last one known
        self.has_attitude = False  # the latest pose had one
        self.earth = EarthOrigin()
        self.freshness = Freshness(timeout)
        self.received = self.accepted = 0
        self._node, self._timeout = node, timeout
        node.add_subscription(POSE_MESSAGES[link.pose_type], link.pose_topic, self._on_pose)
        if link.use_gps:
            node.add_subscription(NavSatFix, link.gps_topic, self._on_fix)

    def is_fresh(self, now: float) -> bool:
        return self.track.is_fresh(now, self._timeout)

    def position(self, now: float) -> Array | None:
        """In the common frame, or None if the pose is stale or the origin not yet known."""
        if self.origin is None or not self.is_fresh(now):
            return None
        return self.origin + self.track.at(now)

    def _on_pose(self, message: Any) -> None:
        self.received += 1
        pose = message.pose.pose if self.link.pose_type == "Odometry" else message.pose
        position = read_vector(pose.position)
        sent = self.freshness.sent_at(seconds(message.header.stamp), self._node.now())
        if position is None or sent is None:
            return
        self.accepted += 1
        self.track.add(sent, self.axes @ position.array())
        rotation = rotation_of(pose.orientation)
        self.has_attitude = rotation is not None
        if rotation is not None:
            self.attitude = self.axes @ rotation

    def _on_fix(self, fix: NavSatFix) -> None:
        now, place = self._node.now(), (fix.latitude, fix.longitude, fix.altitude)
        # Receivers without a fix often report the point where the equator meets the meridian.
        usable = fix.status.status >= 0 and all(map(isfinite, place)) and any(place[:2])
        if usable and self.is_fresh(now):
            self.earth.add_fix(*place, self.track.at(now))
