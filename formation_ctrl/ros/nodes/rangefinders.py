"""A guard's lidars and depth cameras: from their drivers' messages to points in its own frame."""

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np
from sensor_msgs.msg import LaserScan, PointCloud2

from formation_ctrl.errors import InputError
from formation_ctrl.estimation.own_pose import OwnPose
from formation_ctrl.ros import names
from formation_ctrl.ros.clouds import beam_gap, read_cloud, read_scan
from formation_ctrl.ros.messages import seconds
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.nodes.sensor_parameters import read_rangefinders
from formation_ctrl.ros.pose_sources import subscribe_static
from formation_ctrl.ros.sensor_frames import Placement, place
from formation_ctrl.ros.sensor_log import KEY, SILENT, SensorLog
from formation_ctrl.ros.stacks._packages import optional_class
from formation_ctrl.ros.transform_tree import TransformTree
from formation_ctrl.safety.guard import Guard
from formation_ctrl.safety.returns import OwnBody, Speckles, on_floor, thinned
from formation_ctrl.scenario.model import Rangefinder
from formation_ctrl.vector import Array

_USUAL = Rangefinder("cloud", names.CLOUD), Rangefinder("scan", names.SCAN)
_LASTING = 2.0  # s for which a doubt must stand before it is told; /tf_static may come late


class Rangefinders:
    """Those that the parameters list, which the guard then waits for, or else the usual topics."""

    def __init__(self, node: TeamNode, guard: Guard, pose: OwnPose) -> None:
        listed, static = read_rangefinders(node.values), TransformTree()
        self._node, self._listed = node, bool(listed)
        sensors = (listed or _USUAL) if guard.limits.clearance > 0 else ()
        self._inputs = [_Input(node, guard, pose, static, each) for each in sensors]
        self.topics = {each.source: each.topic for each in self._inputs}
        for source in self.topics if listed else ():
            guard.expect_cloud(source)
        if sensors and (kind := optional_class("tf2_msgs", "TFMessage")):
            subscribe_static(node, kind, "/tf_static", static)

    def faults(self) -> list[str]:
        """Why messages that come cannot be used."""
        return [f"{each.topic} {each.fault}" for each in self._inputs if each.fault]

    def doubts(self) -> list[str]:
        """What the operator should know of those that are used."""
        return [text for each in self._inputs for text in each.doubts]

    def details(self) -> dict[str, str]:
        """A summary of each sensor that there is."""
        now = self._node.now()
        summaries = {KEY + each.topic: each.log.summary(now) for each in self._inputs}
        return {key: text for key, text in summaries.items() if self._listed or text != SILENT}


class _Input:
    def __init__(
        self,
        node: TeamNode,
        guard: Guard,
        pose: OwnPose,
        static: TransformTree,
        sensor: Rangefinder,
    ) -> None:
        self.source, self.log, self.fault = sensor.topic, SensorLog(), ""
        self.doubts: list[str] = []
        self._node, self._guard, self._pose = node, guard, pose
        self._static, self._sensor = static, sensor
        self._speckles = Speckles(guard.limits)
        self._body: OwnBody | None = None
        self._mount = np.zeros(0)  # with which the body was learnt
        self._heard_at = -inf
        self._doubted_since: dict[str, float] = {}
        kind = LaserScan if sensor.kind == "scan" else PointCloud2
        self.topic: str = node.add_subscription(kind, sensor.topic, self._on_message).topic_name

    def _on_message(self, message: Any) -> None:
        node, frame, now = self._node, message.header.frame_id, self._node.now()
        try:
            placement = place(
                frame, node.agent, self._sensor, self._static, node.values["one_world"]
            )
            points = self._obstacles(message, placement, now)
        except InputError as error:
            self.fault = str(error)
            self.log.note(now, frame, inf)
            self._guard.expect_cloud(self.source)
            return
        self.fault, self._heard_at = "", now
        self._guard.receive_cloud(self.source, points[None], seconds(message.header.stamp), now)
        nearest = float(np.linalg.norm(points, axis=1).min(initial=inf))
        self.log.note(now, frame, nearest)
        self._tell(list(self._doubts(placement, nearest, now)), now)

    def _obstacles(self, message: Any, placement: Placement, now: float) -> Array:
        """The thinned points, in the agent's frame as it is now."""
        limits, pose = self._guard.limits, self._pose
        points = read_scan(message) if self._sensor.kind == "scan" else read_cloud(message)
        beams = len(points)
        points = points.compress(np.isfinite(points).all(axis=1), axis=0)
        if placement.base == "agent":
            return thinned(points, limits.sight)
        position, attitude = pose.position(now), pose.attitude(seconds(message.header.stamp), now)
        if attitude is None and (
            placement.base == "world" or self._node.values["frame"] == "world"
        ):
            raise InputError(f"needs the vehicle's attitude, and {self._no_attitude}")
        attitude = pose.axes() if attitude is None else attitude
        in_body, sensor = placement.mount.carry(points), attitude @ placement.mount.offset
        if placement.base == "world":
            if position is None:
                raise InputError("needs the vehicle's position, and no odometry is fresh")
            in_body, sensor = (in_body - position) @ attitude, np.zeros(3)
        level = in_body @ attitude.T
        spurious = self._own_body(placement, now).holds(in_body, now)
        if position is not None:
            spurious |= on_floor(level, position[2], sensor[2], limits.clearance)
        dt = min(abs(now - self._heard_at), self._node.values["timeout"])
        level = level.compress(~spurious, axis=0)
        return self._speckles.thinned_without(level, beams, beam_gap(message), dt) @ pose.axes()

    def _own_body(self, placement: Placement, now: float) -> OwnBody:
        mount = np.vstack(placement.mount)
        if self._body is None or now < self._heard_at or not np.array_equal(mount, self._mount):
            self._body = OwnBody(self._guard.limits, self._sensor.body_radius, now)
            self._mount = mount
        return self._body

    @property
    def _no_attitude(self) -> str:
        return f"nothing is fresh on /{self._node.agent}/{names.ATTITUDE}"

    def _doubts(self, placement: Placement, nearest: float, now: float) -> Iterator[str]:
        if placement.guess:
            yield placement.guess
        if placement.base == "body" and self._pose.attitude(0.0, now) is None:
            yield f"is taken to be level, since {self._no_attitude}"
        if nearest < self._guard.limits.clearance:
            yield (
                "shows something within the clearance; if that is the vehicle's own body, give its "
                "body_radius in sensor.rangefinders"
            )

    def _tell(self, doubts: list[str], now: float) -> None:
        self._doubted_since = {text: self._doubted_since.get(text, now) for text in doubts}
        lasting = [text for text, since in self._doubted_since.items() if now - since >= _LASTING]
        told, self.doubts = self.doubts, [f"{self.topic} {text}" for text in lasting]
        for text in self.doubts:
            if text not in told:
                self._node.get_logger().warning(text)
