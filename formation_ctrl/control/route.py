"""The route follower: steers the leader through waypoints, so that no agent needs a position."""

import numpy as np

from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.vector import TINY, Array, Flag, Vec, overwrite

_CORRECTION = 1.0  # 1/s
_LEASH = 2.0  # s of travel that the point being chased may be from the vehicle


class RouteFollower:
    """Chases a point that runs along the waypoints at `speed`, for `count` leaders.

    The point moves only while the leader flies, so no waypoint is used up before the team is
    engaged. A vehicle that is held back or carried off starts afresh from where it is towards
    the next waypoint. Everything is in the world frame, in SI units.
    """

    def __init__(
        self, waypoints: Array, speed: float, timeout: float, planar: bool = False, count: int = 1
    ) -> None:
        self._axes = np.array([1.0, 1.0, 0.0 if planar else 1.0])
        self._waypoints = waypoints * self._axes
        self._speed, self._timeout = speed, timeout
        self._next = np.zeros(count, dtype=int)
        self._chased = np.full((count, 3), np.inf)
        self._stepped_at = np.full(count, -np.inf)
        self._odometry, self._flight = Freshness(timeout), Freshness(timeout)

    def hear_leader(self, flying: Flag, now: float) -> None:
        """Take whether the leader's latest command was other than an order to stop."""
        self._flight.accept(0.0, now, flying)

    def step(
        self, positions: Array, stamp: float, now: float, arrived: Flag = True
    ) -> tuple[Vec, Flag]:
        """Answer the leaders' positions, (N, 3), with their velocities and whether to send them.

        A leader hovers at the last waypoint.
        """
        usable = np.full(len(positions), self._odometry.accept(stamp, now, arrived))
        flying = usable & self._flight.is_fresh(now)
        positions = positions * self._axes
        astray = np.linalg.norm(self._chased - positions, axis=1) > _LEASH * self._speed
        before = overwrite(self._chased, positions, usable & (astray | ~flying))
        gap = now - self._stepped_at
        dt = np.where(gap <= self._timeout, np.maximum(gap, 1e-6), 1e-6)
        self._stepped_at = np.where(usable, now, self._stepped_at)
        before = overwrite(positions, before, np.isfinite(before[:, 0]))
        self._chased = self._advanced(before, self._speed * dt * flying)
        velocity = (self._chased - before) / dt[:, None] + _CORRECTION * (before - positions)
        return Vec.of(velocity).limited(self._speed), usable

    def _advanced(self, points: Array, budget: Array) -> Array:
        while (budget > 0).any():
            way = self._waypoints[self._next] - points
            length = np.linalg.norm(way, axis=1)
            points = points + way * (budget / np.maximum(np.maximum(length, budget), TINY))[:, None]
            passed = (budget > 0) & (length <= budget) & (self._next < len(self._waypoints) - 1)
            self._next += passed
            budget = (budget - length) * passed
        return points
