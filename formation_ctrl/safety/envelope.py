"""Whether a flight kept its separation, floor and fence."""

from collections.abc import Sequence

import numpy as np

from formation_ctrl.safety.limits import Limits
from formation_ctrl.vector import Array

_KEPT_SHARE = 0.95  # of the separation; the rest is for noise
_WALL_SLACK = 0.05  # m, likewise
_SMALL_TEAM = 64  # up to here, comparing all pairs is quicker than a tree


class Envelope:
    """Watches every step of `teams` flights by the vehicles `names`. Lengths are in metres.

    A vehicle that starts beyond a limit is judged from when it has first been within it. A failed
    one is not judged itself, but the others must keep clear of it.
    """

    def __init__(self, limits: Limits, names: Sequence[str], teams: int = 1) -> None:
        self.closest = np.full(teams, np.inf)  # the least distance between two vehicles so far
        self._limits, self._names = limits, names
        self._pairs = np.triu_indices(len(names), 1) if len(names) <= _SMALL_TEAM else None
        self._was_clear = np.zeros(teams, dtype=bool)
        self._was_inside = np.zeros((teams, len(names)), dtype=bool)
        self._nearest = np.full(teams, _KEPT_SHARE * limits.separation)
        self._furthest = np.full(teams, _WALL_SLACK)
        self._breaches: list[dict[str, str]] = [{} for _ in range(teams)]

    def breaches(self, team: int = 0) -> tuple[str, ...]:
        """The worst breach of each kind, as a sentence."""
        return tuple(self._breaches[team].values())

    def watch(self, time: float, positions: Array, judged: Array) -> None:
        """Take the world positions of all teams, NaN for a lost vehicle, and whom to judge."""
        positions = positions.reshape(len(self.closest), -1, 3)
        judged = judged.reshape(len(self.closest), -1)
        if self._pairs is not None or self._limits.separation > 0:
            self._watch_pairs(time, positions, judged)
        if self._limits.walled:
            self._watch_walls(time, positions, judged)

    def _watch_pairs(self, time: float, positions: Array, judged: Array) -> None:
        separation = self._limits.separation
        gaps, first, second = self._closest_pairs(positions, judged)
        self.closest = np.minimum(self.closest, gaps)
        self._was_clear |= gaps >= _KEPT_SHARE * separation
        for team in np.flatnonzero(self._was_clear & (gaps < self._nearest)):
            self._nearest[team] = gaps[team]
            self._breaches[team]["separation"] = (
                f"{self._names[first[team]]} and {self._names[second[team]]} came within "
                f"{gaps[team]:.3g} m at {time:.1f} s, against a separation of {separation:g} m"
            )

    def _closest_pairs(self, positions: Array, judged: Array) -> tuple[Array, Array, Array]:
        if self._pairs is None:
            rows = [self._closest_pair(*each) for each in zip(positions, judged, strict=True)]
            gaps, first, second = map(np.array, zip(*rows, strict=True))
            return gaps, first, second
        first, second = self._pairs
        offsets = positions[:, first] - positions[:, second]
        squares = np.einsum("tpc,tpc->tp", offsets, offsets)
        squares[np.isnan(squares) | ~(judged[:, first] | judged[:, second])] = np.inf
        least = squares.argmin(axis=1)
        return np.sqrt(squares[np.arange(len(least)), least]), first[least], second[least]

    def _closest_pair(self, positions: Array, judged: Array) -> tuple[float, int, int]:
        """Only a pair that is a record or a breach matters, which keeps the search short."""
        from scipy.spatial import cKDTree

        present = np.flatnonzero(np.isfinite(positions[:, 0]))
        asking = present[judged[present]]
        if len(present) < 2 or not len(asking):
            return np.inf, 0, 0
        tree = cKDTree(positions[present], balanced_tree=False, compact_nodes=False)
        bound = max(self.closest.max(), self._limits.separation)
        gaps, found = tree.query(positions[asking], 2, distance_upper_bound=bound)
        row = int(gaps[:, 1].argmin())
        others = [o for o in np.append(present, -1)[found[row]] if o != asking[row]]
        return gaps[row, 1], asking[row], others[0]

    def _watch_walls(self, time: float, positions: Array, judged: Array) -> None:
        limits, axes = self._limits, 2 if self._limits.planar else 3
        beyond = np.maximum(limits.low - positions, positions - limits.high)[..., :axes]
        outside = np.nan_to_num(beyond.max(axis=2), nan=-np.inf)
        self._was_inside = judged & (self._was_inside | (outside <= 0))
        outside = np.where(self._was_inside, outside, 0.0)
        for team in np.flatnonzero(outside.max(axis=1) > self._furthest):
            agent = outside[team].argmax()
            self._furthest[team] = depth = outside[team, agent]
            under = limits.low[2] - positions[team, agent, 2] == depth
            self._breaches[team]["walls"] = (
                f"{self._names[agent]} was {depth:.3g} m "
                f"{'under the floor' if under else 'outside the fence'} at {time:.1f} s"
            )
