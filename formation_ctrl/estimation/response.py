"""How far a vehicle that obeys its commands can have moved."""

import numpy as np

from formation_ctrl.vector import Array, Scalar

_LAGS = np.array([0.0, 0.5, 2.0])  # of the reaction time: a quick, a usual and a sluggish vehicle
_LEAST_GAIN, _MOST_GAIN = 0.6, 1.7  # of the commanded speed


class Response:
    """An interval observer: a bank of first-order lags whose displacements bracket the real one.

    It runs for `count` vehicles, on velocities in m/s in one frame that does not turn.
    """

    def __init__(self, count: int, reaction_time: float, now: float) -> None:
        self.command = np.zeros((count, 3))
        self._lags = np.maximum(_LAGS * reaction_time, 1e-9)[:, None, None]
        self._velocities = np.zeros((len(_LAGS), count, 3))
        self._moved = np.zeros((len(_LAGS), count, 3))
        self._time = now

    @property
    def usual(self) -> Array:
        """The displacement of a usual vehicle since `restart`, in metres."""
        return self._moved[1]

    @property
    def speed(self) -> Array:
        """The speed of a sluggish vehicle, in m/s."""
        return np.linalg.norm(self._velocities[-1], axis=1)

    def advance(self, now: float) -> None:
        """Fly on `command` until `now`."""
        dt, self._time = now - self._time, now
        if dt > 0:
            surplus, left = self._velocities - self.command, np.exp(-dt / self._lags)
            self._moved += self.command * dt + surplus * (self._lags * (1.0 - left))
            self._velocities = self.command + surplus * left

    def interval(self, pace: Scalar) -> tuple[Array, Array]:
        """The centre and half width of the displacement since `restart`, per axis, in metres.

        `pace` is the rate of the vehicle's clock: a simulated one lives faster or slower than we.
        """
        pace = np.reshape(pace, (-1, 1))
        quick = self._moved[0] * (_MOST_GAIN * np.maximum(pace, 1.0))
        weak = self._moved[-1] * (_LEAST_GAIN * np.clip(pace, 0.0, 1.0))
        low = np.minimum(np.minimum(quick, weak), self._moved.min(axis=0))
        high = np.maximum(np.maximum(quick, weak), self._moved.max(axis=0))
        return (low + high) / 2, (high - low) / 2

    def restart(self, which: Array) -> None:
        """Count the displacement of these vehicles from here."""
        self._moved *= ~which[:, None]
