"""Steering the leader through waypoints."""

import numpy as np

from formation_ctrl.vector import Array, Vec

_CORRECTION = 1.0  # 1/s
_LEASH = 2.0  # s of travel that the point being chased may be from the vehicle


class Route:
    """Chases a point that runs along the waypoints at `speed`.

    A vehicle that is held back or carried off, as by its own take-off, starts afresh from where
    it is towards the next waypoint.
    """

    def __init__(self, waypoints: Array, speed: float, planar: bool = False) -> None:
        self._axes = np.array([1.0, 1.0, 0.0 if planar else 1.0])
        self._ahead = [point * self._axes for point in waypoints][::-1]
        self._speed = speed
        self._chased = np.full(3, np.inf)

    def step(self, position: Array, dt: float) -> Array:
        """The world velocity for a vehicle at `position`. It hovers at the last waypoint."""
        position = position * self._axes
        if np.linalg.norm(self._chased - position) > _LEASH * self._speed:
            self._chased = position
        before, budget = self._chased, self._speed * dt
        while budget > 0:
            way = self._ahead[-1] - self._chased
            length = float(np.linalg.norm(way))
            self._chased = self._chased + way * (budget / max(length, budget))
            if length > budget or len(self._ahead) == 1:
                break
            self._ahead.pop()
            budget -= length
        velocity = (self._chased - before) / dt + _CORRECTION * (before - position)
        return Vec.of(velocity).limited(self._speed).array()
