"""What a bridge has heard from the other bridges."""

from typing import NamedTuple

import numpy as np

from formation_ctrl.estimation.nearby import nearest_rows
from formation_ctrl.estimation.tracking import Track
from formation_ctrl.vector import Array, Scalar

_STOPPED_AFTER = 4.0  # timeouts, by which a vehicle that is cut off has stopped


class Report(NamedTuple):
    """What N bridges say of their vehicles, in the common frame, in SI units."""

    positions: Array  # (N, 3)
    velocities: Array  # (N, 3)
    doubts: Array  # (N, 3); it may be anywhere from its position to its position plus this
    members: Array  # (N,) flags: it may be followed, and not only avoided


class Peers:
    """The latest report on each vehicle of `teams` teams of `size`, one row each.

    A bridge node has a table of its own. Simulated bridges all hear the same, and share one.
    """

    def __init__(self, size: int, timeout: float, reaction_time: float, teams: int = 1) -> None:
        self.size = size
        self.track = Track(size * teams)
        self.members = np.zeros(size * teams, dtype=bool)
        self._doubts = np.zeros((size * teams, 3))
        self._timeout, self._reaction_time = timeout, reaction_time

    def receive(self, rows: Array, report: Report, time: Scalar) -> None:
        """Take a report on these rows that was made at `time`, on our clock."""
        track = self.track
        track.time[rows], track.position[rows] = time, report.positions
        track.velocity[rows] = report.velocities
        self._doubts[rows], self.members[rows] = report.doubts, report.members

    def has_quorum(self, rows: Array, now: float) -> Array:
        """Whether each of these vehicles hears most of those that it has ever heard.

        After a partition only one side has, so the other stops. Of equal halves, the one with the
        first vehicle flies on.
        """
        known = np.isfinite(self.track.time).reshape(-1, self.size)
        fresh = self.track.is_fresh(now, self._timeout).reshape(-1, self.size)
        team, own = np.divmod(rows, self.size)
        heard = fresh.sum(axis=1)[team] + ~fresh[team, own]
        ever = known.sum(axis=1)[team] + ~known[team, own]
        has_first = fresh[team, 0] | (own == 0)
        return (heard > 1) & (2 * heard + has_first > ever)

    def nearby(self, own: Array, rows: Array, reach: float, now: float) -> tuple[Array, Array]:
        """Offsets (N, K, 3) from `own` to the vehicles in reach, and whether they can be relied on.

        Each is to the nearest place where that vehicle may be. One that is no longer heard may
        have flown on until its own guard stopped it; while it may still be flying, nobody near it
        has a reliable scan.
        """
        track, age = self.track, now - self.track.time
        silent = np.abs(age) > self._timeout
        coasting = track.velocity * (2 * self._timeout + self._reaction_time)
        doubts = np.where((silent & self.members)[:, None], coasting, self._doubts)
        points = np.where(np.isfinite(age)[:, None], track.at(now), np.nan)
        longest = float(np.linalg.norm(doubts, axis=1).max())
        found = nearest_rows(own, rows, points, self.size, reach + longest)
        offsets = np.where(found[..., None] < 0, np.nan, points[found] - own[:, None])
        if longest:
            ways = doubts[found]
            squares = np.maximum(np.einsum("nkc,nkc->nk", ways, ways), 1e-12)
            shares = np.clip(-np.einsum("nkc,nkc->nk", offsets, ways) / squares, 0.0, 1.0)
            offsets = offsets + ways * shares[..., None]
        near = np.einsum("nkc,nkc->nk", offsets, offsets) <= reach**2
        unsettled = silent & (age < _STOPPED_AFTER * self._timeout)
        reliable = self.has_quorum(rows, now) & ~(near & unsettled[found]).any(axis=1)
        return np.where(near[..., None], offsets, np.nan), reliable
