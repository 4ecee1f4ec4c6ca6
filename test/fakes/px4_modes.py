"""PX4's flight modes and failsafes, which are the same behind MAVROS and behind DDS.

Follows PX4/PX4-Autopilot ``src/modules/commander/``: ``Commander.cpp``, ``UserModeIntention.cpp``
and ``failsafe/``; ``src/modules/navigator/takeoff.cpp``; and ``FlightTaskAuto.cpp``.
"""

import math

from .kinematics import ZERO
from .vehicle import GpsVehicle

DEFAULT_TAKE_OFF = 2.5  # m; MIS_TAKEOFF_ALT


class Px4Modes(GpsVehicle):
    """``mode`` is the ``intention`` of whoever selected one last, unless a failsafe overrides it.

    After ``timeout`` without the stream, offboard mode falls back to POSCTL, and comes back with
    the stream. Any selection takes the vehicle from a failsafe that `fail` has started.
    A ``warning`` changes no mode, but sets ``failsafe``, as in release 1.14.
    """

    HOLD, TAKEOFF, LAND, RTL = "HOLD", "TAKEOFF", "LAND", "RTL"

    def __init__(self, name, *, timeout=1.0, **common):
        super().__init__(name, **common)
        self.timeout = timeout  # COM_OF_LOSS_T
        self.intention = self.HOLD
        self.took_over = self.warning = False
        self._action, self._top = None, None
        self._streamed_at = -math.inf

    @property
    def mode(self):
        with self._now():
            return self._mode

    @property
    def failsafe(self):
        return self.warning or self._action is not None or self._mode != self.intention

    def set_mode(self, mode):
        with self._now():
            self.took_over |= self._action is not None
            self.intention, self._action = mode, None
            self._setpoint, self._yaw_rate = ZERO, 0.0

    def fail(self, action=None):
        """Start a failsafe in the mode ``action``. By default a return, which here only hovers."""
        with self._now():
            self._action = action or self.RTL

    def land(self):
        self.set_mode(self.LAND)

    @property
    def _mode(self):
        lost = self.intention == "OFFBOARD" and self._time - self._streamed_at > self.timeout
        return self._action or ("POSCTL" if lost else self.intention)

    def _take_off(self, yaw, latitude, longitude, altitude):
        """Selects the mode, and does not arm.

        The altitude is above sea level, or with no global position above its own origin.
        """
        self.set_mode(self.TAKEOFF)
        self._body.crashed |= not all(map(math.isnan, (yaw, latitude, longitude)))  # it flies off
        here = self._body.position[2]
        zero, start = (-self.datum[2], here) if self.gps_fix else (self.origin[2],) * 2
        self._top = max(start + DEFAULT_TAKE_OFF if math.isnan(altitude) else zero + altitude, here)

    def _control(self):
        mode = self._mode
        if mode == self.LAND:
            return self._land()
        if self._body.grounded and not self.armed:
            return ZERO, 0.0
        if mode == "OFFBOARD":
            self._top = None
            return self._setpoint, self._yaw_rate  # a set-point has no timeout of its own
        if mode == self.TAKEOFF and self._body.position[2] > self._top - 0.3:
            self.intention = self.HOLD  # which flies the rest of the way
        if self._top is not None and mode in (self.TAKEOFF, self.HOLD):
            return self._climb_to(self._top)
        return ZERO, 0.0
