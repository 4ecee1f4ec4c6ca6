"""A drone under Aerostack2."""

from typing import Any

from formation_ctrl.ros.stacks._packages import optional_messages
from formation_ctrl.ros.stacks.base import Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface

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

    def __init__(self, node: Any, interface: VehicleInterface) -> None:
        super().__init__(node, interface)
        topic = interface.command_topic
        namespace = topic.removesuffix("/motion_reference/twist")
        namespace = topic.rpartition("/")[0] if namespace == topic else namespace
        self._service = f"{namespace}/controller/set_control_mode"
        self._services = optional_messages("as2_msgs.srv")
        if self._services:
            self._remote.client(self._services.SetControlMode, self._service)

    def take(self) -> str:
        """Select speed control."""
        return self._select(_SPEED)

    def give_back(self) -> str:
        """Brake, then select hovering."""
        super().give_back()
        return self._select(_HOVER)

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
