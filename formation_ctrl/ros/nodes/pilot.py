"""The pilot node: steers the leader through waypoints, so that no agent needs a world position."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from formation_ctrl.control.route import Route
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import read_vector, seconds, write_vector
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
        self._route = Route(np.array(waypoints), values["speed"], values["dimensions"] == 2)
        self._freshness = Freshness(values["timeout"])
        self._last = self.now()
        self._references = self.add_publisher(Twist, names.REFERENCE)
        self.add_subscription(Odometry, names.ODOMETRY, self._on_odometry)

    def stop(self) -> None:
        self._references.publish(Twist())
        self.flush(self._references)

    def _on_odometry(self, message: Odometry) -> None:
        now, position = self.now(), read_vector(message.pose.pose.position)
        if position is None or self._freshness.sent_at(seconds(message.header.stamp), now) is None:
            return
        dt, self._last = min(max(now - self._last, 1e-6), self.values["timeout"]), now
        reference = Twist()
        write_vector(reference.linear, self._route.step(position.array(), dt))
        self._references.publish(reference)
