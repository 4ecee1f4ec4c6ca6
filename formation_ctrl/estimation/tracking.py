"""Where a vehicle is now, from poses that come at their own pace."""

from math import inf

import numpy as np

from formation_ctrl.vector import Array

_VELOCITY_WINDOW = 0.08  # s at least, so that jitter in arrival is not taken for speed
_LONGEST_GUESS = 0.15  # s
_JUMP_SPEED = 20.0  # m/s, above which a step is an estimator's reset and no motion


class Track:
    """The last position, carried forward so that slow and fast sources can be compared."""

    def __init__(self) -> None:
        self.time = -inf
        self.position = np.zeros(3)
        self.velocity = np.zeros(3)
        self._before = self.time, self.position

    def add(self, time: float, position: Array, velocity: Array | None = None) -> None:
        self.time, self.position = time, position
        span = time - self._before[0]
        if velocity is None and abs(span) >= _VELOCITY_WINDOW:
            velocity = (position - self._before[1]) / span
            self._before = time, position
        if velocity is not None:
            self.velocity = velocity if np.linalg.norm(velocity) < _JUMP_SPEED else np.zeros(3)

    def is_fresh(self, now: float, timeout: float) -> bool:
        return abs(now - self.time) <= timeout

    def at(self, now: float) -> Array:
        return self.position + self.velocity * min(max(now - self.time, 0.0), _LONGEST_GUESS)
