"""A Crazyflie behind Crazyswarm2's server."""

import time
from collections.abc import Sequence
from typing import Any

from formation_ctrl.ros.stacks._crazyflie import ControllerCheck, FullStateStack
from formation_ctrl.ros.stacks._packages import optional_class, optional_messages
from formation_ctrl.ros.stacks._reports import Report
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

# Without set-points a Crazyflie levels out after 0.5 s, and stops its motors after 2 s. The notice
# stops them at once if it overtakes the plan, so that is given most of this time.
_ANSWER_TIME = 1.2  # s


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
        self._calls: list[tuple[Any, str, Any]] = []
        if services := optional_messages("crazyflie_interfaces.srv"):
            stay, notice = services.GoTo.Request(relative=True), services.NotifySetpointsStop
            stay.duration.sec = 1
            self._calls = [
                (services.GoTo, f"{self._namespace}/go_to", stay),
                (notice, f"{self._namespace}/notify_setpoints_stop", notice.Request()),
            ]
        for kind, service, _ in self._calls:  # there will be no time for discovery later
            self._remote.client(kind, service)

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

    def _hand_back(self) -> str:
        self._streaming = False
        time.sleep(0.05)  # a set-point still on its way would wipe the plan
        return "; ".join(
            f"{service} does not answer; check the Crazyflie server"
            for kind, service, request in self._calls
            if not self._remote.client(kind, service).service_is_ready()
            or not self.call(kind, service, request, _ANSWER_TIME)
        )

    def objection(self) -> str:
        """What the firmware's supervisor says against flying it."""
        if (status := self._status.read()) is not None:
            if status.supervisor_info & status.SUPERVISOR_INFO_IS_TUMBLED:
                return "it has tumbled; set it upright"
            if status.supervisor_info & status.SUPERVISOR_INFO_IS_LOCKED:
                return "its motors are locked; restart it"
            if not status.supervisor_info & status.SUPERVISOR_INFO_CAN_FLY:
                return "it is not armed; call /all/arm and take off"
        return self._controller.objection() if self._controller else ""


PLUGIN = Crazyswarm2
