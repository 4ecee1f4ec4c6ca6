"""Steering the leader through waypoints."""

import numpy as np

from formation_ctrl.vector import Array

_CORRECTION = 1.0  # 1/s
_LEASH = 2.0  # s of travel that the point being chased may be ahead of a vehicle held back


class Route:
    """Chases a point that runs along the waypoints at `speed`, from where the vehicle starts."""

    def __init__(self, waypoints: Array, speed: float, planar: bool = False) -> None:
        self._ahead = [np.array(point, dtype=float) for point in waypoints][::-1]
        self._speed = speed
        self._axes = np.array([1.0, 1.0, 0.0 if planar else 1.0])
        self._chased: Array | None = None

    def step(self, position: Array, dt: float) -> Array:
        """The world velocity for a vehicle at `position`. It hovers at the last waypoint."""
        before = position.copy() if self._chased is None else self._chased
        lead = (before - position) * self._axes
        chased, budget = before, self._speed * dt
        while self._ahead and budget > 0 and np.linalg.norm(lead) <= _LEASH * self._speed:
            way = (self._ahead[-1] - chased) * self._axes
            length = float(np.linalg.norm(way))
            if length <= budget:
                self._ahead.pop()
                chased = chased + way
            else:
                chased = chased + way * (budget / length)
            budget -= length
        self._chased = chased
        velocity = (chased - before) / dt + _CORRECTION * lead
        return velocity * min(1.0, self._speed / max(float(np.linalg.norm(velocity)), 1e-12))
