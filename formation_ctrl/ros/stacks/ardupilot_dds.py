"""ArduCopter on its own DDS client."""

from typing import Any

from formation_ctrl.ros.stacks._packages import optional_class
from formation_ctrl.ros.stacks._reports import Report, namespace_of
from formation_ctrl.ros.stacks.base import Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface

_GUIDED = 4


class ArduPilotDds(Stack):
    """Obeys east-north-up velocities in GUIDED mode, where even a zero ends a take-off."""

    defaults = VehicleInterface(
        pose_topic="/ap/v{id}/pose/filtered",
        command_topic="/ap/v{id}/cmd_vel",
        command_type="TwistStamped",
        command_frame="world",
        gps_topic="/ap/v{id}/navsat",
    )
    own_origins = True
    optional_package = "ardupilot_msgs"

    def __init__(self, node: Any, interface: VehicleInterface) -> None:
        super().__init__(node, interface)
        topic = f"{namespace_of(interface.command_topic)}/status"
        self._status = Report(node, optional_class("ardupilot_msgs", "Status"), topic, latched=True)

    def objection(self) -> str:
        """What the `status` topic says against flying it."""
        if (status := self._status.read()) is None:
            return ""
        if not status.armed:
            return "it is not armed; arm it and take off"
        if status.FS_EKF in status.failsafe:
            return "its estimator is in failsafe, so its pose is not to be trusted; land it"
        # Other vehicle types number their modes differently.
        if status.vehicle_type == status.APM_ARDUCOPTER and status.mode != _GUIDED:
            return f"it is in mode {status.mode}; select GUIDED, which is {_GUIDED}"
        return ""

    take = check = objection


PLUGIN = ArduPilotDds
