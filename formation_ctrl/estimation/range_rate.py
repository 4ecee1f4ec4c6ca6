"""How fast the vehicles around are closing in, from scans that do not name them."""

from collections import deque

import numpy as np

from formation_ctrl.vector import Array, Scalar, Vec

_SHORTEST, _LONGEST = 0.5, 3.0  # windows between two scans that are compared


class RangeRates:
    """Differences each vehicle's latest scan against one about `window` seconds older.

    A point is matched to the nearest of the old scan. Scans are (N, K, 3), in metres.
    """

    def __init__(self, window: float) -> None:
        self._window = window
        self._scans: deque[tuple[float, Array, Array, Array]] = deque()

    def add(self, now: float, scan: Array, times: Scalar, yaws: Array) -> None:
        """Take everyone's latest scan and its time, and how far each frame had turned by then."""
        if scan.shape[1]:
            self._scans.append((now, scan, np.broadcast_to(times, len(scan)), yaws))
        while len(self._scans) > 1 and abs(now - self._scans[1][0]) > _LONGEST * self._window:
            self._scans.popleft()

    def of(self, rows: Array, points: Array, gate: float) -> Array:
        """The rates in m/s of the distances to `points`, (M, 3), that the vehicles `rows` see.

        It is NaN for one that was not within `gate` metres of there: new, or moving fast.
        """
        _, _, latest, yaws = self._scans[-1]
        spans = latest[rows] - np.array([times[rows] for _, _, times, _ in self._scans])
        best, rates = np.abs(spans - self._window).argmin(axis=0), np.full(len(rows), np.nan)
        for index in np.unique(best):
            span, (_, scan, _, old_yaws) = spans[index], self._scans[index]
            usable = (span > _SHORTEST * self._window) & (span < _LONGEST * self._window)
            at = np.flatnonzero(usable & (best == index))
            old, turned = scan[rows[at]], (yaws - old_yaws)[rows[at]]
            moves = old - Vec.of(points[at]).yawed(turned).array()[:, None]
            squares = np.fmin(np.einsum("mkc,mkc->mk", moves, moves), np.inf)
            each, nearest = np.arange(len(at)), squares.argmin(axis=1)
            change = np.linalg.norm(points[at], axis=1) - np.linalg.norm(old[each, nearest], axis=1)
            rates[at] = np.where(squares[each, nearest] < gate**2, change / span[at], np.nan)
        return rates
