"""The guard node: sits between an agent and its vehicle, and keeps the vehicle clear."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray, TwistStamped
from nav_msgs.msg import Odometry

from formation_ctrl.errors import InputError
from formation_ctrl.estimation.frames import heading_frame, rotation_of
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import read_command, read_vector, seconds, write_command
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import DIMENSIONS, MAX_SPEED, RATE, TIMEOUT
from formation_ctrl.ros.parameters import Spec, triples
from formation_ctrl.safety.filter import MAX_NEARBY, Guard, Limits, Surroundings
from formation_ctrl.vector import ZERO, Vec

_SPECS = (
    Spec("separation", float, 0.0, "m between vehicles; 0: not kept", least=0),
    Spec("low", float, (-inf,) * 3, "m; the fence's least corner, with the floor", unbounded=True),
    Spec("high", float, (inf,) * 3, "m; its greatest corner", unbounded=True),
    Spec("reaction_time", float, 0.6, "s of lag, delay and sampling", positive=True),
    Spec("frame", str, "heading", "the agent's frame", choices=("world", "heading", "body")),
    Spec("cushion", float, 0.0, "m beyond the separation to give way in", least=0, live=True),
    Spec("clearance", float, (0.0, 0.0), "m kept free below and above", least=0, live=True),
    DIMENSIONS,
    RATE,
    MAX_SPEED,
    TIMEOUT,
)


class GuardNode(TeamNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("guard", _SPECS, **options)
        values = self.values
        limits = Limits(
            separation=values["separation"],
            low=triples(values, "low", 1)[0],
            high=triples(values, "high", 1)[0],
            reaction_time=values["reaction_time"],
            max_speed=values["max_speed"],
            planar=values["dimensions"] == 2,
        )
        self._guard = Guard(limits)
        self.reconfigure(values)
        self._wish: Vec | None = None
        self._nearby = np.zeros((1, 0, 3))
        self._position, self._frame = np.zeros(3), np.eye(3)
        self._last_sent = self.now()

        inputs = [(TwistStamped, names.NOMINAL_COMMAND, self._on_nominal)]
        if limits.separation > 0:
            inputs.append((PoseArray, names.NEARBY, self._on_nearby))
        if limits.walled:
            inputs.append((Odometry, names.ODOMETRY, self._on_odometry))
        self._topics = {
            name: self.add_subscription(kind, name, on).topic_name for kind, name, on in inputs
        }
        self._heard_at = dict.fromkeys(self._topics, -inf)
        self._freshness = {name: Freshness(values["timeout"]) for name in self._topics}
        self._commands = self.add_publisher(TwistStamped, names.COMMAND)
        self._timer = self.add_timer(1 / values["rate"], self._on_timer)
        self.start_reporting()

    def reconfigure(self, values: Mapping[str, Any]) -> None:
        if len(values["clearance"]) != 2:
            raise InputError("parameter clearance: needs two numbers, below and above")
        self._guard.buffer = values["cushion"]
        self._guard.clearance[0] = values["clearance"]

    def stop(self) -> None:
        self._publish(None)
        self.flush(self._commands)

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        if not (stale := self._stale(self.now())):
            return OK, "guarding", {}
        level = ERROR if all(self._heard_at[name] > -inf for name in stale) else WARN
        return (
            level,
            f"stopped; nothing fresh on {', '.join(map(self._topics.__getitem__, stale))}",
            {},
        )

    def _stale(self, now: float) -> list[str]:
        timeout = self.values["timeout"]
        return [name for name, at in self._heard_at.items() if not 0 <= now - at <= timeout]

    def _is_fresh(self, name: str, message: Any) -> bool:
        sent = self._freshness[name].sent_at(seconds(message.header.stamp), self.now())
        if sent is not None:
            self._heard_at[name] = min(sent, self.now())
        return sent is not None

    def _on_nominal(self, message: TwistStamped) -> None:
        self._wish, self._heard_at[names.NOMINAL_COMMAND] = read_command(message), self.now()
        self._filter()

    def _on_nearby(self, message: PoseArray) -> None:
        points = [read_vector(pose.position) for pose in message.poses]
        seen = sorted((point for point in points if point is not None), key=Vec.norm)
        # Something is there and we cannot tell where: let the scan go stale.
        if len(seen) == len(points) and self._is_fresh(names.NEARBY, message):
            rows = [(point.x, point.y, point.z) for point in seen[:MAX_NEARBY]]
            self._nearby = np.array(rows).reshape(1, -1, 3)

    def _on_odometry(self, message: Odometry) -> None:
        pose, kind = message.pose.pose, self.values["frame"]
        position = read_vector(pose.position)
        frame = np.eye(3) if kind == "world" else rotation_of(pose.orientation)
        if position is not None and frame is not None and self._is_fresh(names.ODOMETRY, message):
            self._position = position.array()
            self._frame = heading_frame(frame) if kind == "heading" else frame

    def _on_timer(self) -> None:
        """Commands follow the agent's. This keeps them coming when those do not."""
        if not 0 <= self.now() - self._heard_at[names.NOMINAL_COMMAND] <= 1.5 / self.values["rate"]:
            self._filter()

    def _filter(self) -> None:
        now = self.now()
        go = self._wish is not None and not self._stale(now)
        age = now - self._heard_at.get(names.NEARBY, now) if go else 0.0
        around = Surroundings(
            self._nearby, np.array([age]), self._position[None], self._frame[None]
        )
        wish, dt = (self._wish or ZERO).array(), max(now - self._last_sent, 0.0)
        command = self._guard.step(wish[None], around, np.array([go]), dt)[0]
        self._last_sent = now
        self._publish(Vec.of(command) if go else None)

    def _publish(self, velocity: Vec | None) -> None:
        message = TwistStamped()
        message.header.stamp = self.stamp()
        write_command(message, self.agent, velocity)
        self._commands.publish(message)
