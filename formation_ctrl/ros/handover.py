"""The service calls with which a vehicle's own stack gives up control, and takes it back."""

import time
from importlib.util import find_spec
from typing import Any

from formation_ctrl.ros.remote import Remote

_ANSWER_TIME = 2.0  # s

# as2_msgs/ControlMode
_HOVER, _SPEED, _YAW_SPEED = 1, 3, 2


class Handover:
    """For stacks that need no call. `take` and `give_back` return a fault, or "" for none."""

    def take(self) -> str:
        return ""

    def give_back(self) -> str:
        return ""


class Aerostack2Handover(Handover):
    """Its controller drops twists until speed control is selected."""

    def __init__(self, remote: Remote, namespace: str) -> None:
        from as2_msgs.srv import SetControlMode

        self._remote, self._type = remote, SetControlMode
        self._service = f"{namespace}/controller/set_control_mode"
        remote.client(self._type, self._service)

    def take(self) -> str:
        return self._select(_SPEED)

    def give_back(self) -> str:
        return self._select(_HOVER)

    def _select(self, mode: int) -> str:
        request = self._type.Request()
        request.control_mode.control_mode, request.control_mode.yaw_mode = mode, _YAW_SPEED
        answers = self._remote.call({0: (self._type, self._service, request)}, _ANSWER_TIME)
        if not answers:
            return f"{self._service} does not answer; start the motion controller"
        return "" if answers[0].success else f"{self._service} refused; arm and take off first"


class CrazyswarmHandover(Handover):
    """Streamed set-points idle the on-board planner, and an idle planner turns the motors off.

    So the planner first gets something to do, hovering where it is, and only then its priority.
    All of this must fit in the half second after the last set-point.
    """

    def __init__(self, remote: Remote, namespace: str) -> None:
        from crazyflie_interfaces.srv import GoTo, NotifySetpointsStop

        stay = GoTo.Request(relative=True)
        stay.duration.sec = 1
        self._remote = remote
        self._calls: list[tuple[Any, str, Any]] = [
            (GoTo, f"{namespace}/go_to", stay),
            (
                NotifySetpointsStop,
                f"{namespace}/notify_setpoints_stop",
                NotifySetpointsStop.Request(),
            ),
        ]
        for kind, service, _ in self._calls:
            remote.client(kind, service)

    def give_back(self) -> str:
        time.sleep(0.05)  # a set-point still on its way would wipe the plan
        faults = [
            f"{call[1]} does not answer; check the Crazyflie server"
            for call in self._calls
            if not (
                self._remote.client(*call[:2]).service_is_ready()
                and self._remote.call({0: call}, 0.3)
            )
        ]
        return "; ".join(faults)


_STACKS = {
    "aerostack2": ("as2_msgs", Aerostack2Handover),
    "crazyswarm2": ("crazyflie_interfaces", CrazyswarmHandover),
}


def missing_package(stack: str) -> str:
    """The interface package that the hand-over needs and that is not installed, or ""."""
    return _STACKS[stack][0] if stack in _STACKS and find_spec(_STACKS[stack][0]) is None else ""


def needs_calls(stack: str) -> bool:
    return stack in _STACKS and not missing_package(stack)


def make_handover(remote: Remote | None, stack: str, command_topic: str) -> Handover:
    """The vehicle's services are in the namespace that its command topic is in."""
    if remote is None or not needs_calls(stack):
        return Handover()
    namespace = command_topic.removesuffix("/motion_reference/twist")
    if namespace == command_topic:
        namespace = command_topic.rpartition("/")[0]
    return _STACKS[stack][1](remote, namespace)
