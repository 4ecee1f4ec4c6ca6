"""What a bridge node tells its agent, its guard and the other bridges, and hears from those."""

from functools import partial

import numpy as np
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, MultiDOFJointState
from transforms3d.quaternions import mat2quat

from formation_ctrl.control.bridge import Bridge
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.estimation.peers import Peers, Report
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import odometry, read_sightings, seconds, sightings
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.nodes.sensor_publishers import (
    DISCOVERY_PERIOD,
    NeighborPublishers,
    nearby_message,
)
from formation_ctrl.vector import ZERO, Array


class BridgeTopics:
    """A vehicle whose place is in doubt is listed twice, at the ends of the line that it is on."""

    def __init__(self, node: TeamNode, bridge: Bridge, peers: Peers) -> None:
        self._node, self._bridge, self._peers = node, bridge, peers
        values, own = node.values, node.agent
        self._rows = {name: np.array([row]) for row, name in enumerate(values["team"])}
        self._freshness = {name: Freshness(values["timeout"]) for name in self._rows if name != own}
        planned = [(own, name) for name in values["neighbors"]]
        observers = [own] * values["measures"]
        self._neighbors = NeighborPublishers(
            node, observers, self._freshness, planned * len(observers)
        )
        self._attitudes = node.add_publisher(Imu, names.ATTITUDE)
        self._odometry = node.add_publisher(Odometry, values["odom_topic"])
        self._scans = node.add_publisher(PoseArray, names.NEARBY) if values["reach"] else None
        self._reports = {}
        for topic, member in ((names.MEMBERS, True), (names.OBSTACLES, False)):
            self._reports[member] = node.add_publisher(MultiDOFJointState, topic)
            callback = partial(self._on_report, member=member)
            node.add_subscription(MultiDOFJointState, topic, callback, 2 * len(self._rows))
        node.add_timer(DISCOVERY_PERIOD, self._neighbors.discover)

    def is_cut_off(self, now: float) -> bool:
        """Whether its guard is without scans because too few other bridges are heard."""
        return (
            bool(self._scans) and not self._peers.has_quorum(self._rows[self._node.agent], now)[0]
        )

    def write_off(self, now: float) -> None:
        """Stop waiting for the bridges that are silent now."""
        self._peers.write_off(self._rows[self._node.agent], now)

    def share_attitude(self, attitude: Array) -> None:
        """Tell those who read on-board sensors how the vehicle is turned."""
        if self._attitudes.get_subscription_count():
            message = Imu()
            message.header.stamp, turn = self._node.stamp(), message.orientation
            turn.w, turn.x, turn.y, turn.z = mat2quat(attitude).tolist()
            self._attitudes.publish(message)

    def publish(self, now: float) -> None:
        """Pass on what is new."""
        bridge, own, stamp = self._bridge, self._node.agent, self._node.stamp()
        for edge in self._neighbors.edges:
            offsets, new = bridge.neighbors(edge, self._rows[edge[1]], now)
            if new[0]:
                self._neighbors.publish(edge, stamp, offsets[0])
        report, due = bridge.report(now)
        if not due[0]:
            return
        if own in self._node.values["without"]:
            report = report._replace(members=np.array([False]))
        self._peers.receive(self._rows[own], report, now)
        ends = report.positions
        if report.doubts.any():
            ends = np.vstack([ends, ends + report.doubts])
        message = sightings(stamp, [own] * len(ends), ends, report.velocities)
        self._reports[bool(report.members[0])].publish(message)
        if not bridge.is_sound(now)[0]:
            return
        self._odometry.publish(
            odometry(stamp, own, ends[0], bridge.frames[0], report.velocities[0])
        )
        if self._scans:
            offsets, reliable = bridge.nearby(self._node.values["reach"], now)
            if reliable[0]:
                self._scans.publish(nearby_message(stamp, own, offsets[0]))

    def _on_report(self, message: MultiDOFJointState, member: bool) -> None:
        listed, now = list(read_sightings(message)), self._node.now()
        last = {name: position for name, position, _ in listed}
        for name, position, velocity in listed:
            if name not in self._freshness or (other := last.pop(name, None)) is None:
                continue
            if (
                sent := self._freshness[name].sent_at(seconds(message.header.stamp), now)
            ) is not None:
                moving, doubt = (velocity or ZERO).array(), (other - position).array()
                followed = member and name not in self._node.values["without"]
                report = Report(position.array(), moving, doubt, np.array(followed))
                self._peers.receive(self._rows[name], report, sent)
