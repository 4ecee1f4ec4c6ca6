"""How a run is best seen: from where, how closely, and with which agents traced."""

import numpy as np

from formation_ctrl.analysis.history import History
from formation_ctrl.fit import best_rotation, yaw_rotation
from formation_ctrl.vector import Array
from formation_ctrl.view.camera import FROM_ABOVE, box_around, clearest_view, is_flat

SMALL_TEAM = 8
MAX_NAMED = 16
MAX_TRACED = 50  # a team up to this size has all its paths and edges drawn
TRACED_OF_MORE = 25

_GOLDEN = (5**0.5 - 1) / 2
# Shares of the picture, below which a team's graph is too small to read.
_CRAMPED, _CRAMPED_IF_DENSE = 0.3, 0.65


class Stage:
    """What all the scenes of one run share. A picture `in_print` has room for more detail."""

    def __init__(self, history: History, *, in_print: bool) -> None:
        self.history, self.planar = history, history.scenario.settings.planar
        positions, present = history.run.positions, history.present
        self.last = len(positions) - 1
        bounds = np.array([np.fmin.reduce(positions, axis=1), np.fmax.reduce(positions, axis=1)])
        self.centres = bounds.mean(axis=0)  # (T, 3)
        visited = bounds[:, present.any(axis=1)].reshape(-1, 3)
        self.corners = box_around(visited * [1, 1, not self.planar])

        order = np.array(history.plans[-1].order)
        # Even steps would pick a single row out of a grid.
        spread = 3 + (np.arange(TRACED_OF_MORE - 3) * _GOLDEN % 1 * (len(order) - 3)).astype(int)
        self.traced = np.sort(order if len(order) <= MAX_TRACED else order[[0, 1, 2, *spread]])

        final, places = positions[-1, present[-1]], history.plans[-1].points[present[-1]]
        self.view = FROM_ABOVE if self.planar else clearest_view(final)
        self.named = len(order) <= (MAX_NAMED if in_print else SMALL_TEAM)
        dense = self.named and len(order) > SMALL_TEAM and not self.planar
        size, whole = self._size_seen(final), self._size_seen(self.corners)
        self.needs_close_up = 0 < size < whole * (_CRAMPED_IF_DENSE if dense else _CRAMPED)
        self.face_on = not self.planar and is_flat(places) and history.run.formed
        self.close_view = _as_drawn(places, final) if self.face_on else self.view

    def _size_seen(self, points: Array) -> float:
        return float(np.ptp(points @ self.view[:2].T, axis=0).max()) if len(points) else 0.0


def _as_drawn(places: Array, positions: Array) -> Array:
    """The view that shows a flat shape from above as in its file, with its long side across."""
    places, positions = places - places.mean(axis=0), positions - positions.mean(axis=0)
    width, height, _ = np.ptp(places, axis=0)
    turn = yaw_rotation(np.pi / 2 if height > 1.2 * width else 0.0)
    return turn @ best_rotation(places, positions, "free").T
