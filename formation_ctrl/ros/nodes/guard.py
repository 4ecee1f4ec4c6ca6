"""The guard node: sits between an agent and its vehicle, and keeps the vehicle clear."""

from collections.abc import Callable, Mapping
from functools import partial
from math import inf
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan, PointCloud2

from formation_ctrl.control.command import STOP, Command
from formation_ctrl.errors import InputError
from formation_ctrl.estimation.frames import heading_frame, rotation_of
from formation_ctrl.estimation.nearby import MAX_NEARBY
from formation_ctrl.ros import names
from formation_ctrl.ros.clouds import read_cloud, read_scan
from formation_ctrl.ros.messages import read_command, read_vector, seconds, write_command
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import (
    DIMENSIONS,
    DYNAMICS,
    MAX_SPEED,
    RATE,
    TIMEOUT,
    read_dynamics,
)
from formation_ctrl.ros.nodes.safety_parameters import LIMIT_SPECS, read_limits, read_obstacles
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.safety.clearance import thinned
from formation_ctrl.safety.detour import STUCK
from formation_ctrl.safety.guard import Guard
from formation_ctrl.vector import Array, Vec

_SPECS = (
    *LIMIT_SPECS,
    Spec("acceleration", float, 0.0, "m/s² to speed up or turn at; 0: no limit", least=0),
    Spec("reaction_time", float, 0.6, "s of lag, delay and sampling", positive=True),
    Spec("lag", float, 0.0, "s of its speed that any vehicle coasts when it stops", least=0),
    Spec(
        "braking", float, inf, "m/s² that any vehicle can brake at", positive=True, unbounded=True
    ),
    DYNAMICS,
    Spec("needs_cloud", bool, False, "stop until a cloud of obstacles comes"),
    Spec("frame", str, "heading", "the agent's frame", choices=("world", "heading", "body")),
    Spec("cushion", float, 0.0, "m beyond the separation to give way in", least=0, live=True),
    Spec("clearance", float, (0.0, 0.0), "m of headroom, below and above", least=0, live=True),
    DIMENSIONS,
    RATE,
    MAX_SPEED,
    TIMEOUT,
)
_SOUND = {"fault": ""}


class GuardNode(TeamNode):
    """Steps one `Guard` for each command of the agent, and by a timer while none comes."""

    def __init__(self, **options: Any) -> None:
        super().__init__("guard", _SPECS, **options)
        values = self.values
        limits = read_limits(
            values,
            reaction_time=values["reaction_time"],
            max_speed=values["max_speed"],
            acceleration=values["acceleration"],
            lag=min(values["lag"], values["reaction_time"]),
            braking=values["braking"],
        )
        self._guard = Guard(
            limits,
            values["timeout"],
            self.now(),
            1,
            read_obstacles(values),
            values["needs_cloud"],
            read_dynamics(values),
        )
        self.reconfigure(values)
        sources: dict[str, Any] = {
            "command": (TwistStamped, names.NOMINAL_COMMAND, self._on_nominal),
            "nearby": (PoseArray, names.NEARBY, self._on_nearby),
            "odometry": (Odometry, names.ODOMETRY, self._on_odometry),
            "obstacles": (
                PointCloud2,
                names.CLOUD,
                partial(self._on_points, "obstacles", read_cloud),
            ),
            "scan": (LaserScan, names.SCAN, partial(self._on_points, "scan", read_scan)),
        }
        wanted = {*self._guard.inputs, *["obstacles", "scan"] * (limits.clearance > 0)}
        self._topics = {name: self.add_subscription(*sources[name]).topic_name for name in wanted}
        self.add_subscription(TwistStamped, names.ORDER, self._on_order)
        self._was_stuck = False
        self._commands = self.add_publisher(TwistStamped, names.COMMAND)
        self.add_timer(1 / values["rate"], self._on_timer)
        self.start_reporting()

    def reconfigure(self, values: Mapping[str, Any]) -> None:
        """See `TeamNode.reconfigure`."""
        if len(values["clearance"]) != 2:
            raise InputError("parameter clearance: needs two numbers, below and above")
        self._guard.buffer[0], self._guard.headroom[0] = values["cushion"], values["clearance"]

    def stop(self) -> None:
        """See `TeamNode.stop`."""
        self._publish(STOP)
        self.flush(self._commands)

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        """Which of its inputs are stale. It is an error once they have all been heard."""
        inputs, now = self._guard.inputs, self.now()
        if self._guard.detour.stuck[0]:
            return ERROR, f"{self.agent} is stuck: {STUCK}", {"fault": STUCK}
        if not (stale := [name for name in inputs if not inputs[name].is_fresh(now)]):
            if self._guard.limits.clearance > 0 and not self._guard.sees_obstacles:
                return (
                    WARN,
                    f"guarding, but nothing has come on {self._topics['obstacles']}",
                    _SOUND,
                )
            return OK, "guarding", _SOUND
        level = ERROR if all(inputs[name].heard_at > -inf for name in stale) else WARN
        return (
            level,
            f"stopped; nothing fresh on {', '.join(self._topics[n] for n in stale)}",
            _SOUND,
        )

    def _on_nominal(self, message: TwistStamped) -> None:
        now = self.now()
        self._guard.receive_command(read_command(message), now)
        self._publish(self._guard.step(now))

    def _on_order(self, message: TwistStamped) -> None:
        if "odometry" not in self._topics:  # an order is in the world frame
            source = self.add_subscription(Odometry, names.ODOMETRY, self._on_odometry)
            self._topics["odometry"] = source.topic_name
        if (velocity := read_vector(message.twist.linear)) is not None:
            self._guard.receive_order(velocity, self.now())

    def _on_nearby(self, message: PoseArray) -> None:
        points = [read_vector(pose.position) for pose in message.poses]
        seen = sorted((point for point in points if point is not None), key=Vec.norm)
        if len(seen) == len(points):  # else something is there, who knows where: let it go stale
            nearby = np.reshape([(p.x, p.y, p.z) for p in seen[:MAX_NEARBY]], (1, -1, 3))
            self._guard.receive_nearby(nearby, seconds(message.header.stamp), self.now())

    def _on_odometry(self, message: Odometry) -> None:
        pose, kind = message.pose.pose, self.values["frame"]
        position = read_vector(pose.position)
        frame = np.eye(3) if kind == "world" else rotation_of(pose.orientation)
        if position is not None and frame is not None:
            frame = heading_frame(frame) if kind == "heading" else frame
            stamp = seconds(message.header.stamp)
            self._guard.receive_odometry(position.array()[None], frame[None], stamp, self.now())

    def _on_points(self, source: str, read: Callable[[Any], Array], message: Any) -> None:
        try:
            points = thinned(read(message), self._guard.limits.sight)
        except InputError as error:
            self.get_logger().warning(f"{self._topics[source]} {error}", throttle_duration_sec=5.0)
            return
        self._guard.receive_cloud(source, points[None], seconds(message.header.stamp), self.now())

    def _on_timer(self) -> None:
        if self._guard.detour.stuck[0] != self._was_stuck:
            self._was_stuck = not self._was_stuck
            self.report()
        now = self.now()
        if not 0 <= now - self._guard.inputs["command"].heard_at <= 1.5 / self.values["rate"]:
            self._publish(self._guard.step(now))

    def _publish(self, command: Command) -> None:
        message = TwistStamped()
        message.header.stamp = self.stamp()
        write_command(message, self.agent, command)
        self._commands.publish(message)
