"""A Crazyflie behind Crazyswarm2's server."""

import time
from typing import Any

from formation_ctrl.ros.stacks._packages import optional_messages
from formation_ctrl.ros.stacks.base import Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface


class Crazyswarm2(Stack):
    """Streamed set-points idle the on-board planner, and an idle planner turns the motors off."""

    defaults = VehicleInterface(
        command_topic="/{a}/cmd_velocity_world",
        command_type="VelocityWorld",
        command_frame="world",
        frame_id="world",
    )
    stop_without_bridge = False  # it has timed out by then, and a stream would lift it again

    def __init__(self, node: Any, interface: VehicleInterface) -> None:
        super().__init__(node, interface)
        namespace = interface.command_topic.rpartition("/")[0]
        self._calls: list[tuple[Any, str, Any]] = []
        if services := optional_messages("crazyflie_interfaces.srv"):
            stay, notice = services.GoTo.Request(relative=True), services.NotifySetpointsStop
            stay.duration.sec = 1
            self._calls = [
                (services.GoTo, f"{namespace}/go_to", stay),
                (notice, f"{namespace}/notify_setpoints_stop", notice.Request()),
            ]
        for kind, service, _ in self._calls:
            self._remote.client(kind, service)

    def give_back(self) -> str:
        """Brake, tell the planner to hover, and only then give it the motors.

        All of this must fit in the half second after the last set-point.
        """
        super().give_back()
        time.sleep(0.05)  # a set-point still on its way would wipe the plan
        return "; ".join(
            f"{call[1]} does not answer; check the Crazyflie server"
            for call in self._calls
            if not (self._remote.client(*call[:2]).service_is_ready() and self.call(*call, 0.3))
        )


PLUGIN = Crazyswarm2
