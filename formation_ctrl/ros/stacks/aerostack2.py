"""A drone under Aerostack2."""

from collections.abc import Sequence
from typing import Any

from formation_ctrl.ros.stacks._packages import optional_class, optional_messages
from formation_ctrl.ros.stacks._reports import Report, namespace_of
from formation_ctrl.ros.stacks.base import STILL, Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

# as2_msgs/ControlMode
_HOVER, _SPEED, _YAW_SPEED = 1, 3, 2


class Aerostack2(Stack):
    """The motion controller drops twists until speed control is selected."""

    defaults = VehicleInterface(
        pose_topic="/{a}/self_localization/pose",
        command_topic="/{a}/motion_reference/twist",
        command_type="TwistStamped",
        command_frame="world",
        frame_id="earth",
        gps_topic="/{a}/sensor_measurements/gps",
    )
    optional_package = "as2_msgs"

    def __init__(self, node: Any, interface: VehicleInterface) -> None:
        super().__init__(node, interface)
        namespace = namespace_of(interface.command_topic, "/motion_reference/")
        info = optional_class("as2_msgs", "PlatformInfo")
        self._info = Report(node, info, f"{namespace}/platform/info")
        self._service = f"{namespace}/controller/set_control_mode"
        self._services = optional_messages("as2_msgs.srv")
        if self._services:
            self._remote.client(self._services.SetControlMode, self._service)

    def send(self, velocity: Sequence[float] | Array, yaw_rate: float = 0.0) -> None:
        """Send nothing during a landing, whose twists come on the same topic."""
        info = self._info.read()
        if info is None or info.status.state != info.status.LANDING:
            super().send(velocity, yaw_rate)

    def take(self) -> str:
        """Select speed control. The service itself would grant that to a disarmed drone."""
        return self.objection() or self._select(_SPEED)

    def give_back(self) -> str:
        """Brake, then select hovering. A drone that is landing or with its pilot is left alone."""
        if self.objection():
            self.send(STILL)  # the controller would hold the last twist for ever
            return ""
        super().give_back()
        return self._select(_HOVER)

    def objection(self) -> str:
        """What `platform/info` says against flying it."""
        if (info := self._info.read()) is None:
            return ""
        if not info.connected:
            return "its platform is not connected; check the connection to the autopilot"
        if not info.armed:
            return "it is not armed; call set_arming_state and take off"
        if not info.offboard:
            return "it is not in offboard mode; call set_offboard_mode"
        if info.status.state != info.status.FLYING:
            return f"its platform is in state {info.status.state}, not FLYING; take off first"
        return ""

    check = objection

    def _select(self, mode: int) -> str:
        if not self._services:
            return ""
        request = self._services.SetControlMode.Request()
        request.control_mode.control_mode, request.control_mode.yaw_mode = mode, _YAW_SPEED
        answer = self.call(self._services.SetControlMode, self._service, request)
        if answer is None:
            return f"{self._service} does not answer; start the motion controller"
        return "" if answer.success else f"{self._service} refused; check the controller's plug-in"


PLUGIN = Aerostack2
