"""PX4 and ArduCopter behind MAVROS, launched with ``namespace:=<name>/mavros``.

Follows mavlink/mavros ``mavros/src/plugins/``: ``setpoint_velocity.cpp``, ``local_position.cpp``
and ``global_position.cpp``; and PX4/PX4-Autopilot ``src/modules/mavlink/mavlink_receiver.cpp``,
``src/modules/commander/HealthAndArmingChecks/checks/offboardCheck.cpp`` and
``docs/en/flight_modes/offboard.md``. Modes are methods here, not ``mavros_msgs`` services.
"""

from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.qos import qos_profile_sensor_data

from .arducopter import ArduCopter
from .interfaces import require_interfaces
from .kinematics import ZERO
from .vehicle import LANDING, GpsVehicle, xyz

GEOID = 47.0  # m from the ellipsoid up to sea level; MAVROS reports height above the ellipsoid


class Mavros(GpsVehicle):
    """The topics. Every vehicle calls its own frame ``map``; a command's frame_id is not read."""

    POSE_RATE = 30.0

    def __init__(self, name, *, gps_rate=10.0, state=False, **common):
        """``state=True`` adds that topic, which needs mavros_msgs."""
        super().__init__(name, **common)
        root, qos = f"/{name}/mavros", qos_profile_sensor_data
        self.armed = True
        if state:
            require_interfaces("mavros_msgs")
            from mavros_msgs.msg import State

            self._report(State(connected=True), f"{root}/state", 10, 1.0, self._fill_state)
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

    def _fill_state(self, state):
        state.armed, state.mode = self.armed, self.mode


class MavrosPx4(Mavros):
    """Holds position until `enter_offboard`. After ``timeout`` of silence it leaves that mode.

    ``mode`` is AUTO.LOITER, OFFBOARD, AUTO.LAND, or POSCTL after the failsafe.
    """

    def __init__(self, name, *, timeout=1.0, **common):
        super().__init__(name, **common)
        self.mode = "AUTO.LOITER"
        self.timeout = timeout  # COM_OF_LOSS_T

    @property
    def offboard(self):
        with self._now():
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
                self.mode = "OFFBOARD"
                self._setpoint, self._yaw_rate, self._setpoint_time = ZERO, 0.0, times[1]
            return True

    def land(self):
        with self._now():
            self.mode = "AUTO.LAND"

    def _on_command(self, message):
        vector, frame_id = xyz(message.twist.linear), message.header.frame_id
        with self._now():
            setpoint = vector if self.mode == "OFFBOARD" else None
            self._receive(vector, message.twist.angular.z, frame_id, setpoint)

    def _control(self):
        if self.mode == "OFFBOARD" and self._silence > self.timeout:
            self.mode = "POSCTL"
        if self.mode == "OFFBOARD":
            return self._setpoint, self._yaw_rate
        return LANDING if self.mode == "AUTO.LAND" else ZERO, 0.0


class MavrosArduCopter(Mavros, ArduCopter):
    """`ArduCopter` on the MAVROS topics."""

    def _on_command(self, message):
        with self._now():
            self._guide(message, xyz(message.twist.linear))
