"""How much a healthy vehicle moves without being told to."""

import numpy as np

from formation_ctrl.vector import Array

_MOST = 0.5  # m/s; also assumed until anything is known. More than this is no weather to fly in
_MEMORY, _BEFORE_FLIGHT = 30, 5  # samples; before a flight, its own stack may have flown it
_STEP = 0.05  # m/s by which a sample may exceed twice the level, so that a fault raises it slowly


class Gusts:
    """The running mean of each vehicle's unexplained speed: gusts, and a wandering fix. In m/s."""

    def __init__(self, count: int) -> None:
        self.level = np.full(count, _MOST)
        self.mean, self._count = np.zeros(count), np.zeros(count)

    def forget(self, which: Array) -> None:
        """Nothing is known of these vehicles' weather."""
        self.level[which], self.mean[which], self._count[which] = _MOST, 0.0, 0.0

    def add(self, speeds: Array, which: Array, engaged: Array) -> None:
        """Take a sample for the vehicles that are flagged."""
        speeds = np.minimum(speeds, np.where(engaged, 2 * self.level + _STEP, _MOST))
        self._count = np.minimum(self._count + which, np.where(engaged, _MEMORY, _BEFORE_FLIGHT))
        count = np.maximum(self._count, 1)
        self.mean += (speeds - self.mean) * which / count
        # A few samples may all be from one lull.
        wary = np.minimum(self.mean * (1 + _BEFORE_FLIGHT / count), _MOST)
        self.level = np.where(self._count > 1, wary, _MOST)
