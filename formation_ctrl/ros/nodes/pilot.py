"""The pilot node: steers the leader through waypoints, so that no agent needs a world position."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry

from formation_ctrl.control.route import RouteFollower
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import read_command, read_vector, seconds, write_vector
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.nodes.agent_parameters import DIMENSIONS, TIMEOUT
from formation_ctrl.ros.parameters import Spec, triples

_SPECS = (
    Spec("waypoints", float, (), "m; x, y, z of each, in the frame of the odometry"),
    Spec("speed", float, 0.5, "m/s", positive=True),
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
            np.array(waypoints), values["speed"], values["timeout"], values["dimensions"] == 2
        )
        self._references = self.add_publisher(Twist, names.REFERENCE)
        self.add_subscription(Odometry, names.ODOMETRY, self._on_odometry)
        self.add_subscription(TwistStamped, names.COMMAND, self._on_command)

    def stop(self) -> None:
        """See `TeamNode.stop`."""
        self._references.publish(Twist())
        self.flush(self._references)

    def _on_command(self, message: TwistStamped) -> None:
        self._route.hear_leader(read_command(message).go, self.now())

    def _on_odometry(self, message: Odometry) -> None:
        if (position := read_vector(message.pose.pose.position)) is None:
            return
        stamp = seconds(message.header.stamp)
        velocity, usable = self._route.step(position.array()[None], stamp, self.now())
        if usable[0]:
            reference = Twist()
            write_vector(reference.linear, velocity.array()[0])
            self._references.publish(reference)
