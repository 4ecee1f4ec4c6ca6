"""The route follower: steers the leader through waypoints, so that no agent needs a position."""

import numpy as np

from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.vector import TINY, Array, Flag, Vec, overwrite

ACCELERATION = 0.6  # m/s², by default

_CORRECTION = 1.0  # 1/s
_LEASH = 2.0  # s of travel that the point being chased may be from the vehicle
_CORNER_STEP = 0.3  # s of acceleration that a corner may take at once
_STRAGGLE, _WAIT = 0.75, 1.75  # m beyond its distance, from which the route slows, and stands


def waypoint_speeds(waypoints: Array, speed: float, acceleration: float) -> Array:
    """The speed in m/s at which each waypoint can be passed, by look-ahead from the last one."""
    legs = np.diff(waypoints, axis=0)
    lengths = np.linalg.norm(legs, axis=1)
    directions = legs / np.maximum(lengths, TINY)[:, None]
    turns = np.maximum(np.linalg.norm(np.diff(directions, axis=0), axis=1), TINY)
    on_curve = np.sqrt(acceleration * np.minimum(lengths[1:], lengths[:-1]) / turns)
    speeds = np.zeros(len(waypoints))
    speeds[1:-1] = np.minimum(np.minimum(acceleration * _CORNER_STEP / turns, on_curve), speed)
    speeds[:-1][:1] = speed
    for at in reversed(range(len(legs))):
        speeds[at] = min(speeds[at], np.sqrt(speeds[at + 1] ** 2 + 2 * acceleration * lengths[at]))
    return speeds


class RouteFollower:
    """Chases a point that runs along the waypoints at up to `speed`, for `count` leaders.

    The point keeps to `acceleration`, so it slows down for corners. It moves only while the leader
    flies, so no waypoint is used up before the team is engaged. A vehicle that is held back or
    carried off starts afresh from where it is. Everything is in the world frame, in SI units.
    """

    def __init__(
        self,
        waypoints: Array,
        speed: float,
        timeout: float,
        planar: bool = False,
        count: int = 1,
        acceleration: float = ACCELERATION,
    ) -> None:
        self.pace = np.ones(count)  # of its speed; less while it waits for the team
        self._axes = np.array([1.0, 1.0, 0.0 if planar else 1.0])
        self._waypoints = waypoints * self._axes
        self._passing = waypoint_speeds(self._waypoints, speed, acceleration)
        self._top_speed, self._acceleration, self._timeout = speed, acceleration, timeout
        self._next = np.zeros(count, dtype=int)
        self._chased = np.full((count, 3), np.inf)
        self._speed = np.zeros(count)
        self._stepped_at = np.full(count, -np.inf)
        self._odometry, self._flight = Freshness(timeout), Freshness(timeout)

    def hear_leader(self, flying: Flag, now: float) -> None:
        """Take whether the leader's latest command was other than an order to stop."""
        self._flight.accept(0.0, now, flying)

    def hear_team(self, distances: Array, wanted: Array) -> Array:
        """Take how far each member is from its leader, (N, team), and how far it belongs.

        A vehicle at NaN, which is lost or has failed, is not waited for. Returns who is last.
        """
        behind = np.nan_to_num(distances - wanted)
        self.pace = np.clip((_WAIT - behind.max(axis=1)) / (_WAIT - _STRAGGLE), 0.0, 1.0)
        return behind.argmax(axis=1)

    def step(
        self, positions: Array, stamp: float, now: float, arrived: Flag = True
    ) -> tuple[Vec, Flag]:
        """Answer the leaders' positions, (N, 3), with their velocities and whether to send them.

        A leader hovers at the last waypoint.
        """
        usable = np.full(len(positions), self._odometry.accept(stamp, now, arrived))
        flying = usable & self._flight.is_fresh(now)
        positions = positions * self._axes
        astray = np.linalg.norm(self._chased - positions, axis=1) > _LEASH * self._top_speed
        before = overwrite(self._chased, positions, usable & (astray | ~flying))
        before = overwrite(positions, before, np.isfinite(before[:, 0]))
        gap = now - self._stepped_at
        dt = np.where(gap <= self._timeout, np.maximum(gap, 1e-6), 1e-6)
        self._stepped_at = np.where(usable, now, self._stepped_at)

        change = self._acceleration * dt
        wanted = np.clip(self._top_speed * self.pace, self._speed - change, self._speed + change)
        speed = np.minimum(wanted, self._braking_speed(before)) * (flying & (gap <= self._timeout))
        self._speed = np.where(usable, speed, self._speed)
        self._chased = self._advanced(before, speed * dt)
        velocity = (self._chased - before) / dt[:, None] + _CORRECTION * (before - positions)
        return Vec.of(velocity).limited(self._top_speed), usable

    def _braking_speed(self, points: Array) -> Array:
        way = self._waypoints[self._next] - points
        left, passing = np.linalg.norm(way, axis=1), self._passing[self._next]
        if len(self._waypoints) > 1:  # the first corner's angle depends on where it comes from
            onward = Vec.of(self._waypoints[1] - self._waypoints[0]).unit()
            turn = np.maximum((Vec.of(way).unit() - onward).norm(), TINY)
            first = np.minimum(self._acceleration * _CORNER_STEP / turn, passing)
            passing = np.where(self._next == 0, first, passing)
        return np.sqrt(passing**2 + 2 * self._acceleration * left)

    def _advanced(self, points: Array, budget: Array) -> Array:
        while (budget > 0).any():
            way = self._waypoints[self._next] - points
            length = np.linalg.norm(way, axis=1)
            points = points + way * (budget / np.maximum(np.maximum(length, budget), TINY))[:, None]
            passed = (budget > 0) & (length <= budget) & (self._next < len(self._waypoints) - 1)
            self._next += passed
            budget = (budget - length) * passed
        return points
