"""Whether a flight kept its separation, floor, fence and clearance."""

from collections.abc import Sequence

import numpy as np

from formation_ctrl.safety.limits import Limits
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.vector import Array, Flag, anyone

_KEPT_SHARE = 0.95  # of the separation; the rest is for noise
_WALL_SLACK = 0.05  # m, likewise
_SMALL_TEAM = 64  # up to here, comparing all pairs is quicker than a tree
_CROWD = 100  # listed pairs for each vehicle, beyond which no list is kept


class Envelope:
    """Watches every step of `teams` flights by the vehicles `names`. Lengths are in metres.

    A vehicle that starts beyond a limit is judged from when it has first been within it. A failed
    one is not judged itself, but the others must keep clear of it.
    """

    def __init__(
        self, limits: Limits, names: Sequence[str], obstacles: Obstacles, teams: int = 1
    ) -> None:
        self.clearance = np.full(teams, np.inf)  # the least from a vehicle to an obstacle so far
        self._obstacles = obstacles
        self._was_free = np.zeros((teams, len(names)), dtype=bool)
        self._least_gap = np.full(teams, limits.clearance - min(_WALL_SLACK, limits.clearance / 5))
        self.closest = np.full(teams, np.inf)  # the least distance between two vehicles so far
        self._limits, self._names = limits, names
        self._pairs = np.triu_indices(len(names), 1) if len(names) <= _SMALL_TEAM else None
        self._lists: dict[int, tuple[Array, Array, Array]] = {}
        self._skin = 3 * limits.separation
        self._was_clear = np.zeros(teams, dtype=bool)
        self._was_inside = np.zeros((teams, len(names)), dtype=bool)
        self._nearest = np.full(teams, _KEPT_SHARE * limits.separation)
        self._furthest = np.full(teams, _WALL_SLACK)
        self._breaches: list[dict[str, str]] = [{} for _ in range(teams)]

    def breaches(self, team: int = 0) -> tuple[str, ...]:
        """The worst breach of each kind, as a sentence."""
        return tuple(self._breaches[team].values())

    def watch(self, time: float, positions: Array, judged: Array, landing: Flag = False) -> None:
        """Take the world positions of all teams, NaN for a lost vehicle, and whom to judge.

        A vehicle that is `landing` may pass the floor.
        """
        if anyone(landing):
            passing = landing & (positions[:, 2] < self._limits.low[2])
            self._was_inside &= ~passing.reshape(self._was_inside.shape)
        positions = positions.reshape(len(self.closest), -1, 3)
        judged = judged.reshape(len(self.closest), -1)
        if self._pairs is not None or self._limits.separation > 0:
            self._watch_pairs(time, positions, judged)
        if self._limits.walled:
            self._watch_walls(time, positions, judged)
        if self._obstacles:
            self._watch_obstacles(time, positions, judged)

    def _watch_obstacles(self, time: float, positions: Array, judged: Array) -> None:
        gaps = self._obstacles.distances(positions.reshape(-1, 3)).reshape(judged.shape)
        gaps[np.isnan(gaps) | ~judged] = np.inf
        self.clearance = np.minimum(self.clearance, gaps.min(axis=1))
        self._was_free = judged & (self._was_free | (gaps >= self._limits.clearance))
        gaps[~self._was_free] = np.inf
        for team in np.flatnonzero(gaps.min(axis=1) < self._least_gap):
            self._least_gap[team] = gap = gaps[team].min()
            self._breaches[team]["obstacles"] = (
                f"{self._names[gaps[team].argmin()]} came within {gap:.3g} m of an obstacle at "
                f"{time:.1f} s, against a clearance of {self._limits.clearance:g} m"
            )

    def _watch_pairs(self, time: float, positions: Array, judged: Array) -> None:
        separation, squash = self._limits.separation, self._limits.squash
        pairs = self._pairs or [self._near_pairs(*each) for each in enumerate(positions)]
        gaps, first, second = _closest_pairs(positions, judged, pairs)
        self.closest = np.minimum(self.closest, gaps)
        if squash != 1:
            gaps, first, second = _closest_pairs(positions * [1.0, 1.0, squash], judged, pairs)
        self._was_clear |= gaps >= _KEPT_SHARE * separation
        for team in np.flatnonzero(self._was_clear & (gaps < self._nearest)):
            self._nearest[team] = gaps[team]
            gap = np.linalg.norm(positions[team, first[team]] - positions[team, second[team]])
            tall = f", and {separation / squash:g} m vertically" * (squash != 1)
            self._breaches[team]["separation"] = (
                f"{self._names[first[team]]} and {self._names[second[team]]} came within "
                f"{gap:.3g} m at {time:.1f} s, against a separation of {separation:g} m{tall}"
            )

    def _near_pairs(self, team: int, positions: Array) -> tuple[Array, Array]:
        """The pairs that may set a record or a breach: a Verlet list, renewed when it is due."""
        from scipy.spatial import cKDTree

        present = np.isfinite(positions[:, 0])
        if team in self._lists:
            then, was_present, pairs = self._lists[team]
            if np.array_equal(present, was_present):
                moves = positions.T.compress(present, axis=1) - then
                moves = moves - moves.sum(axis=1, keepdims=True) / max(present.sum(), 1)
                if np.einsum("cn,cn->n", moves, moves).max(initial=0) <= self._skin**2 / 4:
                    return pairs[0], pairs[1]
        tree = cKDTree(positions[present], balanced_tree=False, compact_nodes=False)
        record = self.closest[team]
        if record == np.inf and present.sum() > 1:
            record = tree.query(tree.data, 2)[0][:, 1].min()
        widest = self._limits.separation / min(self._limits.squash, 1.0)
        reach = max(record, widest) + self._skin if record < np.inf else 0.0
        if tree.count_neighbors(tree, reach) > _CROWD * len(positions):
            return _nearest_pairs(positions, self._limits.squash)
        pairs = np.flatnonzero(present)[tree.query_pairs(reach, output_type="ndarray")].T.copy()
        self._lists[team] = positions.T.compress(present, axis=1), present, pairs
        return pairs[0], pairs[1]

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


