"""A Crazyflie behind Crazyswarm2's server."""

import time
from collections.abc import Sequence
from typing import Any

from formation_ctrl.ros.stacks._battery import Battery
from formation_ctrl.ros.stacks._crazyflie import FullStateStack
from formation_ctrl.ros.stacks._crazyflie_controller import ControllerCheck
from formation_ctrl.ros.stacks._packages import optional_class
from formation_ctrl.ros.stacks._reports import Report
from formation_ctrl.ros.stacks._steps import Service, Steps, until
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

# Without set-points a Crazyflie levels out after 0.5 s, and stops its motors after 2 s. The notice
# stops them at once if it overtakes the plan, so that is given most of this time.
_ANSWER_TIME = 1.2  # s
_CAN_FLY, _FLYING, _TUMBLED, _LOCKED, _CRASHED = 8, 16, 32, 64, 128  # bits of supervisor_info
_LOW_POWER = 3  # the first such pm_state


class Crazyswarm2(FullStateStack):
    """Streamed set-points idle the on-board planner, and an idle planner turns the motors off."""

    defaults = VehicleInterface(
        command_topic="/{a}/cmd_full_state",
        command_type="FullState",
        command_frame="world",
        frame_id="world",
    )
    optional_package = "crazyflie_interfaces"

    def __init__(self, node: Any, interface: VehicleInterface) -> None:
        super().__init__(node, interface)
        status = optional_class("crazyflie_interfaces", "Status")
        self._status = Report(node, status, f"{self._namespace}/status")
        velocities = interface.command_type == "VelocityWorld"
        self._controller = ControllerCheck(self) if velocities else None
        self._streaming = False
        kinds, root = self._kinds, self._namespace
        notice = kinds.NotifySetpointsStop
        self._notice = notice, f"{root}/notify_setpoints_stop", notice.Request()
        self._go_to = kinds.GoTo, f"{root}/go_to"
        for kind, service in (self._notice[:2], self._go_to):  # no time for discovery later
            self._remote.client(kind, service)
        self._arming = Service(node, kinds.Arm, f"{root}/arm")

    def send(self, velocity: Sequence[float] | Array, yaw_rate: float = 0.0) -> None:
        """Under a newly selected controller even a zero is unsafe, so hand back instead."""
        if not (self._controller and self._controller.objection()):
            self._streaming = True
            super().send(velocity, yaw_rate)
        elif self._streaming:
            self._hand_back()

    def idle(self) -> None:
        """Never send a bare velocity before the controller has been checked."""
        if self._controller is None:
            super().idle()

    def check(self) -> str:
        """Whether it may fly, and follows the kind of set-point that it would get."""
        return (self._controller.check() if self._controller else "") or super().check()

    def take(self) -> str:
        """Nothing is called: the first set-point takes the Crazyflie over."""
        return (self._controller.confirm() if self._controller else "") or super().take()

    def give_back(self) -> str:
        """Brake, tell the planner to hover, and only then give it the motors."""
        super().give_back()
        return self._hand_back() if self._streaming else ""

    def objection(self) -> str:
        """What the firmware's supervisor says against flying it."""
        if fault := self._damage():
            return fault
        if self._lacks(_CAN_FLY):
            return "it is not armed; call /all/arm and take off"
        return (self._controller.objection() if self._controller else "") or super().objection()

    def check_take_off(self) -> str:
        """Like `check`, but it may be disarmed."""
        fault = self._damage() or self._lack_of_pose() or super().objection()
        return fault or (self._controller.check() if self._controller else "")

    def flight_state(self) -> str:
        """The supervisor calls any thrust flying, on the floor too, so only its no counts."""
        return "ground" if self._lacks(_FLYING) else ""

    def is_disarmed(self) -> bool:
        """One that does not fly has no thrust, armed or not."""
        return self._lacks(_FLYING)

    def battery_state(self) -> Battery:
        """A Crazyflie reports volts and a warning, and no share."""
        if (status := self._status.last) is None:
            return Battery()
        return Battery(None, status.pm_state >= _LOW_POWER, float(status.battery_voltage))

    def take_off_steps(self, height: float) -> Steps:
        """Arm it if it needs that, as brushless models do, and climb."""
        if self._lacks(_CAN_FLY):
            yield from self._arming.ask(arm=True)
            fault = "it did not arm; see the console of the Crazyflie server"
            yield from until(self.node, lambda: not self._lacks(_CAN_FLY), fault)
        yield from super().take_off_steps(height)

    def _start_landing(self, call: tuple[Any, str, Any]) -> str:
        self._end_stream()
        if fault := self._call(*call):
            self._hand_back()  # it must not be left without a plan
            return fault
        return self._call(*self._notice)

    def _hand_back(self) -> str:
        self._end_stream()
        stay = self._kinds.GoTo.Request(relative=True)
        stay.goal.z, stay.duration.sec = self._sag, 1  # the plan starts from the sagging pose
        return "; ".join(filter(None, [self._call(*self._go_to, stay), self._call(*self._notice)]))

    def _end_stream(self) -> None:
        self._streaming = False
        time.sleep(0.05)  # a set-point still on its way would wipe the plan

    def _call(self, kind: Any, service: str, request: Any) -> str:
        served = self._remote.client(kind, service).service_is_ready()
        answered = served and self.call(kind, service, request, _ANSWER_TIME)
        return "" if answered else self._no_answer(service)

    def _lacks(self, bit: int) -> bool:
        status = self._status.read()
        return status is not None and not status.supervisor_info & bit

    def _damage(self) -> str:
        status = self._status.read()
        bits = 0 if status is None else status.supervisor_info
        if bits & _TUMBLED:
            return "it has tumbled; set it upright"
        if bits & _LOCKED:
            return "its motors are locked; restart it"
        return "it has crashed; check it, and restart it" if bits & _CRASHED else ""


PLUGIN = Crazyswarm2
