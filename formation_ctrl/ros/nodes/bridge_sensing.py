"""The half of a bridge that plays the agent's sensors, from its own vehicle's pose and others'."""

from collections.abc import Mapping
from functools import partial
from math import inf
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry
from sensor_msgs.msg import MultiDOFJointState
from transforms3d.quaternions import mat2quat

from formation_ctrl.estimation.frames import heading_frame
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.estimation.tracking import Track
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import (
    odometry,
    read_sightings,
    seconds,
    sightings,
)
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.nodes.sensor_publishers import (
    DISCOVERY_PERIOD,
    NeighborPublishers,
    nearby_message,
)
from formation_ctrl.ros.pose_input import PoseInput
from formation_ctrl.ros.stacks import Stack
from formation_ctrl.vector import Array

_LEVEL = np.array([1.0, 1.0, 0.0])
_STOPPED_AFTER = 4.0  # timeouts, by which a vehicle whose pose was lost has been stopped


class OwnPose:
    """The fresh poses of the bridge's own vehicle."""

    def __init__(self, node: TeamNode, stack: Stack, values: Mapping[str, Any]) -> None:
        self.track, self.freshness = Track(), Freshness(values["timeout"])
        self.attitude, self.has_attitude = np.eye(3), False
        self._node, self._timeout = node, values["timeout"]
        self.input = PoseInput(node, stack.interface, stack, self._on_pose, values["team"])

    def is_fresh(self, now: float) -> bool:
        return self.track.is_fresh(now, self._timeout)

    def position(self, now: float) -> Array | None:
        if self.input.origin is None or not self.is_fresh(now):
            return None
        return self.input.origin + self.track.at(now)

    def _on_pose(self, stamp: float, position: Array, attitude: Array | None) -> None:
        if (sent := self.freshness.sent_at(stamp, self._node.now())) is not None:
            self.track.add(sent, position)
            self.has_attitude = attitude is not None
            self.attitude = self.attitude if attitude is None else attitude


class BridgeSensing:
    def __init__(self, node: TeamNode, pose: OwnPose, values: Mapping[str, Any]) -> None:
        self._node, self._pose, self._values = node, pose, values
        team, own = values["team"], node.agent
        self._others = {name: Track() for name in team if name != own}
        self._freshness = {name: Freshness(values["timeout"]) for name in self._others}
        self._members: set[str] = set()
        self._passed_on: dict[str, tuple[float, float]] = {}  # the two poses' times, by neighbour
        self._shared_time = -inf

        self._neighbor_publishers = NeighborPublishers(
            node, [own], self._others, [(own, n) for n in values["neighbors"]]
        )
        self._odometry = node.add_publisher(Odometry, values["odom_topic"])
        self._scans = node.add_publisher(PoseArray, names.NEARBY) if values["reach"] else None
        self._shares = {}
        for topic, member in ((names.MEMBERS, True), (names.OBSTACLES, False)):
            self._shares[member] = node.add_publisher(MultiDOFJointState, topic)
            node.add_subscription(
                MultiDOFJointState,
                topic,
                partial(self._on_other, member=member),
                2 * len(team),
            )
        node.add_timer(DISCOVERY_PERIOD, self._neighbor_publishers.discover)

    @property
    def frame(self) -> Array:
        """From the agent's frame to the common one."""
        return np.eye(3) if self._values["compass"] else heading_frame(self._pose.attitude)

    def publish(self, now: float, agent_alive: bool) -> None:
        """Pass on what is new. No pose is used twice, so a stream ends when its source does."""
        position, track = self._pose.position(now), self._pose.track
        if position is None:
            return
        own, stamp, frame = self._node.agent, self._node.stamp(), self.frame
        timeout, velocity = self._values["timeout"], track.velocity
        if self._values["dimensions"] == 2:  # ground robots differ in height, and cannot help it
            position, velocity = position * _LEVEL, velocity * _LEVEL
        for edge in self._neighbor_publishers.edges:
            other, last = self._others[edge[1]], self._passed_on.get(edge[1], (-inf, -inf))
            both_new = track.time != last[0] and other.time != last[1]
            if both_new and edge[1] in self._members and other.is_fresh(now, timeout):
                self._passed_on[edge[1]] = track.time, other.time
                self._neighbor_publishers.publish(edge, stamp, (other.at(now) - position) @ frame)
        if track.time == self._shared_time:
            return
        self._shared_time = track.time
        self._shares[agent_alive].publish(sightings(stamp, [own], position[None], velocity[None]))
        self._odometry.publish(odometry(stamp, own, position, mat2quat(frame), velocity @ frame))
        if self._scans and (offsets := self._scan(now, position)) is not None:
            self._scans.publish(nearby_message(stamp, own, offsets @ frame))

    def _scan(self, now: float, position: Array) -> Array | None:
        """Offsets to the vehicles in reach, or None, which stops this one, while that is in doubt.

        One whose pose has been lost for long is avoided where it was last seen.
        """
        timeout = self._values["timeout"]
        known = [track for track in self._others.values() if track.time > -inf]
        if not any(track.is_fresh(now, timeout) for track in known):
            return None
        offsets = np.array([track.at(now) for track in known]) - position
        ages = np.array([now - track.time for track in known])
        near = np.linalg.norm(offsets, axis=1) <= self._values["reach"]
        if (near & (ages > timeout) & (ages < _STOPPED_AFTER * timeout)).any():
            return None
        return offsets[near]

    def _on_other(self, message: MultiDOFJointState, member: bool) -> None:
        now = self._node.now()
        for name, position, velocity in read_sightings(message):
            if name not in self._others:
                continue
            sent = self._freshness[name].sent_at(seconds(message.header.stamp), now)
            if sent is not None:
                self._others[name].add(
                    sent, position.array(), velocity.array() if velocity else None
                )
                (self._members.add if member else self._members.discard)(name)
