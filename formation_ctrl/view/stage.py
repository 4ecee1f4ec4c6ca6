"""How a run is best seen: from where, how closely, and with which agents traced."""

import numpy as np

from formation_ctrl.analysis.history import History
from formation_ctrl.fit import best_rotation, yaw_rotation
from formation_ctrl.vector import Array
from formation_ctrl.view.camera import FROM_ABOVE, box_around, clearest_view, is_flat
from formation_ctrl.view.surroundings import fence_lines, widened
from formation_ctrl.view.thinning import MAX_NAMED, WATCHERS_OF_MORE, representatives

SMALL_TEAM = 8
MAX_TRACED = 20  # a team up to this size has all its paths drawn
TRACED_OF_MORE = 16

_REACH = 0.4  # of the size of the flight: a fence or obstacle further off is not in the picture
_LOW = 0.35  # height over length
# Shares of the picture, below which a team's graph is too small to read.
_CRAMPED, _CRAMPED_IF_DENSE = 0.3, 0.65


class Stage:
    """What all the scenes of one run share. A picture `in_print` has room for more detail."""

    def __init__(self, history: History, *, in_print: bool) -> None:
        scenario = history.scenario
        self.history, self.planar = history, scenario.settings.planar
        positions, present = history.run.positions, history.present
        self.last = len(positions) - 1
        axes = np.moveaxis(positions, 2, 0)  # one at a time is several times faster
        bounds = np.array([[f.reduce(a, axis=1) for a in axes] for f in (np.fmin, np.fmax)])
        bounds = bounds.swapaxes(1, 2)
        self.centres = bounds.mean(axis=0)  # (T, 3), of those that fly
        for sample in np.flatnonzero(history.run.failed.any(axis=1) & history.flying.any(axis=1)):
            team = positions[sample, history.flying[sample]]
            self.centres[sample] = (team.min(axis=0) + team.max(axis=0)) / 2
        visited = bounds[:, present.any(axis=1)].reshape(-1, 3)
        self.in_print = in_print
        fence = np.array([scenario.safety.low, scenario.safety.high])
        if len(visited):
            box = np.array([visited.min(axis=0), visited.max(axis=0)])
            reach = _REACH * np.ptp(box, axis=0).max()
            visited = widened(box, fence, scenario.obstacles, reach)
        # Seen from the side, a forest hides the way through it.
        low = (
            np.ptp(visited[:, 2]) < _LOW * np.ptp(visited, axis=0).max() if len(visited) else False
        )
        self.from_above = self.planar or bool(low and len(scenario.obstacles.cylinders))
        self.corners = box_around(visited * [1, 1, not self.planar], scenario.safety.low[2])
        self.fence_lines = fence_lines(fence, self.corners[[0, -1]])
        if self.from_above:  # only walls can be seen
            fence[:, 2] = -np.inf, np.inf
            self.fence_lines = fence_lines(fence, self.corners[[0, -1]] * [1, 1, 0])

        order = np.array(history.plans[-1].order)
        self.traced = representatives(
            order, len(order) if len(order) <= MAX_TRACED else TRACED_OF_MORE
        )

        flying = history.flying[-1]
        final, places = positions[-1, flying], history.plans[-1].points[flying]
        side_view = FROM_ABOVE if self.planar else clearest_view(final)
        self.view = FROM_ABOVE if self.from_above else side_view
        self.named = len(order) <= (MAX_NAMED if in_print else SMALL_TEAM)
        self.watchers = representatives(order, len(order) if self.named else WATCHERS_OF_MORE)
        dense = self.named and len(order) > SMALL_TEAM and not self.planar
        size, whole = self._size_seen(final), self._size_seen(self.corners)
        self.needs_close_up = 0 < size < whole * (_CRAMPED_IF_DENSE if dense else _CRAMPED)
        self.face_on = not self.planar and is_flat(places) and history.run.formed
        self.close_view = _as_drawn(places, final) if self.face_on else side_view

    def _size_seen(self, points: Array) -> float:
        return float(np.ptp(points @ self.view[:2].T, axis=0).max()) if len(points) else 0.0


def _as_drawn(places: Array, positions: Array) -> Array:
    """The view that shows a flat shape from above as in its file, with its long side across."""
    places, positions = places - places.mean(axis=0), positions - positions.mean(axis=0)
    width, height, _ = np.ptp(places, axis=0)
    turn = yaw_rotation(np.pi / 2 if height > 1.2 * width else 0.0)
    return turn @ best_rotation(places, positions, "free").T
