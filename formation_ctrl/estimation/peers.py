"""What a bridge has heard from the team's bridges."""

from typing import NamedTuple

import numpy as np

from formation_ctrl.estimation.nearby import nearest_rows
from formation_ctrl.vector import TINY, Array, Scalar

_STOPPED_AFTER = 4.0  # timeouts, by which a vehicle that is cut off has stopped
_LONGEST_GUESS = 0.15  # s of dead reckoning; it spans the period of poses at 10 Hz


class Report(NamedTuple):
    """What N bridges say of their vehicles, in the common frame, in SI units."""

    positions: Array  # (N, 3)
    velocities: Array  # (N, 3)
    doubts: Array  # (N, 3); it may be anywhere from its position to its position plus this
    members: Array  # (N,) flags: it may be followed, and not only avoided


def reckoned(positions: Array, velocities: Array, ages: Array) -> Array:
    """Positions of these ages, carried forward to one instant so that they can be compared."""
    return positions + velocities * np.clip(ages, 0, _LONGEST_GUESS)[:, None]


class Peers:
    """The latest report on each vehicle of `teams` teams of `size`, one row each.

    A bridge node has a table of its own. Simulated bridges all hear the same, and share one.
    """

    def __init__(self, size: int, timeout: float, reaction_time: float, teams: int = 1) -> None:
        self.size = size
        self.time = np.full(size * teams, -np.inf)  # s
        positions, velocities, doubts = np.zeros((3, size * teams, 3))
        self.latest = Report(positions, velocities, doubts, np.zeros(size * teams, dtype=bool))
        self._voters = np.zeros((teams, size), dtype=bool)
        self._timeout, self._reaction_time = timeout, reaction_time

    def receive(self, rows: Array, report: Report, time: Scalar) -> None:
        """Take a report on these rows that was made at `time`, on our clock."""
        self.time[rows], self._voters.flat[rows] = time, True
        for column, values in zip(self.latest, report, strict=True):
            column[rows] = values

    def is_fresh(self, now: float) -> Array:
        """Whether each report is at most the timeout old."""
        return np.abs(now - self.time) <= self._timeout

    def at(self, now: float) -> Array:
        """The positions at `now`."""
        return reckoned(self.latest.positions, self.latest.velocities, now - self.time)

    def write_off(self, rows: Array, now: float) -> None:
        """The operator vouches for the teams of these rows as they are, without the silent ones."""
        teams = rows // self.size
        self._voters[teams] &= self.is_fresh(now).reshape(-1, self.size)[teams]

    def has_quorum(self, rows: Array, now: float) -> Array:
        """Whether each of these vehicles hears most of the voters, by dynamic linear voting.

        After a partition only one side does, so the other stops. Of equal halves, the one with the
        first voter flies on. That side then strikes off the silent ones, once they have stopped. So
        a team can lose its members one after another, down to two.
        """
        voters, fresh = self._voters, self.is_fresh(now).reshape(-1, self.size)
        heard, has_first = fresh.sum(axis=1), fresh[np.arange(len(fresh)), voters.argmax(axis=1)]
        quorate = (heard > 1) & (2 * heard + has_first > voters.sum(axis=1))
        stopped = np.abs(now - self.time) > _STOPPED_AFTER * self._timeout
        voters &= ~(quorate[:, None] & stopped.reshape(-1, self.size))
        return quorate[rows // self.size]

    def nearby(self, own: Array, rows: Array, reach: float, now: float) -> tuple[Array, Array]:
        """Offsets (N, K, 3) from `own` to the vehicles in reach, and whether they can be relied on.

        Each is to the nearest place where that vehicle may be. One that is no longer heard may
        have flown on until its own guard stopped it; while it may still be flying, nobody near it
        has a reliable scan.
        """
        latest, age, silent = self.latest, now - self.time, ~self.is_fresh(now)
        coasting = latest.velocities * (2 * self._timeout + self._reaction_time)
        doubts = np.where((silent & latest.members)[:, None], coasting, latest.doubts)
        points = np.where(np.isfinite(age)[:, None], self.at(now), np.nan)
        longest = float(np.linalg.norm(doubts, axis=1).max())
        found = nearest_rows(own, rows, points, self.size, reach + longest)
        offsets = np.where(found[..., None] < 0, np.nan, points[found] - own[:, None])
        if longest:
            ways = doubts[found]
            squares = np.maximum(np.einsum("nkc,nkc->nk", ways, ways), TINY)
            shares = np.clip(-np.einsum("nkc,nkc->nk", offsets, ways) / squares, 0.0, 1.0)
            offsets = offsets + ways * shares[..., None]
        near = np.einsum("nkc,nkc->nk", offsets, offsets) <= reach**2
        unsettled = silent & (np.abs(age) < _STOPPED_AFTER * self._timeout)
        reliable = self.has_quorum(rows, now) & ~(near & unsettled[found]).any(axis=1)
        return np.where(near[..., None], offsets, np.nan), reliable
