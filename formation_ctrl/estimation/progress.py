"""A watchdog on a climb or a descent: whether the order has any effect."""

import numpy as np

from formation_ctrl.vector import Array, Scalar

MOVED = 0.15  # m; a smaller change of height is no motion

_NOISE_BOUND = 4.0  # deviations of one pose, which the range of its smoothed heights stays under
_LEAST_EFFECT = 0.25  # of the distance that was ordered


class Progress:
    """Times how long each of `count` vehicles has made no way in the direction that it is told.

    Attributes:
        told: the m that it was told to move since it last made way.
        lost: the m that it has moved the other way meanwhile.
        least: the m that count as motion, with its sensor's noise.
    """

    def __init__(self, count: int) -> None:
        self.told, self.lost, self._time, self._start, self._furthest_back = np.zeros((5, count))
        self.least: Scalar = MOVED
        self._anew = np.ones(count, dtype=bool)

    def restart(self, which: Array) -> None:
        """Count from the next update."""
        self._anew |= which
        self.told[which] = self.lost[which] = self._time[which] = 0.0

    def update(self, places: Array, speeds: Array, noise: Scalar, dt: float) -> Array:
        """Take places in m and ordered speeds in m/s, both along the way. Returns who made way."""
        self.least = np.maximum(MOVED, _NOISE_BOUND * noise)
        # From the furthest back, so that the fall after a bounce is motion too.
        made_way = ~self._anew & (places - self._furthest_back > self.least)
        self.restart(made_way)
        self._start = np.where(self._anew, places, self._start)
        self._furthest_back = np.where(self._anew, places, np.minimum(self._furthest_back, places))
        self._anew[:], self.lost = False, self._start - places
        self._time += dt * (speeds > 0)
        self.told += dt * np.maximum(speeds, 0.0)
        return made_way

    def is_overdue(self, patience: Scalar) -> Array:
        """Whether an order that should have shown has had no effect for `patience` seconds."""
        return (self._time >= patience) & (_LEAST_EFFECT * self.told >= MOVED)
