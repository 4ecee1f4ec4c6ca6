"""PX4 over uXRCE-DDS, without MAVROS."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import hypot, isfinite, nan
from types import SimpleNamespace
from typing import Any

import numpy as np

from formation_ctrl.estimation.frames import rotation_of
from formation_ctrl.ros.stacks._packages import import_messages
from formation_ctrl.ros.stacks._reports import Report, namespace_of
from formation_ctrl.ros.stacks.base import STILL, FixCallback, PoseCallback, Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

_NED_ENU = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])  # its own inverse
_FRD_FLU = np.diag([1.0, -1, -1])
_SET_MODE = 176  # a VehicleCommand, whose main and sub-modes follow
_OFFBOARD, _HOLD = (6.0, 0.0), (4.0, 3.0)
_SWITCH_TIME, _STREAM_PERIOD, _STREAMED_PER_REQUEST = 3.0, 0.05, 5  # s, s
_LEAST_JUMP, _LEAST_TURN = 0.2, 0.2  # m and rad; smaller resets are routine, as after take-off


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
    own_origins = True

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
        self._requests = publisher(messages.VehicleCommand, "vehicle_command")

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
        self._heartbeats.publish(self._messages.OffboardControlMode(velocity=True))
        if self._is_offboard():
            super().send(velocity, yaw_rate)

    def take(self) -> str:
        """Select offboard mode, and wait until PX4 is in it."""
        if fault := self.check():
            return fault
        if not self._select(_OFFBOARD, self._is_offboard):
            return "PX4 refused offboard mode; your ground station shows why"
        return ""

    def give_back(self) -> str:
        """Brake and select hold, unless a pilot or a failsafe has selected another mode."""
        if self._is_offboard():
            super().give_back()
        if not self._select(_HOLD, lambda: not self._is_offboard()):
            return "PX4 refused hold mode and hovers in offboard mode; select another mode yourself"
        return ""

    def check(self) -> str:
        """Whether PX4's reports come, and say that it is armed and knows where it is."""
        for report in (self._mode, self._status, self._estimate):
            if report.read() is None:
                return (
                    f"{report.topic} is silent; start the uXRCE-DDS agent, and check "
                    "vehicles.namespace and that px4_msgs is of the firmware's release"
                )
        estimate = self._estimate.last
        if not self._mode.last.flag_armed:
            return "it is not armed; arm it and take off"
        valid = estimate.xy_valid, estimate.z_valid, estimate.v_xy_valid, estimate.v_z_valid
        return "" if all(valid) else "PX4 has no valid position or velocity; check its estimator"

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

    def _is_offboard(self) -> bool:
        # Going by an old report is the lesser evil: PX4 holds its last set-point without limit.
        self._mode.read()
        return self._mode.last is not None and bool(self._mode.last.flag_control_offboard_enabled)

    def _select(self, mode: tuple[float, float], selected: Callable[[], bool]) -> bool:
        """Ask for a mode until `selected`, while the stream goes on."""
        for count in range(round(_SWITCH_TIME / _STREAM_PERIOD)):
            if selected():
                return True
            self.send(STILL)
            self._status.read()
            if count % _STREAMED_PER_REQUEST == 0 and self._status.last is not None:
                request = self._messages.VehicleCommand(
                    command=_SET_MODE, param1=1.0, param2=mode[0], param3=mode[1]
                )
                # The system id is not the number in the namespace, so ask the vehicle.
                request.target_system, request.target_component = self._status.last.system_id, 1
                request.source_system, request.source_component = 1, 1
                request.from_external = True
                self._requests.publish(request)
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
            self._on_fix(*place, np.zeros(3))


def _versioned(topic: str, kind: Any) -> str:
    """From release 1.16 on, a topic ends in the version of its message, unless that is 0."""
    version = getattr(kind, "MESSAGE_VERSION", 0)
    return f"{topic}_v{version}" if version and not re.search(r"_v\d+$", topic) else topic


PLUGIN = Px4
