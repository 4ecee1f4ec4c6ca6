"""PX4 or ArduCopter behind MAVROS."""

from typing import Any

from formation_ctrl.ros.stacks._packages import optional_class
from formation_ctrl.ros.stacks._reports import Report, namespace_of
from formation_ctrl.ros.stacks.base import Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface


class Mavros(Stack):
    """Obeys east-north-up velocities once the operator has selected OFFBOARD or GUIDED mode."""

    defaults = VehicleInterface(
        pose_topic="/{a}/mavros/local_position/pose",
        command_topic="/{a}/mavros/setpoint_velocity/cmd_vel",
        command_type="TwistStamped",
        command_frame="world",
        idle="zeros",  # PX4 enters offboard mode only while set-points stream
        gps_topic="/{a}/mavros/global_position/global",
    )
    own_origins = True
    optional_package = "mavros_msgs"

    def __init__(self, node: Any, interface: VehicleInterface) -> None:
        super().__init__(node, interface)
        topic = f"{namespace_of(interface.command_topic, '/setpoint_velocity/')}/state"
        self._state = Report(node, optional_class("mavros_msgs", "State"), topic)

    def objection(self) -> str:
        """What the `state` topic says against flying it, which takes a second at most."""
        if (state := self._state.read()) is None:
            return ""
        if not state.connected:
            return "MAVROS has lost the autopilot; check its connection"
        if not state.armed:
            return "it is not armed; arm it and take off"
        if state.mode not in ("OFFBOARD", "GUIDED"):
            return f"it is in mode {state.mode}; select OFFBOARD (PX4) or GUIDED (ArduPilot)"
        return ""

    take = check = objection


PLUGIN = Mavros
