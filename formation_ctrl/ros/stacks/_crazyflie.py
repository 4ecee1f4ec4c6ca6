"""What keeps a Crazyflie safe under any of its firmware's controllers."""

from collections.abc import Sequence
from dataclasses import replace
from math import atan2, cos, hypot, inf, pi, sin
from typing import Any

import numpy as np

from formation_ctrl.dynamics import PRESETS
from formation_ctrl.ros.stacks._packages import import_messages
from formation_ctrl.ros.stacks._reports import namespace_of
from formation_ctrl.ros.stacks._steps import Service, Steps, pause, until
from formation_ctrl.ros.stacks.base import PoseCallback, Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

_LEAD, _LEAD_TIME = 0.3, 0.5  # m, and s of the command; the PID controller trails by half a second
_YAW_LEAD = 0.5  # rad
_LONGEST_STEP = 0.2  # s
_SAG_TIME, _MOST_SAG = 1.5, 0.4  # s to learn a sag in, and m
_POSE_LIFE = 1.0  # s
_REACH, _SAFE_REACH = 32.7, 31.0  # m along each axis; the radio carries millimetres in 16 bits
_PLAN_SPEED, _PLAN_PEAK = 0.7, 35 / 16  # m/s at most; the planner's top speed over its mean
_SHORTEST_PLAN, _SETTLING = 2.0, 0.5  # s


class MovingSetPoint:
    """A position in m and a yaw in rad that integrate the commands, and stay near the vehicle.

    A vehicle that is held back therefore never has far to catch up. A Crazyflie hovers below its
    set-point, the more so in downwash, so that is raised by the `sag` that has been seen.
    """

    def __init__(self, position: Array, yaw: float, time: float, sag: float = 0.0) -> None:
        self._wanted, self.yaw, self._time, self.sag = position, yaw, time, sag

    @property
    def position(self) -> Array:
        """What to send."""
        return np.clip(self._wanted + np.array([0.0, 0.0, self.sag]), -_REACH, _REACH)

    def advance(
        self, time: float, velocity: Sequence[float], yaw_rate: float, at: Array, yaw: float
    ) -> None:
        """Move on to `time` in s, for a vehicle that is `at` a position with this `yaw`."""
        step, self._time = min(max(time - self._time, 0.0), _LONGEST_STEP), time
        ahead = self._wanted + step * np.array(velocity) - at
        most = _LEAD + _LEAD_TIME * hypot(*velocity)
        self._wanted = at + ahead * most / max(hypot(*ahead), most)
        under, trail = self._wanted[2] - at[2], _LEAD_TIME * abs(velocity[2])
        self.sag += (under - np.clip(under, -trail, trail)) * step / _SAG_TIME
        self.sag = float(np.clip(self.sag, -_MOST_SAG, _MOST_SAG))
        turn = (self.yaw + step * yaw_rate - yaw + pi) % (2 * pi) - pi
        self.yaw = yaw + min(max(turn, -_YAW_LEAD), _YAW_LEAD)


