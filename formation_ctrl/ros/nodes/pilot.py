"""The pilot node: steers the leader through waypoints, so that no agent needs a world position."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import MultiDOFJointState

from formation_ctrl.control.route import Route, RouteFollower
from formation_ctrl.control.settings import ACCELERATION
from formation_ctrl.dynamics import Dynamics
from formation_ctrl.errors import InputError
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import (
    read_command,
    read_sightings,
    read_vector,
    seconds,
    write_vector,
)
from formation_ctrl.ros.node import OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import DIMENSIONS, DYNAMICS, TIMEOUT, read_dynamics
from formation_ctrl.ros.parameters import Spec, triples
from formation_ctrl.vector import Array

_SPECS = (
    Spec("waypoints", float, (), "m; x, y, z of each, in the frame of the odometry"),
    Spec("speed", float, 0.5, "m/s", positive=True),
    Spec("acceleration", float, ACCELERATION, "m/s²", positive=True),
    Spec("team", str, (), "whom to wait for, by the poses that the bridges share", live=True),
    Spec("distances", float, (), "m from the leader to the place of each of those", live=True),
    Spec("gain", float, Route.gain, "1/s at which it steers back on to the route", positive=True),
    DYNAMICS,
    DIMENSIONS,
    TIMEOUT,
)


class PilotNode(TeamNode):
    """Answers each odometry message. Without those it is silent, and the leader stops."""

    def __init__(self, **options: Any) -> None:
        super().__init__("pilot", _SPECS, **options)
        values = self.values
        waypoints = triples(values, "waypoints", max(len(values["waypoints"]) // 3, 1))
        limits = read_dynamics(values) or Dynamics()
        route = Route(
            np.array(waypoints), values["speed"], values["acceleration"], limits, values["gain"]
        )
        self._route = RouteFollower(route, values["timeout"], values["dimensions"] == 2)
        self._left = inf  # m
        self._references = self.add_publisher(Twist, names.REFERENCE)
        self.add_subscription(Odometry, names.ODOMETRY, self._on_odometry)
        self.add_subscription(TwistStamped, names.COMMAND, self._on_command)
        self._behind = ""
        self.reconfigure(values)
        if self._rows:
            self.add_subscription(
                MultiDOFJointState, names.MEMBERS, self._on_members, 2 * len(self._rows)
            )
        self.start_reporting()

    def reconfigure(self, values: Mapping[str, Any]) -> None:
        """See `TeamNode.reconfigure`."""
        if len(values["distances"]) != len(values["team"]):
            raise InputError("parameter distances: needs one number for each of team")
        self._rows = {name: row for row, name in enumerate(values["team"])}
        self._members = np.zeros((len(self._rows), 3))
        self._heard_at = np.full(len(self._rows), -inf)

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        """Whether the route is held up, and how much of it is left."""
        details = {"route_left": f"{self._left:.3f}"}
        if self._route.pace[0] < 1:
            return WARN, f"waiting for {self._behind}, which has fallen behind", details
        return OK, "on its route", details

    def _on_members(self, message: MultiDOFJointState) -> None:
        for name, position, _ in read_sightings(message):
            if (row := self._rows.get(name)) is not None:
                self._heard_at[row], self._members[row] = self.now(), position.array()

    def _wait_for_team(self, own: Array) -> None:
        fresh = np.abs(self.now() - self._heard_at) <= self.values["timeout"]
        distances = np.where(fresh, np.linalg.norm(self._members - own, axis=1), np.nan)
        last = self._route.hear_team(distances[None], np.array(self.values["distances"]))
        self._behind = self.values["team"][last[0]]

    def stop(self) -> None:
        """See `TeamNode.stop`."""
        self._references.publish(Twist())
        self.flush(self._references)

    def _on_command(self, message: TwistStamped) -> None:
        self._route.hear_leader(read_command(message).go, self.now())

    def _on_odometry(self, message: Odometry) -> None:
        if (position := read_vector(message.pose.pose.position)) is None:
            return
        if self._rows:
            self._wait_for_team(position.array())
        stamp = seconds(message.header.stamp)
        velocity, usable = self._route.step(position.array()[None], stamp, self.now())
        if usable[0]:
            self._left = self._route.left(position.array()[None])[0]
            reference = Twist()
            write_vector(reference.linear, velocity.array()[0])
            self._references.publish(reference)
