"""Which of a Crazyflie's controllers follows a bare velocity."""

from typing import Any

from formation_ctrl.ros.stacks._reports import namespace_of
from formation_ctrl.ros.stacks.base import Stack

_SERVER = "/crazyflie_server"
_PID = 1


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
