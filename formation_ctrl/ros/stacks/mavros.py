"""PX4 or ArduCopter behind MAVROS."""

from collections.abc import Sequence
from math import nan
from typing import Any

from formation_ctrl.dynamics import PRESETS
from formation_ctrl.ros.stacks._battery import Battery, BatteryTopic
from formation_ctrl.ros.stacks._offboard import FAST_LANDING_ABOVE, PX4_TAKE_OFF, OffboardStream
from formation_ctrl.ros.stacks._packages import missing, optional_class, optional_messages
from formation_ctrl.ros.stacks._reports import Report, namespace_of
from formation_ctrl.ros.stacks._steps import Service, Steps, pause, until
from formation_ctrl.ros.stacks.base import STILL, Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

_OBEYING, _LANDING = ("OFFBOARD", "GUIDED"), ("AUTO.LAND", "LAND")
_WAITING = ("AUTO.LOITER", "AUTO.TAKEOFF")  # where PX4 is during and after a take-off
_PX4_MODES = ("MANUAL", "STABILIZED", "ALTCTL", "POSCTL", "OFFBOARD", "AUTO.")
_STANDBY, _ACTIVE, _FAILSAFES = 3, 4, (5, 6)  # values of system_status
_BATTERY = 1 << 25  # its bit in sys_status
_LANDED_STATES = {1: "ground", 2: "air", 3: "taking_off", 4: "landing"}
_STATE_LOST = 2.5  # s; it comes once a second
_LEAD_IN = 0.6  # s of set-points before PX4 is asked for offboard mode
_WHY = "your ground station shows why"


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
    dynamics = PRESETS["px4"]
    own_origins = needs_stream = True
    fast_landing_above = FAST_LANDING_ABOVE
    optional_package = "mavros_msgs"

    def __init__(self, node: Any, interface: VehicleInterface) -> None:
        super().__init__(node, interface)
        root = namespace_of(interface.command_topic, "/setpoint_velocity/")

        def report(kind: str, name: str) -> Report:
            return Report(node, optional_class("mavros_msgs", kind), f"{root}/{name}")

        self._state, self._altitude = report("State", "state"), report("Altitude", "altitude")
        self._extended = report("ExtendedState", "extended_state")
        self._sensors = report("SysStatus", "sys_status")
        self._battery = BatteryTopic(node, f"{root}/battery")
        self._stream, self._born_at = OffboardStream(node), node.now()
        self._ours = False  # it was taken, and not yet given back
        self._told_to_land = False  # since its last take-off
        self._kinds = kinds = optional_messages("mavros_msgs.srv")
        if kinds:
            self._modes = Service(node, kinds.SetMode, f"{root}/set_mode", "mode_sent")
            self._arming = Service(node, kinds.CommandBool, f"{root}/cmd/arming", "success")
            self._climb = Service(node, kinds.CommandTOL, f"{root}/cmd/takeoff", "success")

    def send(self, velocity: Sequence[float] | Array, yaw_rate: float = 0.0) -> None:
        """Send nothing to a PX4 that may have fallen back, since that would call it back."""
        age, state = self._state.age(), self._state.last
        if not (self._kinds and self._is_px4()):
            due = True
        elif state is None:
            due = abs(self.node.now() - self._born_at) > _STATE_LOST  # it may never come
        else:
            fallen_back = bool(self._failsafe()) and state.mode != "OFFBOARD"
            due = self._stream.is_due(fallen_back, age > _STATE_LOST)
        if due:
            super().send(velocity, yaw_rate)

    def idle(self) -> None:
        """Only PX4 gets zeros: one would end ArduCopter's take-off."""
        if self._is_px4():
            super().idle()

    def objection(self) -> str:
        """What the `state` topic says against flying it, which takes a second at most."""
        if (state := self._state.read()) is None:
            return ""
        if not state.connected:
            return "MAVROS has lost the autopilot; check its connection"
        if not state.armed:
            return "it is not armed; arm it and take off"
        if state.mode not in _OBEYING:
            cure = "select OFFBOARD (PX4) or GUIDED (ArduPilot)"
            return self._failsafe() or f"it is in mode {state.mode}; {cure}"
        return ""

    check = objection

    def take(self) -> str:
        """Nothing is selected: the vehicle must be in the mode already."""
        fault = self.objection()
        self._ours = not fault
        return fault

    def give_back(self) -> str:
        """Brake. The vehicle stays in its mode."""
        self._ours = False
        return super().give_back()

    def check_take_off(self) -> str:
        """Whether the autopilot is connected, and has no failsafe."""
        if not self._kinds:
            return missing("mavros_msgs")
        if (state := self._state.read()) is None or not state.connected:
            return f"no autopilot is on {self._state.topic}; check MAVROS and its connection"
        return self._failsafe()

    def in_other_hands(self) -> str:
        """A failsafe, or a mode that we did not select. Any mode command would overrule them."""
        if (state := self._state.read()) is None or state.mode in _OBEYING:
            return ""
        if self.flight_state() == "ground":
            self._ours = False
            return ""
        if self._told_to_land and state.mode in _LANDING:
            return ""
        if not self._ours and state.mode == "AUTO.TAKEOFF":
            return ""  # no failsafe selects it, but PX4 1.14 reports one for a mere warning
        free = not self._ours and state.mode in (*_WAITING, *_LANDING)
        return self._failsafe() or ("" if free else f"its pilot has it, in mode {state.mode}")

    def flight_state(self) -> str:
        """From `extended_state`, which ArduCopter sends only on request, or else from `state`."""
        if (state := self._state.read()) is None or not state.connected:
            return ""
        extended = self._extended.read()
        word = _LANDED_STATES.get(extended.landed_state, "") if extended else ""
        if not word and not self._is_px4():
            word = {_STANDBY: "ground", _ACTIVE: "air"}.get(state.system_status, "")
        if not state.armed or word == "ground":
            return "ground"
        # A failsafe hides ArduCopter's word, but in LAND it disarms as soon as it is down.
        return "landing" if state.mode == "LAND" or (word and state.mode in _LANDING) else word

    def is_disarmed(self) -> bool:
        """From `state`."""
        return (state := self._state.read()) is not None and state.connected and not state.armed

    def battery_state(self) -> Battery:
        """From `battery`. A failsafe of ArduCopter warns, unless `sys_status` rules that out."""
        state, sensors = self._state.read(), self._sensors.read()
        warned = state is not None and bool(self._failsafe()) and not self._is_px4()
        if warned and sensors is not None:
            warned = bool(sensors.sensors_enabled & ~sensors.sensors_health & _BATTERY)
        return self._battery.read()._replace(warned=warned)

    def take_off_steps(self, height: float) -> Steps | None:
        """Arm and take off, in the order that the autopilot wants."""
        if not self._kinds:
            return None
        return self._take_off_px4(height) if self._is_px4() else self._take_off_copter(height)

    def highest_take_off(self, height: float) -> float:
        """On PX4, at least the default of MIS_TAKEOFF_ALT."""
        return max(height, PX4_TAKE_OFF) if self._kinds and self._is_px4() else height

    def take_over_steps(self) -> Steps:
        """Select offboard mode on PX4. ArduCopter has stayed in GUIDED."""
        state = self._state.read()
        if state is not None and state.mode in _WAITING:
            self._stream.restart()
            for _ in pause(self.node, _LEAD_IN):
                self.send(STILL)
                yield ""
            for fault in self._select("OFFBOARD"):
                self.send(STILL)
                yield fault

    def landing_steps(self) -> Steps | None:
        """Select the landing mode. The autopilot disarms by itself, on the ground."""
        if not self._kinds or self._state.read() is None:
            return None
        self._told_to_land = True
        return self._land()

    def _take_off_px4(self, height: float) -> Steps:
        # With no global position `amsl` is a copy of the barometer's, and PX4 would take the goal
        # for a local height. With NaN it aims for MIS_TAKEOFF_ALT.
        altitude = self._altitude.read()
        goal = altitude.amsl + height if altitude and altitude.amsl != altitude.monotonic else nan
        # Zero would be a place on the equator.
        yield from self._climb.ask(_WHY, yaw=nan, latitude=nan, longitude=nan, altitude=goal)
        yield from self._await_mode("AUTO.TAKEOFF")
        yield from self._arm()

    def _take_off_copter(self, height: float) -> Steps:
        yield from self._select("GUIDED")
        yield from self._arm()
        yield from self._climb.ask(_WHY, altitude=height)

    def _land(self) -> Steps:
        self._ours = False
        if self._state.last.mode not in _LANDING:  # asking would take a PX4 from its failsafe
            yield from self._select("AUTO.LAND" if self._is_px4() else "LAND")

    def _arm(self) -> Steps:
        self._ours = self._told_to_land = False
        if not self._state.last.armed:
            yield from self._arming.ask(_WHY, value=True)
        yield from until(self.node, lambda: self._state.last.armed, f"it did not arm; {_WHY}")

    def _select(self, mode: str) -> Steps:
        """MAVROS sends a request once, and answers only that it was sent.

        So ask again after each report of the old mode. Any third one is a pilot's or a failsafe's.
        """
        asked_in, cure = self._state.last, "check MAVROS's connection"
        yield from self._modes.ask(cure, custom_mode=mode)
        for fault in self._await_mode(mode):
            yield fault
            state = self._state.last
            if state is not asked_in and state.mode == asked_in.mode and not self.in_other_hands():
                asked_in = state
                yield from self._modes.ask(cure, custom_mode=mode)

    def _await_mode(self, mode: str) -> Steps:
        fault = f"it did not enter the mode {mode}; {_WHY}"
        return until(self.node, lambda: self._state.last.mode == mode, fault)

    def _failsafe(self) -> str:
        if self._state.last.system_status in _FAILSAFES:
            return f"it is in a failsafe, in mode {self._state.last.mode}; clear the cause"
        return ""

    def _is_px4(self) -> bool:
        """By the name of its mode. Where that does not tell, by `vehicles.autopilot`."""
        mode = self._state.last.mode if self._state.last else ""
        if mode in ("", "ACRO") or mode.startswith("CMODE"):
            return self.interface.idle == "zeros"
        return bool(mode.startswith(_PX4_MODES))


PLUGIN = Mavros
