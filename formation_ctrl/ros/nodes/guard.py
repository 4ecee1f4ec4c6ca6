"""The guard node: sits between an agent and its vehicle, and keeps the vehicle clear."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, MultiDOFJointState

from formation_ctrl.control.command import STOP, Command
from formation_ctrl.errors import InputError
from formation_ctrl.estimation.frames import agent_frame, heading_frame, rotation_of
from formation_ctrl.estimation.nearby import MAX_NEARBY
from formation_ctrl.estimation.own_pose import OwnPose
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import (
    read_command,
    read_sightings,
    read_vector,
    seconds,
    write_command,
)
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import (
    DIMENSIONS,
    DYNAMICS,
    FRAME,
    MAX_SPEED,
    RATE,
    TIMEOUT,
    read_dynamics,
)
from formation_ctrl.ros.nodes.rangefinders import Rangefinders
from formation_ctrl.ros.nodes.safety_parameters import LIMIT_SPECS, read_limits, read_obstacles
from formation_ctrl.ros.nodes.sensor_parameters import GUARD_SENSOR_SPECS
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.safety.detour import STUCK
from formation_ctrl.safety.guard import Guard
from formation_ctrl.vector import Vec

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
    FRAME,
    Spec("cushion", float, 0.0, "m beyond the separation to give way in", least=0, live=True),
    Spec("clearance", float, (0.0, 0.0), "m of headroom, below and above", least=0, live=True),
    *GUARD_SENSOR_SPECS,
    DIMENSIONS,
    RATE,
    MAX_SPEED,
    TIMEOUT,
)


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
            len(values["sighted"]),
        )
        self.reconfigure(values)
        sources: dict[str, Any] = {
            "command": (TwistStamped, names.NOMINAL_COMMAND, self._on_nominal),
            "nearby": (PoseArray, names.NEARBY, self._on_nearby),
            "odometry": (Odometry, names.ODOMETRY, self._on_odometry),
        }
        if values["sighted"]:
            sources["nearby"] = MultiDOFJointState, names.SIGHTINGS, self._on_sightings
        wanted = sources.keys() & self._guard.inputs
        self._pose = OwnPose(values["frame"], values["timeout"])
        if limits.clearance > 0 or values["sighted"]:
            wanted.add("odometry")
            self.add_subscription(Imu, names.ATTITUDE, self._on_attitude, depth=10)
        self._topics = {name: self.add_subscription(*sources[name]).topic_name for name in wanted}
        self._rangefinders = Rangefinders(self, self._guard, self._pose)
        self._topics |= self._rangefinders.topics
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
        faults, doubts = self._rangefinders.faults(), self._rangefinders.doubts()
        details = {"fault": "", **self._rangefinders.details()}
        details |= {"unusable": "\n".join(faults), "doubts": "\n".join(doubts)}
        if self._guard.detour.stuck[0]:
            return ERROR, f"{self.agent} is stuck: {STUCK}", details | {"fault": STUCK}
        if stale := [name for name in inputs if not inputs[name].is_fresh(now)]:
            level = ERROR if faults or all(inputs[n].heard_at > -inf for n in stale) else WARN
            silence = f"nothing fresh on {', '.join(self._topics[name] for name in stale)}"
            return level, f"stopped; {'; '.join(faults) or silence}", details
        if self._guard.limits.clearance > 0 and not self._guard.sees_obstacles:
            doubts = [f"nothing has come on {self._topics['obstacles']}"]
        if doubts:
            return WARN, f"guarding, but {'; '.join(doubts)}", details
        return OK, "guarding", details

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

    def _on_sightings(self, message: MultiDOFJointState) -> None:
        team, now, stamp = self.values["sighted"], self.now(), seconds(message.header.stamp)
        seen = np.full((1, len(team), 3), np.nan)
        for name, position, _ in read_sightings(message):
            if name in team:
                seen[0, team.index(name)] = position.array()
        if self.values["frame"] == "world" and message.header.frame_id != names.own_frame(
            self.agent
        ):
            if (attitude := self._pose.attitude(stamp, now)) is None:
                return  # it goes stale
            seen = seen @ heading_frame(attitude).T
        age = seconds(self.stamp()) - stamp
        self._guard.receive_sightings(seen, age if 0 < age < self.values["timeout"] else 0.0, now)

    def _on_attitude(self, message: Imu) -> None:
        if (attitude := rotation_of(message.orientation)) is not None:
            self._pose.add_attitude(seconds(message.header.stamp), attitude, self.now())

    def _on_odometry(self, message: Odometry) -> None:
        pose, kind = message.pose.pose, self.values["frame"]
        position, attitude = read_vector(pose.position), rotation_of(pose.orientation)
        if position is not None:
            self._pose.add_position(position.array(), self.now())
        # A bridge's odometry is that of the agent's frame. A vehicle's own has its attitude.
        if attitude is not None and message.child_frame_id != names.own_frame(self.agent):
            self._pose.add_attitude(seconds(message.header.stamp), attitude, self.now(), spare=True)
        if position is not None and (frame := agent_frame(kind, pose.orientation)) is not None:
            stamp = seconds(message.header.stamp)
            self._guard.receive_odometry(position.array()[None], frame[None], stamp, self.now())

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
