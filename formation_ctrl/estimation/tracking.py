"""Where vehicles are now, from positions that come at their own pace."""

import numpy as np

from formation_ctrl.vector import Array, Flag, Scalar, overwrite

_VELOCITY_WINDOW = 0.08  # s at least, so that jitter in arrival is not taken for speed
_LONGEST_GUESS = 0.15  # s
_JUMP_SPEED = 20.0  # m/s, above which a step is an estimator's reset and no motion


class Track:
    """The last positions of `count` vehicles, carried forward so that they can be compared."""

    def __init__(self, count: int = 1) -> None:
        self.time = np.full(count, -np.inf)  # s
        self.position = np.zeros((count, 3))  # m
        self.velocity = np.zeros((count, 3))  # m/s
        self._before = self.time, self.position

    def add(self, time: Scalar, position: Array, which: Flag = True) -> None:
        """Take new positions of the vehicles that are flagged."""
        self.time = np.where(which, time, self.time)
        self.position = overwrite(self.position, position, which)
        span = np.where(which, time, 0.0) - self._before[0]
        due = which & (np.abs(span) >= _VELOCITY_WINDOW)
        velocity = (self.position - self._before[1]) / np.where(due, span, 1.0)[:, None]
        velocity *= np.linalg.norm(velocity, axis=1, keepdims=True) < _JUMP_SPEED
        self.velocity = overwrite(self.velocity, velocity, due)
        self._before = (
            np.where(due, time, self._before[0]),
            overwrite(self._before[1], self.position, due),
        )

    def is_fresh(self, now: float, timeout: float) -> Array:
        """Whether each position is at most `timeout` seconds old."""
        return np.abs(now - self.time) <= timeout

    def at(self, now: float) -> Array:
        """The positions at `now`, by dead reckoning over a short time at most."""
        return self.position + self.velocity * np.clip(now - self.time, 0, _LONGEST_GUESS)[:, None]