class FullStateStack(Stack):
    """Sends a FullState, which every controller follows, in place of a bare velocity.

    Its position is in the frame of the Crazyflie's own estimator. So it starts from the pose that
    the Crazyflie itself reports, even where the team flies by a tracker's.
    """

    dynamics = PRESETS["crazyflie"]
    stop_without_bridge = False  # a stream would lift a Crazyflie that has landed meanwhile

    def __init__(self, node: Any, interface: VehicleInterface) -> None:
        super().__init__(node, interface)
        self._namespace = namespace_of(interface.command_topic)
        self._full_state = interface.command_type == "FullState"
        self._pose: tuple[Array, float] | None = None  # its own position and yaw
        self._set_point: MovingSetPoint | None = None
        self._own_source = self._estimate_source()
        self._pose_at = -inf
        self._sag = 0.0  # m by which it hovered under its last set-point, the planner's or ours
        self._ground = 0.0  # its own z where it last took off
        self._kinds = kinds = import_messages("crazyflie_interfaces.srv")
        self._climb = Service(node, kinds.Takeoff, f"{self._namespace}/takeoff")
        self._land = f"{self._namespace}/land"
        self._remote.client(kinds.Land, self._land)  # there will be no time for discovery later

    def _estimate_source(self) -> VehicleInterface:
        """Where the Crazyflie's own estimate is published."""
        topic = f"{self._namespace}/pose"
        return replace(self.interface, pose_topic=topic, pose_type="PoseStamped", body="")

    @classmethod
    def command_class(cls, interface: VehicleInterface) -> Any:
        """FullState, unless the scenario names another type."""
        if interface.command_type != "FullState":
            return super().command_class(interface)
        return import_messages("crazyflie_interfaces.msg").FullState

    def subscribe_poses(self, on_pose: PoseCallback) -> None:
        """Read the Crazyflie's own estimate too, if the team's poses come from elsewhere."""
        from formation_ctrl.ros.pose_sources import subscribe_poses

        def both(stamp: float, position: Array, attitude: Array | None) -> None:
            self._on_estimate(stamp, position, attitude)
            on_pose(stamp, position, attitude)

        if self._own_source == self.interface:
            super().subscribe_poses(both)
        else:
            super().subscribe_poses(on_pose)
            subscribe_poses(self.node, self._own_source, self._on_estimate)

    def send(self, velocity: Sequence[float] | Array, yaw_rate: float = 0.0) -> None:
        """Send nothing until it is known where the Crazyflie is."""
        if self._pose is not None or not self._full_state:
            super().send(velocity, yaw_rate)

    def command(self, velocity: Sequence[float], yaw_rate: float) -> Any:
        """The moving set-point, with the velocity and yaw rate fed forward."""
        if not self._full_state or self._pose is None:
            return super().command(velocity, yaw_rate)
        from formation_ctrl.ros.messages import write_vector

        now = self.node.now()
        self._set_point = goal = self._set_point or MovingSetPoint(*self._pose, now, self._sag)
        if self._has_pose():
            goal.advance(now, velocity, yaw_rate, *self._pose)
            self._sag = goal.sag
        else:  # an old pose would pull the set-point back to an old place
            velocity, yaw_rate = (0.0, 0.0, 0.0), 0.0
        message = self.command_class(self.interface)()
        message.header.stamp, message.header.frame_id = self.node.stamp(), self.interface.frame_id
        write_vector(message.pose.position, goal.position)
        orientation = message.pose.orientation
        orientation.z, orientation.w = sin(goal.yaw / 2), cos(goal.yaw / 2)
        write_vector(message.twist.linear, velocity)
        message.twist.angular.z = yaw_rate
        return message

    def check(self) -> str:
        """Whether the Crazyflie's own estimate comes."""
        return (self._lack_of_pose() if self._full_state else "") or self.objection()

    def check_take_off(self) -> str:
        """The planner's heights are in the frame of its own estimate too."""
        return self._lack_of_pose() or self.objection()

    def objection(self) -> str:
        """That no set-point can be made for it."""
        if not self._full_state or self._pose is None:
            return ""
        if np.abs(self._pose[0]).max() > _SAFE_REACH:
            return f"it is over {_SAFE_REACH:g} m from its origin, where set-points end; move that"
        return "" if self._own_source == self.interface else self._lack_of_pose()

    def in_other_hands(self) -> str:
        """A Crazyflie reports neither a pilot nor a failsafe."""
        return ""

    def take_off_steps(self, height: float) -> Steps:
        """Have the planner climb, and see how far under its goal the Crazyflie hovers."""
        self._ground, self._set_point = self._height(), None
        top, seconds = self._ground + height, _plan_time(height)
        yield from self._climb.ask(height=top, duration=_duration(seconds))
        yield from pause(self.node, seconds + _SETTLING)
        self._sag = min(max(top - self._height(), 0.0), _MOST_SAG)

    def landing_steps(self) -> Steps:
        """Have the planner descend. It stops the motors at its goal, which is the ground."""
        client = self._remote.client(self._kinds.Land, self._land)
        yield from until(self.node, client.service_is_ready, self._no_answer(self._land))
        if self._pose is None:
            yield self._lack_of_pose()
        seconds = _plan_time(self._height() + self._sag - self._ground)
        request = self._kinds.Land.Request(height=self._ground, duration=_duration(seconds))
        yield self._start_landing((self._kinds.Land, self._land, request))
        self._set_point = None
        yield from pause(self.node, seconds + _SETTLING)  # until then it refuses a take-off

    def _start_landing(self, call: tuple[Any, str, Any]) -> str:
        """Change from set-points to the planner. This blocks, since it must not be left halfway."""
        raise NotImplementedError

    def take(self) -> str:
        """Start the set-point where the Crazyflie is."""
        self._set_point = None
        return self.check()

    def _height(self) -> float:
        return self._ground if self._pose is None else float(self._pose[0][2])

    def _has_pose(self) -> bool:
        return bool(abs(self.node.now() - self._pose_at) <= _POSE_LIFE)

    def _lack_of_pose(self) -> str:
        if self._has_pose():
            return ""
        return (
            f"its own pose is not on {self._own_source.pose_topic}, and set-points start from "
            "there; check its name and the pose logging in crazyflies.yaml"
        )

    @staticmethod
    def _no_answer(service: str) -> str:
        return f"{service} does not answer; check the Crazyflie server"

    def _on_estimate(self, _: float, position: Array, attitude: Array | None) -> None:
        if attitude is not None and np.isfinite(position).all():
            self._pose = position, atan2(attitude[1, 0], attitude[0, 0])
            self._pose_at = self.node.now()


def _plan_time(distance: float) -> float:
    return max(_PLAN_PEAK * distance / _PLAN_SPEED, _SHORTEST_PLAN)


def _duration(seconds: float) -> Any:
    from rclpy.duration import Duration

    return Duration(seconds=seconds).to_msg()
