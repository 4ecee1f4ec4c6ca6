"""The vehicles that a camera sees, or has just seen."""

import numpy as np

from formation_ctrl.estimation.nearby import MAX_NEARBY
from formation_ctrl.estimation.track import Track
from formation_ctrl.vector import TINY, Array, Flag, Scalar, Vec, select, smaller

_TRUSTED = 5.0  # s; a little longer than a look all round
_MEMORY = 15.0  # s
_IN_VIEW = 0.5  # s for which a vehicle that is not found is taken to fly on; frames do get missed
_QUICK_TURN = 1.0  # rad/s; an agent turns faster only to look all round
_SMOOTHING = 0.3  # s, since a camera's ranges are poor


class Sightings:
    """One `Track` for each vehicle of a team of `size`, from each of `count` observers.

    It offers what `Traffic` does. A vehicle that has left the view is taken to travel with the
    team, and to mirror the rest of the observer's motion. So the observer keeps to its own side of
    the plane halfway to where it last saw the other, as in a buffered Voronoi cell. In time the
    plane recedes, so that an observer that it holds back creeps on, and does not lunge.
    """

    def __init__(self, count: int, size: int, separation: float) -> None:
        self._fading = separation / _TRUSTED  # m/s
        self.scan = self.velocities = np.zeros((count, 0, 3))
        self._track = Track(_SMOOTHING)
        self._unseen_for = np.full((count, size), np.inf)  # s

    def move(self, moved: Array, turned: Scalar, dt: float) -> None:
        """The observers have `moved`, (N, 3), and `turned` about z, in radians, in `dt` seconds."""
        self._unseen_for += dt
        track, own, in_view = self._track, Vec.of(moved[:, None]), self._unseen_for <= _IN_VIEW
        track.velocity = track.velocity * in_view
        # Only a team at rest is where it was. A quick turn makes all in view seem to move.
        telling = in_view & (np.abs(np.reshape(turned, (-1, 1))) < _QUICK_TURN * dt)
        speeds = np.where(telling, track.velocity.norm(), np.inf).min(axis=1, keepdims=True)
        travels = (speeds > 3 * self._fading) & (speeds < np.inf)
        self._unseen_for[travels & (self._unseen_for > _TRUSTED)] = np.inf
        way = track.position.unit()
        towards = way.dot(own - Vec.of(self._shared(moved, telling, dt)[:, None]))
        nearer = 2 * towards - self._fading * dt * (self._unseen_for > _TRUSTED)
        mirrored = way * smaller(nearer, 0.9 * track.position.norm())  # and never past it
        track.predict(dt * in_view, select(in_view, own, mirrored))
        track.turn(-np.reshape(turned, (-1, 1)))
        self._list()

    def see(self, points: Array, arrived: Flag) -> None:
        """Take one image each, (N, size, 3) in metres in the own frame, with NaN for the unseen."""
        seen = np.isfinite(points[..., 0]) & np.reshape(arrived, (-1, 1))
        tracked, measured = self._unseen_for <= _IN_VIEW, Vec.of(np.nan_to_num(points))
        self._track.correct(measured, seen & tracked)
        self._track.restart(measured, seen & ~tracked)
        self._unseen_for[seen] = 0.0
        self._list()

    def _shared(self, moved: Array, which: Array, dt: float) -> Array:
        """The part of each observer's motion that these vehicles make too."""
        along = np.einsum("nkc,nc->nk", self._track.velocity.array() * dt, moved) * which
        mean = along.sum(axis=1) / np.maximum(which.sum(axis=1), 1)
        return moved * np.clip(mean / ((moved**2).sum(axis=1) + TINY**2), 0.0, 1.0)[:, None]

    def _list(self) -> None:
        track, known = self._track, (self._unseen_for <= _MEMORY)[..., None]
        self.scan = np.where(known, track.position.array(), np.nan)
        self.velocities = np.where(known, track.clear_of_noise(track.velocity, 1e-3).array(), 0.0)
        if self.scan.shape[1] > MAX_NEARBY:
            nearest = np.linalg.norm(self.scan, axis=2).argsort(axis=1)[:, :MAX_NEARBY, None]
            self.scan = np.take_along_axis(self.scan, nearest, 1)
            self.velocities = np.take_along_axis(self.velocities, nearest, 1)
