"""What keeps a Crazyflie safe under any of its firmware's controllers."""

from collections.abc import Sequence
from dataclasses import replace
from math import atan2, cos, hypot, pi, sin
from typing import Any

import numpy as np

from formation_ctrl.ros.stacks._packages import import_messages
from formation_ctrl.ros.stacks._reports import namespace_of
from formation_ctrl.ros.stacks.base import PoseCallback, Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

_LEAD, _LEAD_TIME = 0.3, 0.5  # m, and s of the command; the PID controller trails by half a second
_YAW_LEAD = 0.5  # rad
_LONGEST_STEP = 0.2  # s
_SERVER = "/crazyflie_server"
_PID = 1


class MovingSetPoint:
    """A position in m and a yaw in rad that integrate the commands, and stay near the vehicle.

    A vehicle that is held back therefore never has far to catch up.
    """

    def __init__(self, position: Array, yaw: float, time: float) -> None:
        self.position, self.yaw, self._time = position, yaw, time

    def advance(
        self, time: float, velocity: Sequence[float], yaw_rate: float, at: Array, yaw: float
    ) -> None:
        """Move on to `time` in s, for a vehicle that is `at` a position with this `yaw`."""
        step, self._time = min(max(time - self._time, 0.0), _LONGEST_STEP), time
        ahead = self.position + step * np.array(velocity) - at
        most = _LEAD + _LEAD_TIME * hypot(*velocity)
        self.position = at + ahead * most / max(hypot(*ahead), most)
        turn = (self.yaw + step * yaw_rate - yaw + pi) % (2 * pi) - pi
        self.yaw = yaw + min(max(turn, -_YAW_LEAD), _YAW_LEAD)


class FullStateStack(Stack):
    """Sends a FullState, which every controller follows, in place of a bare velocity.

    Its position is in the frame of the Crazyflie's own estimator. So it starts from the pose that
    the Crazyflie itself reports, even where the team flies by a tracker's.
    """

    stop_without_bridge = False  # a stream would lift a Crazyflie that has landed meanwhile

    def __init__(self, node: Any, interface: VehicleInterface) -> None:
        super().__init__(node, interface)
        self._namespace = namespace_of(interface.command_topic)
        self._full_state = interface.command_type == "FullState"
        self._pose: tuple[Array, float] | None = None  # its own position and yaw
        self._set_point: MovingSetPoint | None = None
        self._own_source = self._estimate_source()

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
        self._set_point = goal = self._set_point or MovingSetPoint(*self._pose, now)
        goal.advance(now, velocity, yaw_rate, *self._pose)
        message = self.command_class(self.interface)()
        message.header.stamp, message.header.frame_id = self.node.stamp(), self.interface.frame_id
        write_vector(message.pose.position, goal.position)
        orientation = message.pose.orientation
        orientation.z, orientation.w = sin(goal.yaw / 2), cos(goal.yaw / 2)
        write_vector(message.twist.linear, velocity)
        message.twist.angular.z = yaw_rate
        return message

    def check(self) -> str:
        """Whether the Crazyflie's own estimate has come."""
        if self._full_state and self._pose is None:
            return (
                f"its own pose is not on {self._own_source.pose_topic}, and set-points start from "
                "there; check its name and the pose logging in crazyflies.yaml"
            )
        return self.objection()

    def take(self) -> str:
        """Start the set-point where the Crazyflie is."""
        self._set_point = None
        return self.check()

    def _on_estimate(self, _: float, position: Array, attitude: Array | None) -> None:
        if attitude is not None and np.isfinite(position).all():
            self._pose = position, atan2(attitude[1, 0], attitude[0, 0])


class ControllerCheck:
    """Allows a VelocityWorld only under the PID controller.

    Mellinger's, the default of Crazyswarm2, answers any velocity with full thrust, zero too.
    """

    def __init__(self, stack: Stack) -> None:
        from rcl_interfaces.msg import ParameterEvent

        self._stack, self._changed = stack, False
        robot = namespace_of(stack.interface.command_topic).rpartition("/")[2]
        self._name = f"{robot}.params.stabilizer.controller"
        self._refusal = (
            "a VelocityWorld is a fly-away under any controller but PID, and the parameter "
            f"{self._name} of {_SERVER} is not known to be {_PID}; set it with ros2 param set, or "
            "use profile: crazyswarm2 with its default command"
        )
        stack.node.add_subscription(ParameterEvent, "/parameter_events", self._on_event, 100)

    def check(self) -> str:
        """Ask the server. Returns the refusal, or ""."""
        from rcl_interfaces.srv import GetParameters

        request = GetParameters.Request(names=[self._name])
        answer = self._stack.call(GetParameters, f"{_SERVER}/get_parameters", request, 4.0)
        values = [value.integer_value for value in answer.values] if answer else []
        return "" if values == [_PID] else self._refusal

    def confirm(self) -> str:
        """`check`, then write the value back: the C++ server may show one that it has replaced."""
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        if fault := self.check():
            return fault
        request = SetParameters.Request(
            parameters=[Parameter(self._name, value=_PID).to_parameter_msg()]
        )
        answer = self._stack.call(SetParameters, f"{_SERVER}/set_parameters", request)
        self._changed = not (answer and answer.results[0].successful)
        return self.objection()

    def objection(self) -> str:
        """The refusal, if another controller was selected since `confirm`."""
        return self._refusal if self._changed else ""

    def _on_event(self, event: Any) -> None:
        for parameter in (*event.new_parameters, *event.changed_parameters):
            if event.node == _SERVER and parameter.name in (
                self._name,
                "all.params.stabilizer.controller",
            ):
                self._changed = parameter.value.integer_value != _PID