def _nearest_pairs(positions: Array, squash: float) -> tuple[Array, Array]:
    """Each vehicle with its nearest, both by distance and as the separation counts heights."""
    from scipy.spatial import cKDTree

    rows, found = np.flatnonzero(np.isfinite(positions[:, 0])), []
    for points in (positions[rows], positions[rows] * [1.0, 1.0, squash]):
        near = rows[cKDTree(points).query(points, 2)[1]]
        found.append(np.where(near[:, 1] == rows, near[:, 0], near[:, 1]))  # if two are in one spot
    first, second = np.sort([np.tile(rows, 2), np.concatenate(found)], axis=0)
    return first, second


def _closest_pairs(
    positions: Array, judged: Array, pairs: tuple[Array, ...] | list[tuple[Array, Array]]
) -> tuple[Array, Array, Array]:
    """`_closest_of` for pairs that all teams share, or for a list with each team's own."""
    if isinstance(pairs, tuple):
        return _closest_of(positions, judged, *pairs)
    rows = [_closest_of(positions[[at]], judged[[at]], *own) for at, own in enumerate(pairs)]
    gaps, first, second = map(np.concatenate, zip(*rows, strict=True))
    return gaps, first, second


def _closest_of(
    positions: Array, judged: Array, first: Array, second: Array
) -> tuple[Array, Array, Array]:
    """For each team, the least distance among these pairs, and between whom it is."""
    if not len(first):
        nobody = np.zeros(len(positions), dtype=int)
        return nobody + np.inf, nobody, nobody
    axes = np.ascontiguousarray(positions.swapaxes(1, 2))  # several times quicker to pick from
    offsets = axes.take(first, axis=2) - axes.take(second, axis=2)
    squares = np.einsum("tcp,tcp->tp", offsets, offsets)
    squares[np.isnan(squares)] = np.inf
    if not judged.all():
        squares[~(judged[:, first] | judged[:, second])] = np.inf
    least = squares.argmin(axis=1)
    return np.sqrt(squares[np.arange(len(least)), least]), first[least], second[least]
