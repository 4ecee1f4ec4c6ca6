"""The vehicles that a camera sees, or has just seen."""

import numpy as np

from formation_ctrl.estimation.nearby import MAX_NEARBY
from formation_ctrl.estimation.track import Track
from formation_ctrl.vector import Array, Flag, Scalar, Vec

MEMORY = 2.0  # s; after that, a vehicle that is out of view may be anywhere

_SMOOTHING = 0.3  # s, since a camera's ranges are poor


class Sightings:
    """One `Track` for each vehicle of a team of `size`, from each of `count` observers.

    It offers what `Traffic` does. A vehicle that leaves the view is taken to fly on as it did.
    """

    def __init__(self, count: int, size: int) -> None:
        self.scan = self.velocities = np.zeros((count, 0, 3))
        self._track = Track(_SMOOTHING)
        self._unseen_for = np.full((count, size), np.inf)  # s

    def move(self, moved: Array, turned: Scalar, dt: float) -> None:
        """The observers have `moved`, (N, 3), and `turned` about z, in radians, in `dt` seconds."""
        self._unseen_for += dt
        self._track.predict(dt * (self._unseen_for <= MEMORY), Vec.of(moved[:, None]))
        self._track.turn(-np.reshape(turned, (-1, 1)))
        self._list()

    def see(self, points: Array, arrived: Flag) -> None:
        """Take one image each, (N, size, 3) in metres in the own frame, with NaN for the unseen."""
        seen = np.isfinite(points[..., 0]) & np.reshape(arrived, (-1, 1))
        known, measured = self._unseen_for <= MEMORY, Vec.of(np.nan_to_num(points))
        self._track.correct(measured, seen & known)
        self._track.restart(measured, seen & ~known)
        self._unseen_for[seen] = 0.0
        self._list()

    def _list(self) -> None:
        track, known = self._track, (self._unseen_for <= MEMORY)[..., None]
        self.scan = np.where(known, track.position.array(), np.nan)
        self.velocities = np.where(known, track.clear_of_noise(track.velocity, 1e-3).array(), 0.0)
        if self.scan.shape[1] > MAX_NEARBY:
            nearest = np.linalg.norm(self.scan, axis=2).argsort(axis=1)[:, :MAX_NEARBY, None]
            self.scan = np.take_along_axis(self.scan, nearest, 1)
            self.velocities = np.take_along_axis(self.velocities, nearest, 1)
