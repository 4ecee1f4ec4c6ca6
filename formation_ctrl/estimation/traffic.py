"""The velocities of the vehicles around, from scans that do not name them."""

import numpy as np

from formation_ctrl.estimation.track import Track
from formation_ctrl.vector import Array, Vec

SMOOTHING = (
    0.1  # s; the least that keeps a guard steady on a vehicle that is quicker than its model
)


class Traffic:
    """One `Track` for each point of `count` vehicles' scans, matched to the nearest prediction.

    Scans are (N, K, 3), in metres in each vehicle's own frame, with NaN where there is nobody.
    """

    def __init__(self, count: int, separation: float, max_speed: float) -> None:
        self.scan = np.zeros((count, 0, 3))
        self.velocities = np.zeros((count, 0, 3))  # m/s over the ground; zero while in doubt
        self._separation, self._max_speed = separation, max_speed
        self._track = Track(SMOOTHING)
        self._cells = np.zeros(0, dtype=int)  # each track's index in the scan, by columns
        self._moved, self._turned = np.zeros((count, 3)), np.zeros(count)  # since the last scan
        self._scanned_at = np.full(count, -np.inf)

    def move(self, moved: Array, turned: Array | float) -> None:
        """The vehicles have `moved`, (N, 3), and their frames have `turned` about z, in radians."""
        self._moved, self._turned = self._moved + moved, self._turned + turned

    def see(self, scan: Array, time: Array, arrived: Array) -> None:
        """Take the scans that have `arrived`, which were made at `time`."""
        track, old_width = self._track, self.scan.shape[1]
        dt = np.clip(np.where(arrived, time, 0.0) - self._scanned_at, 0.0, 60.0) * arrived
        rows = self._cells % len(self.scan)
        track.predict(dt[rows], Vec(*(self._moved.T * arrived).take(rows, axis=1)))
        if self._turned.any():
            track.turn(-(self._turned * arrived)[rows])
        self._moved, self._turned = self._moved * ~arrived[:, None], self._turned * ~arrived
        self._scanned_at = np.where(arrived, time, self._scanned_at)

        if not arrived.all():
            width = max(scan.shape[1], old_width)
            scan = np.where(
                arrived[:, None, None], _widened(scan, width), _widened(self.scan, width)
            )
        self.scan, self.velocities = scan, np.zeros_like(scan)
        cells = np.flatnonzero(np.isfinite(scan[..., 0].T))
        points, (columns, rows) = (
            scan.T.reshape(3, -1).take(cells, axis=1),
            np.divmod(cells, len(scan)),
        )
        gates = np.where(arrived, self._separation / 2 + self._max_speed * dt, np.inf)[rows]
        sources, matched = self._match(points, rows, columns, gates, old_width, ~arrived[rows])
        if not len(self._cells):
            track = self._track = Track(SMOOTHING)
        elif not np.array_equal(sources, np.arange(len(self._cells))):
            track.reorder(sources)
        self._cells, measured = cells, Vec(*points)
        if len(cells):
            track.correct(measured, matched & arrived[rows])
            track.restart(measured, ~matched)
            track.noise.count = track.noise.count * matched  # a newcomer has to be watched first
            sure = track.clear_of_noise(track.velocity, 1e-3)
            self.velocities.T[:, columns, rows] = sure.x, sure.y, sure.z

    def _match(
        self, points: Array, rows: Array, columns: Array, gates: Array, width: int, kept: Array
    ) -> tuple[Array, Array]:
        """Which track each of the `points`, (3, M), continues, and if it is within its gate."""
        if not len(self._cells):
            return np.zeros(len(rows), dtype=int), np.zeros(len(rows), dtype=bool)
        tracks = np.full((width, len(self.scan)), -1)
        tracks.ravel()[self._cells] = np.arange(len(self._cells))
        expected = np.hstack([self._track.position.array().T, np.full((3, 1), np.inf)])
        # Most points are in the same column as before, so that is tried first.
        sources = tracks[np.minimum(columns, width - 1), rows]
        misses = np.linalg.norm(expected.take(sources, axis=1) - points, axis=0)
        lost = np.flatnonzero((misses > self._separation / 2) & ~kept)
        if len(lost):
            options = tracks.take(rows[lost], axis=1)
            offsets = expected.take(options, axis=1) - points[:, None, lost]
            squares = np.einsum("ckm,ckm->km", offsets, offsets)
            sources[lost] = options[squares.argmin(axis=0), np.arange(len(lost))]
            misses[lost] = np.sqrt(squares.min(axis=0))
        return np.maximum(sources, 0), misses < gates


def _widened(scan: Array, width: int) -> Array:
    if scan.shape[1] >= width:
        return scan[:, :width]
    return np.concatenate([scan, np.full((len(scan), width - scan.shape[1], 3), np.nan)], axis=1)
