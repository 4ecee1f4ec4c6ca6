"""Flying single vehicles to points, and holding them there."""

import numpy as np

from formation_ctrl.control.flight_machine import WIND
from formation_ctrl.control.route import Route
from formation_ctrl.vector import Array, Vec


class Homing:
    """A PI loop on the positions of `count` vehicles, at the gain and limits of a route.

    The integral term cancels the wind, so `speed` is the limit over the ground.
    """

    def __init__(self, count: int, route: Route, speed: float) -> None:
        self._gain = route.gain
        self.speed = min(speed, route.limits.max_climb, route.limits.max_descent)
        self._integrals = np.zeros((count, 3))

    def velocities(self, positions: Array, targets: Array, dt: float) -> Array:
        """The velocities, (N, 3) in m/s. A vehicle whose position is NaN is told to stand."""
        feedback = np.nan_to_num(self._gain * (targets - positions))
        # The anti-windup: an error beyond what the wind can cause is a way still to be flown.
        near = np.linalg.norm(feedback, axis=1, keepdims=True) < WIND
        # A quarter of the gain damps the integral term critically.
        self._integrals += near * feedback * (self._gain / 4 * dt)
        self._integrals = Vec.of(self._integrals).limited(WIND).array()
        return Vec.of(feedback).limited(self.speed).array() + self._integrals
