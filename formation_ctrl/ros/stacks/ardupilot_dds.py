"""ArduCopter on its own DDS client."""

from typing import Any

from formation_ctrl.dynamics import PRESETS
from formation_ctrl.ros.stacks._battery import Battery, BatteryTopic
from formation_ctrl.ros.stacks._offboard import FAST_LANDING_ABOVE
from formation_ctrl.ros.stacks._packages import missing, optional_class, optional_messages
from formation_ctrl.ros.stacks._reports import Report, namespace_of
from formation_ctrl.ros.stacks._steps import Service, Steps, until
from formation_ctrl.ros.stacks.base import Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface

_GUIDED, _LAND = 4, 9
_FAILSAFES = {21: "radio", 22: "battery", 23: "ground station", 24: "estimator"}
_WHY = "your ground station shows why"


class ArduPilotDds(Stack):
    """Obeys east-north-up velocities in GUIDED mode, where even a zero ends a take-off."""

    defaults = VehicleInterface(
        pose_topic="/ap/v{id}/pose/filtered",
        command_topic="/ap/v{id}/cmd_vel",
        command_type="TwistStamped",
        command_frame="world",
        gps_topic="/ap/v{id}/navsat",
    )
    dynamics = PRESETS["arducopter"]
    own_origins = True
    fast_landing_above = FAST_LANDING_ABOVE
    optional_package = "ardupilot_msgs"

    def __init__(self, node: Any, interface: VehicleInterface) -> None:
        super().__init__(node, interface)
        root, status = (
            namespace_of(interface.command_topic),
            optional_class("ardupilot_msgs", "Status"),
        )
        self._status = Report(node, status, f"{root}/status", latched=True)
        self._battery = BatteryTopic(node, f"{root}/battery")
        self._told_to_land = False  # since its last take-off
        kinds = optional_messages("ardupilot_msgs.srv")
        self._has_commands = hasattr(kinds, "Takeoff")
        if self._has_commands:
            self._mode = Service(node, kinds.ModeSwitch, f"{root}/mode_switch", "status")
            self._arming = Service(node, kinds.ArmMotors, f"{root}/arm_motors", "result")
            self._climb = Service(node, kinds.Takeoff, f"{root}/experimental/takeoff", "status")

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
            cure = f"select GUIDED, which is {_GUIDED}"
            return self._failsafe(status) or f"it is in mode {status.mode}; {cure}"
        return ""

    take = check = objection

    def check_take_off(self) -> str:
        """Whether it reports, is a copter, and has no failsafe."""
        if not self._has_commands:
            return missing("ardupilot_msgs")
        if (status := self._status.read()) is None:
            return f"{self._status.topic} is silent; check the agent and the firmware's release"
        if status.vehicle_type != status.APM_ARDUCOPTER:
            return "it is no ArduCopter; take off yourself, and engage"
        return self._failsafe(status)

    def in_other_hands(self) -> str:
        """A failsafe that acts changes the mode, as a pilot does."""
        if not self._is_copter() or self.flight_state() == "ground":
            return ""
        status = self._status.last
        if status.mode == _GUIDED or (self._told_to_land and status.mode == _LAND):
            return ""
        pilot = "" if status.mode == _LAND else f"its pilot has it, in mode {status.mode}"
        return self._failsafe(status) or pilot

    def flight_state(self) -> str:
        """From `status`."""
        if not self._is_copter():
            return ""
        status = self._status.last
        if not (status.armed and status.flying):
            return "ground"
        return "landing" if status.mode == _LAND else "air"

    def is_disarmed(self) -> bool:
        """From `status`."""
        return self._is_copter() and not self._status.last.armed

    def battery_state(self) -> Battery:
        """From `battery`, with the battery failsafe as the warning."""
        status = self._status.last
        warned = status is not None and status.FS_BATTERY in status.failsafe
        return self._battery.read()._replace(warned=warned)

    def take_off_steps(self, height: float) -> Steps | None:
        """Select GUIDED, arm, and take off."""
        return self._take_off(height) if self._has_commands else None

    def landing_steps(self) -> Steps | None:
        """Select LAND. ArduCopter disarms by itself, on the ground."""
        if not (self._has_commands and self._is_copter()):
            return None
        self._told_to_land = True
        return self._land()

    def _land(self) -> Steps:
        if self._status.last.mode != _LAND:
            yield from self._select(_LAND)

    def _take_off(self, height: float) -> Steps:
        self._told_to_land = False
        yield from self._select(_GUIDED)
        if not self._status.last.armed:
            yield from self._arming.ask(_WHY, arm=True)
        yield from until(self.node, lambda: self._status.read().armed, f"it did not arm; {_WHY}")
        yield from self._climb.ask(_WHY, alt=height)

    def _select(self, mode: int) -> Steps:
        yield from self._mode.ask(_WHY, mode=mode)
        fault = f"it is not in mode {mode}; {_WHY}"
        yield from until(self.node, lambda: self._status.read().mode == mode, fault)

    def _is_copter(self) -> bool:
        status = self._status.read()
        return status is not None and bool(status.vehicle_type == status.APM_ARDUCOPTER)

    @staticmethod
    def _failsafe(status: Any) -> str:
        kinds = " and ".join(_FAILSAFES.get(kind, str(kind)) for kind in status.failsafe)
        return kinds and f"its {kinds} failsafe is on; clear the cause"


PLUGIN = ArduPilotDds
