"""ArduCopter's guided mode, which is the same behind MAVROS and behind DDS.

Follows ArduPilot/ardupilot ``ArduCopter/mode_guided.cpp``, ``AP_ExternalControl_Copter.cpp`` and
``Parameters.cpp`` (GUID_TIMEOUT); and ``libraries/AP_BattMonitor/AP_BattMonitor_Backend.cpp``.
"""

from .kinematics import ZERO
from .vehicle import GpsVehicle, xyz


class ArduCopter(GpsVehicle):
    """Obeys velocities in ``mode`` GUIDED, where a take-off leaves it, and stops on silence.

    Any velocity, even zero, ends a take-off where it is, and none lifts a landed vehicle.
    ``failsafes`` has the numbers of those that are on. The share of its battery leaves out what
    was ``used_before`` it was switched on, which only the voltage shows.
    """

    def __init__(self, name, *, mode="GUIDED", timeout=3.0, **common):
        super().__init__(name, **common)
        self.mode = mode
        self.timeout = timeout
        self.failsafes, self.used_before = [], 0.0
        self._takeoff_height = None

    def set_mode(self, mode):
        """GUIDED obeys and LAND descends. Any other mode holds position."""
        with self._now():
            self.mode, self._takeoff_height = mode, None
            self._setpoint, self._yaw_rate = ZERO, 0.0

    def take_off(self, height):
        with self._now():
            self.set_mode("GUIDED")
            self._arm(True)
            self._takeoff_height = self._body.ground + height

    def land(self):
        self.set_mode("LAND")

    def _amend_battery(self, state):
        if state.present:
            state.percentage += self.used_before
            state.voltage = 10.2 + 2.4 * self.battery

    def _on_take_off(self, height):
        """Says whether it is granted."""
        with self._now():
            if granted := self.mode == "GUIDED" and self.armed and self._body.grounded:
                self.take_off(height)
            return granted

    def _on_arming(self, armed):
        with self._now():
            return not (armed and self.mode == "LAND") and self._arm(armed)

    def _guide(self, message, velocity):
        """Take a TwistStamped that means the world ``velocity``, or None if it means nothing."""
        if self.mode != "GUIDED":
            velocity = None
        if velocity is not None:
            self._takeoff_height = None
        twist = message.twist
        self._receive(xyz(twist.linear), twist.angular.z, message.header.frame_id, velocity)

    def _control(self):
        if self.mode == "LAND":
            return self._land()
        if self._takeoff_height is not None:
            return self._climb_to(self._takeoff_height)
        if self._body.grounded or self._silence > self.timeout:
            return ZERO, 0.0
        return self._setpoint, self._yaw_rate
