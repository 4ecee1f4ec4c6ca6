"""PX4 over uXRCE-DDS, without MAVROS."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import hypot, inf, isfinite, nan
from types import SimpleNamespace
from typing import Any

import numpy as np

from formation_ctrl.dynamics import PRESETS
from formation_ctrl.estimation.frames import rotation_of
from formation_ctrl.ros.stacks import _px4_commands as orders
from formation_ctrl.ros.stacks._battery import Battery
from formation_ctrl.ros.stacks._offboard import FAST_LANDING_ABOVE, PX4_TAKE_OFF, OffboardStream
from formation_ctrl.ros.stacks._packages import import_messages
from formation_ctrl.ros.stacks._reports import Report, namespace_of
from formation_ctrl.ros.stacks._steps import Steps
from formation_ctrl.ros.stacks.base import STILL, FixCallback, PoseCallback, Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

_NED_ENU = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])  # its own inverse
_FRD_FLU = np.diag([1.0, -1, -1])
_HOLD, _OFFBOARD, _TAKE_OFF, _LAND = 4, 14, 17, 18  # values of nav_state
_COMING_DOWN = {5: "return", 12: "descend", 13: "termination", _LAND: "land", 20: "precision land"}
_SWITCH_TIME, _STREAM_PERIOD = 3.0, 0.05  # s
_LINK_LOST = 1.0  # s without an estimate, which comes many times a second
_LEAST_JUMP, _LEAST_TURN = 0.2, 0.2  # m and rad; smaller resets are routine, as after take-off
_WALL_CLOCK = 1e9  # s; any date reads more than this, and no time since a start does


class Px4(Stack):
    """Streams the offboard heartbeat, selects offboard mode on `take` and hold on `give_back`.

    PX4 counts north, east and down; this class turns that into east, north and up. Its messages
    go unstamped, which PX4 takes as their time of arrival, whatever the two clocks read.
    """

    defaults = VehicleInterface(
        pose_topic="/px4_{id}/fmu/out/vehicle_odometry",
        pose_type="VehicleOdometry",
        command_topic="/px4_{id}/fmu/in/trajectory_setpoint",
        command_type="TrajectorySetpoint",
        command_frame="world",
        idle="zeros",
        gps_topic="/px4_{id}/fmu/out/vehicle_local_position",
    )
    dynamics = PRESETS["px4"]
    own_origins = needs_stream = True
    fast_landing_above = FAST_LANDING_ABOVE
    clock_cure = "in a simulation, set PX4's UXRCE_DDS_SYNCT to 0 and use simulated time"

    def __init__(self, node: Any, interface: VehicleInterface) -> None:
        self._messages = messages = import_messages("px4_msgs.msg")
        self._own_pose = interface.pose_type == self.defaults.pose_type
        command_topic = _versioned(interface.command_topic, messages.TrajectorySetpoint)
        interface = replace(interface, command_topic=command_topic)
        if self._own_pose:
            pose_topic = _versioned(interface.pose_topic, messages.VehicleOdometry)
            interface = replace(interface, pose_topic=pose_topic)
        super().__init__(node, interface)
        root = f"{namespace_of(command_topic, '/in/')}/"

        def report(kind: Any, name: str, **options: Any) -> Report:
            return Report(node, kind, _versioned(f"{root}out/{name}", kind), **options)

        def publisher(kind: Any, name: str) -> Any:
            return node.add_publisher(kind, _versioned(f"{root}in/{name}", kind))

        self._before: Any = None
        self._on_fix: FixCallback | None = None
        self._mode = report(messages.VehicleControlMode, "vehicle_control_mode")
        self._status = report(messages.VehicleStatus, "vehicle_status")
        self._estimate = report(
            messages.VehicleLocalPosition, "vehicle_local_position", on_message=self._on_estimate
        )
        self._heartbeats = publisher(messages.OffboardControlMode, "offboard_control_mode")
        self._landed = report(messages.VehicleLandDetected, "vehicle_land_detected")
        self._battery = report(messages.BatteryStatus, "battery_status")
        requests = publisher(messages.VehicleCommand, "vehicle_command")
        acks = _versioned(f"{root}out/vehicle_command_ack", messages.VehicleCommandAck)
        self._commander = orders.Commander(node, messages, requests, self._status, acks)
        self._stream = OffboardStream(node)
        self._ours = False  # it was put into offboard mode, and not yet told to leave it
        self._told_to_land = False  # since its last take-off

    @classmethod
    def command_class(cls, interface: VehicleInterface) -> Any:
        """TrajectorySetpoint."""
        return import_messages("px4_msgs.msg").TrajectorySetpoint

    def command(self, velocity: Sequence[float], yaw_rate: float) -> Any:
        """Only NaN means "not controlled": a position of zeros is the origin, and yaw 0 north."""
        free = [nan] * 3
        return self._messages.TrajectorySetpoint(
            position=free,
            velocity=(_NED_ENU @ velocity).tolist(),
            acceleration=free,
            jerk=free,
            yaw=nan,
            yawspeed=-yaw_rate,
        )

    def send(self, velocity: Sequence[float] | Array, yaw_rate: float = 0.0) -> None:
        """Send the heartbeat, and in offboard mode the set-point.

        In any other mode, PX4 would mix a set-point up with those of its own.
        """
        offboard, status = self._is_offboard(), self._status.read()
        fallen_back = not offboard and (not status or status.nav_state_user_intention == _OFFBOARD)
        if self._stream.is_due(fallen_back, _LINK_LOST < self._estimate.age() < inf):
            self._heartbeats.publish(self._messages.OffboardControlMode(velocity=True))
        if offboard:
            super().send(velocity, yaw_rate)

    def take(self) -> str:
        """Select offboard mode, and wait until PX4 is in it."""
        if fault := self.check():
            return fault
        self._stream.restart()
        self._select(orders.OFFBOARD, lambda: self._is_offboard() or bool(self.check()))
        self._ours = self._is_offboard()
        return self.check() or ("" if self._ours else self._commander.refusal())

    def give_back(self) -> str:
        """Brake and select hold, unless a pilot or a failsafe has selected another mode."""
        self._ours = False
        if self._is_offboard():
            super().give_back()
        if not self._select(orders.HOLD, lambda: not self._is_offboard()):
            return "PX4 refused hold mode and hovers in offboard mode; select another mode yourself"
        return ""

    def check(self) -> str:
        """Whether it is armed and fit to fly, and not on its way down."""
        if fault := self._silence():
            return fault
        if not self._mode.last.flag_armed:
            return "it is not armed; arm it and take off"
        if fault := self.check_take_off():
            return fault
        mode = _COMING_DOWN.get(self._status.last.nav_state)
        return f"it is in {mode} mode; to fly on, select hold mode first" if mode else ""

    def check_take_off(self) -> str:
        """Whether PX4's reports come, and say that it knows where it is and has no failsafe."""
        if fault := self._silence() or self._failsafe():
            return fault
        estimate = self._estimate.last
        if self.node.simulated_time and self.node.now() < _WALL_CLOCK < estimate.timestamp * 1e-6:
            return "PX4 stamps by the wall clock, not the simulation's; set UXRCE_DDS_SYNCT to 0"
        valid = estimate.xy_valid, estimate.z_valid, estimate.v_xy_valid, estimate.v_z_valid
        return "" if all(valid) else "PX4 has no valid position or velocity; check its estimator"

    def in_other_hands(self) -> str:
        """A failsafe, or a mode that we did not select. Any mode command would overrule them."""
        if self._silence() or not self._mode.last.flag_armed:
            self._ours = False
            return ""
        mode = self._status.last.nav_state
        if self._told_to_land and mode == _LAND:
            return ""
        if fault := self._failsafe():
            return fault
        free = not self._ours and mode in (_HOLD, _OFFBOARD, _TAKE_OFF, _LAND)
        if free or self._is_offboard() or self.flight_state() == "ground":
            return ""
        return "its pilot has it, or a failsafe: it is in another mode than offboard"

    def flight_state(self) -> str:
        """By its arming, its mode, and its land detector, which older releases do not publish."""
        if self._silence():
            return ""
        landed = self._landed.read()
        if not self._mode.last.flag_armed or (landed and landed.landed):
            return "ground"
        modes = {_TAKE_OFF: "taking_off", _LAND: "landing"}
        return modes.get(self._status.last.nav_state, "air" if landed else "")

    def is_disarmed(self) -> bool:
        """From `vehicle_control_mode`."""
        return not (self._silence() or self._mode.last.flag_armed)

    def battery_state(self) -> Battery:
        """From `battery_status`."""
        if (status := self._battery.last) is None:
            return Battery()
        share = float(status.remaining) if status.connected and status.remaining >= 0 else None
        return Battery(share, status.warning > 0)

    def take_off_steps(self, height: float) -> Steps:
        """Select take-off and then arm. With no global position, PX4 aims for MIS_TAKEOFF_ALT."""
        estimate, self._ours, self._told_to_land = self._estimate.last, False, False
        altitude = float(estimate.ref_alt - estimate.z + height) if estimate.z_global else nan
        order = orders.TAKE_OFF._replace(altitude=altitude)
        yield from self._commander.steps(order, lambda: self._status.last.nav_state == _TAKE_OFF)
        yield from self._commander.steps(orders.ARM, lambda: bool(self._mode.last.flag_armed))

    def highest_take_off(self, height: float) -> float:
        """At least the default of MIS_TAKEOFF_ALT."""
        return max(height, PX4_TAKE_OFF)

    def take_over_steps(self) -> Steps:
        """Select offboard mode as `take` would, without blocking."""
        if fault := self.check():
            yield fault
        self._stream.restart()
        if not self._is_offboard():
            for fault in self._commander.steps(orders.OFFBOARD, self._is_offboard):
                self.send(STILL)
                yield fault

    def landing_steps(self) -> Steps:
        """Select land mode. PX4 disarms by itself, on the ground."""
        self._told_to_land = True
        return self._land()

    def objection(self) -> str:
        """What `check` finds, or that PX4 has left offboard mode."""
        if fault := self.check():
            return fault
        if not self._is_offboard():
            return "it has left offboard mode, for its pilot or a failsafe; engage it again if safe"
        return ""

    def subscribe_poses(self, on_pose: PoseCallback) -> None:
        """Read VehicleOdometry, unless the scenario names another source."""
        if not self._own_pose:
            super().subscribe_poses(on_pose)
            return

        def read(odometry: Any) -> None:
            quaternion = SimpleNamespace(**dict(zip("wxyz", map(float, odometry.q), strict=True)))
            attitude = rotation_of(quaternion)
            known = odometry.pose_frame != odometry.POSE_FRAME_UNKNOWN
            on_pose(
                odometry.timestamp * 1e-6,
                _NED_ENU @ odometry.position if known else np.full(3, nan),
                None if attitude is None else _NED_ENU @ attitude @ _FRD_FLU,
            )

        self.node.add_subscription(self._messages.VehicleOdometry, self.interface.pose_topic, read)

    def subscribe_fixes(self, on_fix: FixCallback) -> None:
        """Pass on the estimator's global reference, unless the scenario names a NavSatFix topic."""
        if "/vehicle_local_position" in self.interface.gps_topic:
            self._on_fix = on_fix
        else:
            super().subscribe_fixes(on_fix)

    def _land(self) -> Steps:
        def is_landing() -> bool:
            return bool(self._status.last.nav_state == _LAND)

        self._ours = False
        if fault := self._silence():
            yield fault
        if not is_landing():  # the order would take it from a failsafe that lands it
            yield from self._commander.steps(orders.LAND, is_landing)

    def _is_offboard(self) -> bool:
        # Going by an old report is the lesser evil: PX4 holds its last set-point without limit.
        self._mode.read()
        return self._mode.last is not None and bool(self._mode.last.flag_control_offboard_enabled)

    def _silence(self) -> str:
        for report in (self._mode, self._status, self._estimate):
            if report.read() is None:
                return (
                    f"{report.topic} is silent; start the uXRCE-DDS agent, and check "
                    "vehicles.namespace and that px4_msgs is of the firmware's release"
                )
        return ""

    def _failsafe(self) -> str:
        status = self._status.last
        # Release 1.14 sets the flag for a mere warning too. No failsafe selects these two modes.
        acts = status.failsafe and status.nav_state not in (_OFFBOARD, _TAKE_OFF)
        if acts or status.failsafe_and_user_took_over:
            return "PX4 is in a failsafe; clear its cause, and select hold mode if it is to fly on"
        return ""

    def _select(self, mode: orders.Order, selected: Callable[[], bool]) -> bool:
        """Ask for a mode until `selected`, while the stream goes on."""
        for count in range(round(_SWITCH_TIME / _STREAM_PERIOD)):
            if selected():
                return True
            self.send(STILL)
            if count:
                self._commander.insist()
            else:
                self._commander.begin(mode)
            time.sleep(_STREAM_PERIOD)
        return selected()

    def _on_estimate(self, estimate: Any) -> None:
        before, self._before = self._before, estimate
        if before is not None:
            sizes = {"heading": abs(estimate.delta_heading) / _LEAST_TURN}
            if self._own_pose:
                sizes["xy"] = hypot(*estimate.delta_xy) / _LEAST_JUMP
                sizes["z"] = abs(estimate.delta_z) / _LEAST_JUMP
            for name, size in sizes.items():
                counter = f"{name}_reset_counter"
                count = (getattr(estimate, counter) - getattr(before, counter)) % 256
                # A delta describes the latest reset only, so one that was missed may be any size.
                self.resets += count > 1 or (count == 1 and not size < 1)
        place = estimate.ref_lat, estimate.ref_lon, float(estimate.ref_alt)
        if self._on_fix and estimate.xy_global and estimate.z_global and all(map(isfinite, place)):
            self._on_fix(*place, np.zeros(3), (float(estimate.eph), float(estimate.epv)))


def _versioned(topic: str, kind: Any) -> str:
    """From release 1.16 on, a topic ends in the version of its message, unless that is 0."""
    version = getattr(kind, "MESSAGE_VERSION", 0)
    return f"{topic}_v{version}" if version and not re.search(r"_v\d+$", topic) else topic


PLUGIN = Px4
