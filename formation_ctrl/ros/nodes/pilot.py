"""The pilot node: steers the leader through waypoints, so that no agent needs a world position."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import MultiDOFJointState

from formation_ctrl.control.route import ACCELERATION, RouteFollower
from formation_ctrl.errors import InputError
from formation_ctrl.estimation.tracking import Track
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import (
    read_command,
    read_sightings,
    read_vector,
    seconds,
    write_vector,
)
from formation_ctrl.ros.node import OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import DIMENSIONS, TIMEOUT
from formation_ctrl.ros.parameters import Spec, triples
from formation_ctrl.vector import Array

_SPECS = (
    Spec("waypoints", float, (), "m; x, y, z of each, in the frame of the odometry"),
    Spec("speed", float, 0.5, "m/s", positive=True),
    Spec("acceleration", float, ACCELERATION, "m/s²", positive=True),
    Spec("team", str, (), "whom to wait for, by the poses that the bridges share", live=True),
    Spec("distances", float, (), "m from the leader to the place of each of those", live=True),
    DIMENSIONS,
    TIMEOUT,
)


class PilotNode(TeamNode):
    """Answers each odometry message. Without those it is silent, and the leader stops."""

    def __init__(self, **options: Any) -> None:
        super().__init__("pilot", _SPECS, **options)
        values = self.values
        waypoints = triples(values, "waypoints", max(len(values["waypoints"]) // 3, 1))
        self._route = RouteFollower(
            np.array(waypoints),
            values["speed"],
            values["timeout"],
            values["dimensions"] == 2,
            1,
            values["acceleration"],
        )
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
        self._members = Track(len(self._rows))

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        """Whether the route is held up."""
        if self._route.pace[0] < 1:
            return WARN, f"waiting for {self._behind}, which has fallen behind", {}
        return OK, "on its route", {}

    def _on_members(self, message: MultiDOFJointState) -> None:
        for name, position, _ in read_sightings(message):
            if (row := self._rows.get(name)) is not None:
                self._members.time[row], self._members.position[row] = self.now(), position.array()

    def _wait_for_team(self, own: Array) -> None:
        fresh = self._members.is_fresh(self.now(), self.values["timeout"])
        distances = np.where(fresh, np.linalg.norm(self._members.position - own, axis=1), np.nan)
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
            reference = Twist()
            write_vector(reference.linear, velocity.array()[0])
            self._references.publish(reference)
