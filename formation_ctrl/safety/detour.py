"""Steering round obstacles, so that the safety filter seldom has to stop a vehicle."""

import numpy as np

from formation_ctrl.safety.limits import LEAST_SIGHT, MARGIN, Limits
from formation_ctrl.safety.projection import limited
from formation_ctrl.vector import TINY, Array, Vec, low_pass

STUCK = "it finds no way round an obstacle, and has stopped; move the obstacle, or the team"

_TURNS = np.outer(
    np.radians([4, 8, 13, 19, 26, 34, 44, 56, 70, 86, 104, 124, 146, 170]), [-1, 1]
).ravel()
_LOOK_AHEAD = 2.5  # stopping times; the safety filter begins to brake at 2
_COURSE_WEIGHT, _ROOM_WEIGHT = 1.0, 0.25  # rad of turn that keeping its course, or room, is worth
_LOYALTY = 2.0  # rad per s² without progress, against changing sides
_STANDING = 0.1  # of the commanded speed
_STUCK_TIME = 20.0  # s without progress, or longer if it has not flown as far as it sees by then
_RETRY_TIME = 2.0  # s at a standstill before the other side, or of a free way before flying on
_NEW_DIRECTION = 0.7  # cosine


class Detour:
    """Turns each command about z to the nearest free direction, as a vector field histogram does.

    Like a bug algorithm, it keeps to one side, and looks further, the longer it makes no progress.
    One that makes no progress for long is `stuck`, and stops until the way is
    free or it is sent elsewhere. Vectors are (N, 3) in the own frame, in SI units.
    """

    def __init__(self, limits: Limits, count: int) -> None:
        self.stuck = np.zeros(count, dtype=bool)
        self._limits = limits
        self._side = np.zeros(count)  # 1 for left, -1 for right, 0 while the way is free
        self._standing = np.zeros(count)  # s
        self._trying = np.zeros(count)  # s of detour without progress
        self._progress = np.zeros(count)  # m beyond the furthest that it has been
        self._usual_speed = np.full(count, TINY)
        self._free_for = np.zeros(count)  # s for which a stuck one could have flown on
        self._stuck_towards = np.zeros((count, 3))

    def steer(self, nominal: Array, velocity: Array, points: Array, go: Array, dt: float) -> Array:
        """The commands to fly instead of `nominal`, among the obstacles' `points`, (N, M, 3)."""
        speed = np.linalg.norm(nominal, axis=1)
        ahead = nominal / np.maximum(speed, TINY)[:, None]
        self._usual_speed = low_pass(self._usual_speed, speed, dt, 1.0)
        # A command that shrinks leads to a place nearby, and what lies behind that is no matter.
        arriving = (speed < 0.9 * self._usual_speed) & ~self.stuck
        limits = self._limits
        ahead_time = _LOOK_AHEAD * limits.stopping_time(speed)
        times = np.where(arriving, ahead_time / 2, ahead_time + self._trying)
        reach = np.minimum(speed * times, 0.8 * limits.sight)
        squares = np.nan_to_num(np.einsum("nmc,nmc->nm", points, points), nan=np.inf)
        nearest = np.sqrt(squares.min(axis=1, initial=np.inf))
        width = np.minimum(limits.clearance + 2 * MARGIN, 0.95 * nearest)
        points = np.nan_to_num(points)
        blocked = go & (_room(ahead[:, None], points, squares, width)[:, 0] < reach)

        self._judge_progress(ahead, speed, velocity, blocked, dt)
        self._side *= blocked
        turns, rows = np.zeros(len(speed)), np.flatnonzero(blocked & ~self.stuck)
        if len(rows):
            options = Vec.of(ahead[rows, None]).yawed(_TURNS).array()
            room = _room(options, points[rows], squares[rows], width[rows])
            turns[rows] = self._choose(rows, options, room, reach[rows, None], velocity[rows])
        return Vec.of(nominal).yawed(turns).array() * ~self.stuck[:, None]

    def _choose(
        self, rows: Array, options: Array, room: Array, reach: Array, velocity: Array
    ) -> Array:
        """The turn with room enough that is nearest to both the command and the present course."""
        side = self._side[rows, None]
        course = limited(velocity / self._usual_speed[rows, None], 1.0)
        costs = np.abs(_TURNS) - _COURSE_WEIGHT * np.einsum("ndc,nc->nd", options, course)
        costs += _ROOM_WEIGHT * (1 - np.minimum(room / (2 * reach), 1.0))
        costs += 4 * np.pi * (room < reach) * (2 - room / reach).clip(0, 2)
        costs += (side * _TURNS < 0) * np.minimum(
            _LOYALTY * self._trying[rows, None] ** 2, 2 * np.pi
        )
        turns = _TURNS[costs.argmin(axis=1)]
        self._side[rows] = np.sign(turns)
        return turns

    def _judge_progress(
        self, ahead: Array, speed: Array, velocity: Array, blocked: Array, dt: float
    ) -> None:
        standing = blocked & (np.linalg.norm(velocity, axis=1) < _STANDING * speed)
        self._standing = np.where(standing, self._standing + dt, 0.0)
        other_side = self._standing > _RETRY_TIME
        self._side[other_side] *= -1
        self._standing[other_side] = 0.0
        self._progress += np.einsum("nc,nc->n", velocity, ahead) * dt
        sent_elsewhere = np.einsum("nc,nc->n", ahead, self._stuck_towards) < _NEW_DIRECTION
        self._free_for = (self._free_for + dt) * (self.stuck & (sent_elsewhere | ~blocked))
        afresh = (self._free_for > _RETRY_TIME) | (self._trying == 0)
        afresh |= (self._progress > self._limits.clearance) & ~self.stuck
        self._progress[afresh] = 0.0
        self._trying = self._trying * ~afresh + dt * blocked
        self._stuck_towards[~self.stuck] = ahead[~self.stuck]
        far = self._trying * speed > LEAST_SIGHT
        self.stuck = (self._trying > _STUCK_TIME) & (self.stuck | far)


def _room(directions: Array, points: Array, squares: Array, width: Array) -> Array:
    """How far a sphere of radius `width` gets along each of the directions, (N, D, 3)."""
    along = directions @ points.swapaxes(1, 2)
    chords = along**2 + (width[:, None] ** 2 - squares)[:, None]
    hit = (chords > 0) & (along > 0)
    room = np.full(along.shape, np.inf)
    room[hit] = along[hit] - np.sqrt(chords[hit])
    return room.min(axis=2, initial=np.inf)
