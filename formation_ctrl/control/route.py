"""The route follower: steers the leader through waypoints, so that no agent needs a position."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from formation_ctrl.control.settings import ACCELERATION
from formation_ctrl.dynamics import IDEAL, Dynamics
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.vector import TINY, Array, Flag, Vec, is_usable, overwrite

_LEASH = 2.0  # time constants of travel that the point being chased may be from the vehicle
_CORNER_STEP = 0.3  # s of acceleration that a corner may take at once
_STRAGGLE, _WAIT = 0.5, 1.2  # spacings beyond its distance, from which the route slows, and stands


@dataclass(frozen=True, eq=False)
class Route:
    """Waypoints, (M, 3) in metres, and the speeds and the acceleration to keep to, in SI units."""

    waypoints: Array
    speed: float
    acceleration: float = ACCELERATION
    limits: Dynamics = IDEAL  # on climb and descent, with the leader's lag and delay
    gain: float = 1.0  # 1/s at which the leader is pulled back on to the route

    def speed_along(self, ways: Array) -> Array:
        """The top speed along each of these vectors."""
        rise = ways[:, 2] / np.maximum(np.linalg.norm(ways, axis=1), TINY)
        slowness = np.maximum(rise / self.limits.max_climb, -rise / self.limits.max_descent)
        return 1 / np.maximum(slowness, 1 / self.speed)

    @cached_property
    def passing(self) -> Array:
        """The speed at which each waypoint can be passed, by look-ahead from the last one."""
        legs, acceleration = np.diff(self.waypoints, axis=0), self.acceleration
        lengths = np.linalg.norm(legs, axis=1)
        directions = legs / np.maximum(lengths, TINY)[:, None]
        turns = np.maximum(np.linalg.norm(np.diff(directions, axis=0), axis=1), TINY)
        on_curve = np.sqrt(acceleration * np.minimum(lengths[1:], lengths[:-1]) / turns)
        speeds = np.append(self.speed_along(legs), 0.0)
        speeds[1:-1] = np.minimum.reduce(
            [speeds[1:-1], acceleration * _CORNER_STEP / turns, on_curve]
        )
        for at in reversed(range(len(legs))):
            speeds[at] = min(
                speeds[at], np.sqrt(speeds[at + 1] ** 2 + 2 * acceleration * lengths[at])
            )
        return speeds

    def duration(self, start: Array) -> float:
        """Seconds that the route takes from `start`, or somewhat more, if nothing holds it up."""
        legs = np.diff([start, *self.waypoints], axis=0)
        lengths, tops = np.linalg.norm(legs, axis=1), self.speed_along(legs)
        ends = np.minimum(np.append(0.0, self.passing[:-1]), self.passing)
        ends[1:2] = 0.0  # the first corner may be sharp
        peaks = np.minimum(tops, np.sqrt(ends**2 + self.acceleration * lengths)) + TINY
        ramps = np.maximum(peaks - ends, 0.0) ** 2 / (self.acceleration * peaks)
        return float((lengths / peaks + ramps).sum())


class RouteFollower:
    """Chases a point that runs along a route, for `count` leaders.

    The point keeps to the acceleration, so it slows for corners. It moves only while the leader
    flies, so no waypoint is used up before the team is engaged. A vehicle that is held back or
    carried off starts afresh from where it is. Everything is in the world frame, in SI units.
    """

    def __init__(self, route: Route, timeout: float, planar: bool = False, count: int = 1) -> None:
        self.pace = np.ones(count)  # of its speed; less while it waits for the team
        self._axes = np.array([1.0, 1.0, 0.0 if planar else 1.0])
        self._timeout = timeout
        self._chased = np.full((count, 3), np.inf)
        self._speed = np.zeros(count)
        self._stepped_at = np.full(count, -np.inf)
        self._odometry, self._flight = Freshness(timeout), Freshness(timeout)
        self._route = replace(route, waypoints=route.waypoints * self._axes)
        self._next = np.zeros(count, dtype=int)

    @property
    def is_spent(self) -> Array:
        """Whether the point that each leader chases has reached the last waypoint."""
        waypoints = self._route.waypoints
        arrived = np.linalg.norm(self._chased - waypoints[-1], axis=1) < 1e-3
        return arrived & (self._next == len(waypoints) - 1)

    @property
    def passed(self) -> Array:
        """How many waypoints lie behind each leader, not counting the last of the route."""
        return self._next

    def left(self, positions: Array) -> Array:
        """The metres of the route that lie before leaders at these positions."""
        waypoints = self._route.waypoints
        legs = np.linalg.norm(np.diff(waypoints, axis=0), axis=1)
        onward = np.append(legs[::-1].cumsum()[::-1], 0.0)[self._next]
        return onward + np.linalg.norm(waypoints[self._next] - positions * self._axes, axis=1)

    def hear_leader(self, flying: Flag, now: float) -> None:
        """Take whether the leader's latest command was other than an order to stop."""
        self._flight.accept(0.0, now, flying)

    def hear_team(self, distances: Array, wanted: Array) -> Array:
        """Take how far each member is from its leader, (N, team), and how far it belongs.

        A vehicle at NaN, which is lost or has failed, is not waited for. Returns who is last.
        """
        spacing = np.where(wanted > 0, wanted, np.inf).min(axis=-1, keepdims=True)
        behind = np.nan_to_num((distances - wanted) / spacing, posinf=0.0)
        self.pace = np.clip((_WAIT - behind.max(axis=1)) / (_WAIT - _STRAGGLE), 0.0, 1.0)
        return behind.argmax(axis=1)

    def step(
        self, positions: Array, stamp: float, now: float, arrived: Flag = True
    ) -> tuple[Vec, Flag]:
        """Answer the leaders' positions, (N, 3), with their velocities and whether to send them.

        A leader hovers at the last waypoint. If the clock is set back, the route begins again.
        """
        route, finite = self._route, is_usable(Vec.of(positions))
        usable = np.full(len(positions), self._odometry.accept(stamp, now, arrived & finite))
        gap = now - self._stepped_at
        self._next[gap < 0] = 0
        flying = usable & self._flight.is_fresh(now) & (gap >= 0)
        positions = np.where(finite[:, None], positions, 0.0) * self._axes
        leash = _LEASH * route.speed / route.gain
        astray = np.linalg.norm(self._chased - positions, axis=1) > leash
        before = overwrite(self._chased, positions, usable & (astray | ~flying))
        before = overwrite(positions, before, np.isfinite(before[:, 0]))
        dt = np.where(gap <= self._timeout, np.maximum(gap, 1e-6), 1e-6)
        self._stepped_at = np.where(usable, now, self._stepped_at)

        way, change = route.waypoints[self._next] - before, route.acceleration * dt
        wanted = np.clip(
            route.speed_along(way) * self.pace, self._speed - change, self._speed + change
        )
        braking = self._braking_speed(way)
        speed = np.minimum(wanted, braking) * (flying & (gap <= self._timeout))
        self._speed = np.where(usable, speed, self._speed)
        self._chased = self._advanced(before, speed * dt)
        # A vehicle that lags must be told to brake that much sooner, or it overshoots.
        sooner = (route.limits.lag + route.limits.delay) * route.acceleration * (braking < wanted)
        ahead = (self._chased - before) / dt[:, None] * (1 - sooner / (speed + TINY))[:, None]
        return Vec.of(ahead + route.gain * (before - positions)).limited(route.speed), usable

    def _braking_speed(self, ways: Array) -> Array:
        route = self._route
        left, passing = np.linalg.norm(ways, axis=1), route.passing[self._next]
        if len(route.waypoints) > 1:  # the first corner's angle depends on where it comes from
            onward = Vec.of(route.waypoints[1] - route.waypoints[0]).unit()
            turn = np.maximum((Vec.of(ways).unit() - onward).norm(), TINY)
            first = np.minimum(route.acceleration * _CORNER_STEP / turn, passing)
            passing = np.where(self._next == 0, first, passing)
        return np.sqrt(passing**2 + 2 * route.acceleration * left)

    def _advanced(self, points: Array, budget: Array) -> Array:
        waypoints = self._route.waypoints
        while (budget > 0).any():
            way = waypoints[self._next] - points
            length = np.linalg.norm(way, axis=1)
            points = points + way * (budget / np.maximum(np.maximum(length, budget), TINY))[:, None]
            passed = (budget > 0) & (length <= budget) & (self._next < len(waypoints) - 1)
            self._next += passed
            budget = (budget - length) * passed
        return points
