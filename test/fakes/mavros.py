"""PX4 and ArduCopter behind MAVROS, launched with ``namespace:=<name>/mavros``.

Follows mavlink/mavros ``mavros/src/plugins/``: ``setpoint_velocity.cpp``, ``local_position.cpp``
and ``global_position.cpp``; and PX4/PX4-Autopilot ``src/modules/mavlink/mavlink_receiver.cpp``,
``src/modules/mavlink/streams/`` (``ALTITUDE.hpp``, ``HEARTBEAT.hpp``),
``src/modules/commander/HealthAndArmingChecks/checks/offboardCheck.cpp`` and
``docs/en/flight_modes/offboard.md``. For the services, ``command.cpp`` and ``sys_status.cpp``.
"""

from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.qos import qos_profile_sensor_data

from .arducopter import ArduCopter
from .interfaces import require_interfaces
from .px4_modes import Px4Modes
from .vehicle import GpsVehicle, xyz

GEOID = 47.0  # m from the ellipsoid up to sea level; MAVROS reports height above the ellipsoid
WEATHER = 12.0  # m by which a barometer is off
BATTERY = 1 << 25  # MAV_SYS_STATUS_SENSOR_BATTERY


class Mavros(GpsVehicle):
    """The topics. Every vehicle calls its own frame ``map``; a command's frame_id is not read.

    The next ``lost_modes`` requests for a mode are sent, and never reach the autopilot.
    """

    POSE_RATE = 30.0

    def __init__(self, name, *, gps_rate=10.0, state=False, **common):
        """``state=True`` adds that topic and the services, which need mavros_msgs."""
        super().__init__(name, **common)
        self.lost_modes = 0
        root, qos = f"/{name}/mavros", qos_profile_sensor_data
        self._report_battery(f"{root}/battery", qos, -0.01)
        if state:
            require_interfaces("mavros_msgs")
            self._connect(root)
        self._stream_pose(PoseStamped(), f"{root}/local_position/pose", qos, "map")
        self._stream_fix(
            f"{root}/global_position/global",
            qos,
            "base_link",
            gps_rate,
            geoid=GEOID,
            height_digits=3,
        )
        self.create_subscription(
            TwistStamped, f"{root}/setpoint_velocity/cmd_vel", self._on_command, qos
        )

    def _connect(self, root):
        from mavros_msgs.msg import State
        from mavros_msgs.srv import CommandBool, CommandTOL, SetMode

        def serve(kind, name, verdict, obey):
            def answer(request, response):
                with self._now():
                    setattr(response, verdict, obey(request))
                return response

            self.create_service(kind, f"{root}/{name}", answer)

        def set_mode(request):
            if self.lost_modes:
                self.lost_modes -= 1
            else:
                self._on_mode(request.custom_mode)
            return True  # which means only that it was sent

        self._report(State(connected=True), f"{root}/state", 10, 1.0, self._fill_state)
        serve(SetMode, "set_mode", "mode_sent", set_mode)
        serve(CommandBool, "cmd/arming", "success", lambda request: self._on_arming(request.value))
        serve(CommandTOL, "cmd/takeoff", "success", self._on_takeoff)

    def _fill_state(self, state):
        state.armed, state.mode, state.system_status = self.armed, self.mode, self._system_status()


class MavrosPx4(Mavros, Px4Modes):
    """`Px4Modes` on the MAVROS topics, where the set-points themselves are the stream."""

    HOLD, TAKEOFF, LAND, RTL = "AUTO.LOITER", "AUTO.TAKEOFF", "AUTO.LAND", "AUTO.RTL"

    @property
    def offboard(self):
        return self.mode == "OFFBOARD"

    def enter_offboard(self):
        """Ask for offboard mode; True if granted.

        It needs the 2 Hz stream of PX4's manual. The firmware itself settles for one setpoint
        younger than ``timeout``.
        """
        with self._now():
            times = [command.time for command in self.commands[-2:]]
            if len(times) < 2 or max(times[1] - times[0], self._time - times[1]) > 0.5:
                return False
            if self.mode != "OFFBOARD":
                self.set_mode("OFFBOARD")
            return True

    def _connect(self, root):
        from mavros_msgs.msg import Altitude, ExtendedState

        def fill_altitude(altitude):
            true = self.datum[2] + self._body.position[2]
            altitude.monotonic = true + WEATHER
            altitude.amsl = true if self.gps_fix else altitude.monotonic

        def fill_extended(state):
            flying = {self.TAKEOFF: 3, self.LAND: 4}.get(self._mode, 2)
            state.landed_state = 1 if self._body.grounded else flying

        super()._connect(root)
        self._report(Altitude(), f"{root}/altitude", qos_profile_sensor_data, 2.0, fill_altitude)
        self._report(ExtendedState(), f"{root}/extended_state", 10, 1.0, fill_extended)

    def _system_status(self):
        return 3 if not self.armed else 5 if self.failsafe else 4

    def _on_mode(self, mode):
        if mode == "OFFBOARD":
            self.enter_offboard()
        elif mode in (self.HOLD, self.LAND):
            self.set_mode(mode)

    def _on_arming(self, armed):
        return self._arm(armed)

    def _on_takeoff(self, request):
        self._take_off(request.yaw, request.latitude, request.longitude, request.altitude)
        return True

    def _on_command(self, message):
        vector, frame_id = xyz(message.twist.linear), message.header.frame_id
        with self._now():
            self._streamed_at = self._time
            setpoint = vector if self._mode == "OFFBOARD" else None
            self._receive(vector, message.twist.angular.z, frame_id, setpoint)


class MavrosArduCopter(Mavros, ArduCopter):
    """`ArduCopter` on the MAVROS topics. As by default, it sends no ``extended_state``.

    ``sys_status=False`` leaves out that topic, which older releases of MAVROS lack. It follows
    ArduPilot/ardupilot ``libraries/GCS_MAVLink/GCS.cpp``.
    """

    def __init__(self, name, *, sys_status=True, **common):
        self._has_sys_status = sys_status
        super().__init__(name, **common)

    def _connect(self, root):
        from mavros_msgs.msg import SysStatus

        def fill(status):
            status.sensors_enabled = 0 if self.battery is None else BATTERY
            status.sensors_health = 0 if 22 in self.failsafes else status.sensors_enabled

        super()._connect(root)
        if self._has_sys_status:
            self._report(SysStatus(), f"{root}/sys_status", 10, 1.0, fill)

    def _system_status(self):
        return 5 if self.failsafes else 3 if self._body.grounded else 4

    def _on_mode(self, mode):
        if mode in ("GUIDED", "LAND"):
            self.set_mode(mode)

    def _on_takeoff(self, request):
        return self._on_take_off(request.altitude)

    def _on_command(self, message):
        with self._now():
            self._guide(message, xyz(message.twist.linear))
