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
        self._cells = np.zeros(0, dtype=int)  # each track's index in the flattened scan
        self._moved, self._turned = np.zeros((count, 3)), np.zeros(count)  # since the last scan
        self._scanned_at = np.full(count, -np.inf)

    def move(self, moved: Array, turned: Array | float) -> None:
        """The vehicles have `moved`, (N, 3), and their frames have `turned` about z, in radians."""
        self._moved, self._turned = self._moved + moved, self._turned + turned

    def see(self, scan: Array, time: Array, arrived: Array) -> None:
        """Take the scans that have `arrived`, which were made at `time`."""
        track, old_width = self._track, self.scan.shape[1]
        dt = np.clip(np.where(arrived, time, 0.0) - self._scanned_at, 0.0, 60.0) * arrived
        rows = self._cells // max(old_width, 1)
        track.predict(dt[rows], Vec.of((self._moved * arrived[:, None])[rows]))
        if self._turned.any():
            track.turn(-(self._turned * arrived)[rows])
        self._moved[arrived], self._turned[arrived] = 0.0, 0.0
        self._scanned_at = np.where(arrived, time, self._scanned_at)

        width = max(scan.shape[1], old_width * (not arrived.all()))
        self.scan = np.where(
            arrived[:, None, None], _widened(scan, width), _widened(self.scan, width)
        )
        self.velocities = np.zeros_like(self.scan)
        cells = np.flatnonzero(np.isfinite(self.scan[..., 0]))
        points, (rows, columns) = self.scan.reshape(-1, 3)[cells], np.divmod(cells, max(width, 1))
        gates = np.where(arrived, self._separation / 2 + self._max_speed * dt, np.inf)[rows]
        sources, matched = self._match(points, rows, columns, gates, old_width, ~arrived[rows])
        if not len(self._cells):
            track = self._track = Track(SMOOTHING)
        elif not np.array_equal(sources, np.arange(len(self._cells))):
            track.reorder(sources)
        self._cells, measured = cells, Vec.of(points)
        if len(cells):
            track.correct(measured, matched & arrived[rows])
            track.restart(measured, ~matched)
            track.noise.count = track.noise.count * matched  # a newcomer has to be watched first
            sure = track.clear_of_noise(track.velocity, 1e-3)
            self.velocities.reshape(-1, 3)[cells] = sure.array()

    def _match(
        self, points: Array, rows: Array, columns: Array, gates: Array, width: int, kept: Array
    ) -> tuple[Array, Array]:
        """The index of the track that each point continues, and whether it is within its gate."""
        if not len(self._cells):
            return np.zeros(len(points), dtype=int), np.zeros(len(points), dtype=bool)
        tracks = np.full((len(self.scan), width), -1)
        tracks.flat[self._cells] = np.arange(len(self._cells))
        expected = np.vstack([self._track.position.array(), [np.inf] * 3])
        # Most points are in the same column as before, so that is tried first.
        sources = tracks[rows, np.minimum(columns, width - 1)]
        misses = np.linalg.norm(expected[sources] - points, axis=1)
        lost = np.flatnonzero((misses > self._separation / 2) & ~kept)
        if len(lost):
            options = tracks[rows[lost]]
            offsets = expected[options] - points[lost, None]
            distances = np.sqrt(np.einsum("mkc,mkc->mk", offsets, offsets))
            sources[lost] = options[np.arange(len(lost)), distances.argmin(axis=1)]
            misses[lost] = distances.min(axis=1)
        return np.maximum(sources, 0), misses < gates


def _widened(scan: Array, width: int) -> Array:
    if scan.shape[1] >= width:
        return scan[:, :width]
    return np.concatenate([scan, np.full((len(scan), width - scan.shape[1], 3), np.nan)], axis=1)
