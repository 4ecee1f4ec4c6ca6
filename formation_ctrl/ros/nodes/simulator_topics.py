"""What the simulator node publishes: each vehicle's sensors, and the truth for the monitor."""

from collections import defaultdict
from math import inf, pi
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry
from sensor_msgs.msg import MultiDOFJointState, PointCloud2

from formation_ctrl.estimation.frames import heading_of
from formation_ctrl.planning.plan import Plan, edges_of
from formation_ctrl.ros import names
from formation_ctrl.ros.clouds import cloud_message
from formation_ctrl.ros.messages import odometry, sightings
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.nodes.sensor_publishers import (
    DISCOVERY_PERIOD,
    Edge,
    NeighborPublishers,
    nearby_message,
    sightings_message,
)
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.sensing import Sensing
from formation_ctrl.sim.world import World
from formation_ctrl.vector import Array

_TRUTH_PERIOD = 0.09  # s at least; enough for people, and cheap for a large team


class SimulatorTopics:
    """Turns the readings of a `Sensing` into messages."""

    def __init__(
        self, node: TeamNode, scenario: Scenario, plan: Plan, world: World, sensing: Sensing
    ) -> None:
        self._node, self._scenario, self._world, self._sensing = node, scenario, world, sensing
        team = scenario.names
        self._index = {name: agent for agent, name in enumerate(team)}
        planned = [(team[a], team[b]) for a, b in edges_of(plan.neighbors)]
        self._neighbors = NeighborPublishers(node, team, team, planned)
        self._odometry = [node.add_publisher(Odometry, f"/{n}/{names.ODOMETRY}") for n in team]
        scanning = team if scenario.scans_all_round else ()
        self._scans = [node.add_publisher(PoseArray, f"/{n}/{names.NEARBY}") for n in scanning]
        self._sightings = [
            node.add_publisher(MultiDOFJointState, f"/{name}/{names.SIGHTINGS}")
            for name in team * scenario.sensor.alone
        ]
        sensed = team if scenario.obstacles and not scenario.shares_poses else ()
        self._clouds = [node.add_publisher(PointCloud2, f"/{n}/{names.CLOUD}") for n in sensed]
        self.members = node.add_publisher(MultiDOFJointState, names.MEMBERS)
        self._others = node.add_publisher(MultiDOFJointState, names.OBSTACLES)
        self._discovered_at = self._told_at = -inf
        self._channels = self._sorted_edges()

    def publish(self, now: float, alive: Array, failed: Array) -> None:
        """Publish one step. Only vehicles whose agents are `alive` are offered as neighbours."""
        self._ros_time = self._node.get_clock().now().nanoseconds
        for channel, (targets, edges) in enumerate(self._channels):
            values, sensed, arrives = self._sensing.neighbors(channel, targets)
            rows, sent, stamp = values.tolist(), arrives & alive[targets], self._stamp(sensed)
            for observer, edge in edges.items():
                if sent[observer]:
                    self._neighbors.publish(edge, stamp, rows[observer])
        self._publish_guard_inputs()
        if now - self._told_at >= _TRUTH_PERIOD:
            self._told_at = now
            self._publish_truth(self.members, alive & ~failed)
            if (others := self._world.present & (failed | ~alive)).any():
                self._publish_truth(self._others, others)
        if now - self._discovered_at >= DISCOVERY_PERIOD:
            self._discovered_at = now
            self._neighbors.discover()
            self._channels = self._sorted_edges()

    def _publish_guard_inputs(self) -> None:
        team, world = self._scenario.names, self._world
        if self._scans:
            nearby, sensed, arrives = self._sensing.nearby(self._scenario.limits.reach)
            stamp = self._stamp(sensed)
            for agent in np.flatnonzero(arrives & world.present).tolist():
                self._scans[agent].publish(nearby_message(stamp, team[agent], nearby[agent]))
        if self._sightings:
            offsets, sensed, arrives = self._sensing.sightings()
            for agent in np.flatnonzero(arrives).tolist():
                seen = {n: at for n, at in zip(team, offsets[agent], strict=True) if at[0] == at[0]}
                message = sightings_message(self._stamp(sensed), names.own_frame(team[agent]), seen)
                self._sightings[agent].publish(message)
        if self._clouds:
            points, sensed, arrives = self._sensing.cloud(
                self._scenario.obstacles, self._scenario.limits.sight
            )
            stamp = self._stamp(sensed)
            for agent in np.flatnonzero(arrives & world.present).tolist():
                self._clouds[agent].publish(cloud_message(stamp, team[agent], points[agent]))
        (positions, sensed, arrives), frames = self._sensing.odometry()
        for agent in np.flatnonzero(arrives & world.present).tolist():
            if self._odometry[agent].get_subscription_count():
                state = positions[agent], frames[agent], world.velocities[agent]
                self._odometry[agent].publish(odometry(self._stamp(sensed), team[agent], *state))

    def _publish_truth(self, publisher: Any, which: Array) -> None:
        world, listed = self._world, [self._scenario.names[a] for a in np.flatnonzero(which)]
        looking = self._scenario.sensor.field_of_view[0] < 2 * pi
        headings = heading_of(world.frames[which]) if looking else None
        stamp = self._stamp(world.now)
        publisher.publish(sightings(stamp, listed, world.positions[which], headings=headings))

    def _stamp(self, time: float) -> Any:
        """A time on the simulated vehicles' clocks, as ROS time."""
        total = max(self._ros_time - round((self._world.now - time) * 1e9), 0)
        return Time(sec=total // 10**9, nanosec=total % 10**9)

    def _sorted_edges(self) -> list[tuple[Array, dict[int, Edge]]]:
        """Each channel has one edge of each observer at most: its targets, and its edges."""
        channels: list[tuple[Array, dict[int, Edge]]] = []
        counts: dict[int, int] = defaultdict(int)
        for edge in self._neighbors.edges:
            observer = self._index[edge[0]]
            if counts[observer] == len(channels):
                channels.append((np.arange(len(self._index)), {}))
            targets, edges = channels[counts[observer]]
            targets[observer], edges[observer] = self._index[edge[1]], edge
            counts[observer] += 1
        return channels
