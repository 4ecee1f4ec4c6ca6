"""Flying single vehicles to points, and holding them there."""

import numpy as np

from formation_ctrl.control.route import Route
from formation_ctrl.vector import Array, Vec

_NEAR = 0.5  # of the speed limit; the integral runs below it only, which is the anti-windup


class Homing:
    """A PI loop on the positions of `count` vehicles, at the gain and limits of a route."""

    def __init__(self, count: int, route: Route, speed: float) -> None:
        self._gain = route.gain
        self.speed = min(speed, route.limits.max_climb, route.limits.max_descent)
        self._integrals = np.zeros((count, 3))

    def velocities(self, positions: Array, targets: Array, dt: float) -> Array:
        """The velocities, (N, 3) in m/s. A vehicle whose position is NaN is told to stand."""
        feedback = np.nan_to_num(self._gain * (targets - positions))
        near = np.linalg.norm(feedback, axis=1, keepdims=True) < _NEAR * self.speed
        # An eighth of the gain leaves little overshoot, which matters near a neighbour.
        self._integrals += near * feedback * (self._gain / 8 * dt)
        self._integrals = Vec.of(self._integrals).limited(self.speed).array()
        return Vec.of(feedback + self._integrals).limited(self.speed).array()
