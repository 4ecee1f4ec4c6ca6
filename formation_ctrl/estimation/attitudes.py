"""How a vehicle was turned at the time of a measurement."""

from bisect import bisect_left
from collections import deque

import numpy as np

from formation_ctrl.vector import Array

_KEPT = 400  # a second or two, at the highest rates


class Attitudes:
    """The latest rotations from a body to a frame with z up, by their stamps in seconds."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._stamps: deque[float] = deque(maxlen=_KEPT)
        self._rotations: deque[Array] = deque(maxlen=_KEPT)

    def __bool__(self) -> bool:
        return bool(self._stamps)

    @property
    def newest(self) -> Array:
        """The last one that came."""
        return self._rotations[-1]

    def add(self, stamp: float, rotation: Array) -> None:
        """Take the next. Those that are no older, as after a clock was set back, are dropped."""
        while self._stamps and self._stamps[-1] >= stamp:
            self._stamps.pop()
            self._rotations.pop()
        self._stamps.append(stamp)
        self._rotations.append(rotation)

    def at(self, stamp: float) -> Array | None:
        """Interpolated, or None if none is within the timeout. A stamp of 0 means the newest."""
        if not stamp:
            return self.newest
        after = bisect_left(self._stamps, stamp)
        before, after = max(after - 1, 0), min(after, len(self._stamps) - 1)
        since, until = abs(stamp - self._stamps[before]), abs(self._stamps[after] - stamp)
        if min(since, until) > self._timeout:
            return None
        if before == after:
            return self._rotations[after]
        # The rotation nearest to the weighted sum: the chordal mean.
        u, _, v = np.linalg.svd(until * self._rotations[before] + since * self._rotations[after])
        return u @ v
