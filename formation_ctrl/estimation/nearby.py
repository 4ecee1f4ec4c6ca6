"""Finding the vehicles around each vehicle."""

import numpy as np

from formation_ctrl.vector import Array

MAX_NEARBY = 32  # that a guard looks at: all within two spacings of a cubic lattice

_SMALL_TEAM = 64  # up to here, comparing all pairs is quicker than a tree
_LARGE_TEAM = 2000  # from here, searching on every core pays
_MARGIN = 1.0  # of the reach
_PROBES, _CROWD = 64, 100  # so many vehicles tell if the usual one has more than so many candidates


def nearest_rows(own: Array, rows: Array, points: Array, size: int, reach: float) -> Array:
    """For each of the positions `own`, the rows of the nearest `points` of its team; -1 for none.

    `points` is (teams × `size`, 3), with NaN for a vehicle that is not known. `rows` says which
    of them each of `own` is. The result has `MAX_NEARBY` columns at most, in no set order.
    """
    count = min(MAX_NEARBY, size - 1)
    if size <= _SMALL_TEAM or len(own) == 1:
        first = rows - rows % size
        others = first[:, None] + (rows[:, None] + np.arange(1, size)) % size
        offsets = points[others] - own[:, None]
        squares = np.einsum("nkc,nkc->nk", offsets, offsets)
        others = np.where(squares <= reach**2, others, -1)
        if count < size - 1:
            nearest = np.sort(squares.argpartition(count - 1, axis=1)[:, :count], axis=1)
            return np.take_along_axis(others, nearest, 1)
        return others

    from scipy.spatial import cKDTree

    workers = -1 if size >= _LARGE_TEAM else 1
    found = np.full((len(own), count), -1)
    for first in range(0, len(points), size):
        known = first + np.flatnonzero(np.isfinite(points[first : first + size, 0]))
        asking = first + np.flatnonzero(np.isfinite(own[first : first + size, 0]))
        if len(known) and len(asking):
            tree = cKDTree(points[known], balanced_tree=False)
            near = np.append(known, -1)[tree.query(own[asking], count + 1, 0, 2, reach, workers)[1]]
            # Its own row is nearly always the first. Wherever it is, the first takes its place.
            found[asking] = np.where(near[:, 1:] == asking[:, None], near[:, :1], near[:, 1:])
    return found[:, : (found >= 0).any(axis=0).sum()]


class NearbySearch:
    """Does what `nearest_rows` does, at every step of a simulation of teams of `size`.

    A large team keeps a Verlet list: the pairs within a margin of the reach, which is good until
    some vehicle has moved half of that margin. In a crowd such a list would be too long.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._lists: dict[int, tuple[Array, float, Array | None]] = {}  # points, reach and pairs

    def find(self, points: Array, reach: float) -> tuple[Array, Array, Array, int]:
        """Who sees someone, in which column of its scan, and whom; and the width of the scans."""
        size = self._size
        if size <= _SMALL_TEAM:
            found = nearest_rows(points, np.arange(len(points)), points, size, reach)
            return *_listed(found), found.shape[1]
        teams = [
            (seers + first, columns, seen + first)
            for first in range(0, len(points), size)
            for seers, columns, seen in [self._of_team(first, points[first : first + size], reach)]
        ]
        seers, columns, seen = map(np.concatenate, zip(*teams, strict=True))
        return seers, columns, seen, int(columns.max(initial=-1)) + 1

    def _of_team(self, team: int, points: Array, reach: float) -> tuple[Array, Array, Array]:
        size, axes = self._size, np.ascontiguousarray(points.T)
        if (pairs := self._candidates(team, axes, reach)) is not None:
            offsets = axes.take(pairs[0], axis=1) - axes.take(pairs[1], axis=1)
            first, second = pairs.compress(np.einsum("cp,cp->p", offsets, offsets) <= reach**2, 1)
            both_ways = np.sort(np.concatenate([first * size + second, second * size + first]))
            seers = both_ways // size
            counts = np.bincount(seers, minlength=1)
            if counts.max() <= MAX_NEARBY:
                columns = np.arange(len(seers)) - (counts.cumsum() - counts)[seers]
                return seers, columns, both_ways - seers * size
        return _listed(nearest_rows(points, np.arange(size), points, size, reach))

    def _candidates(self, team: int, axes: Array, reach: float) -> Array | None:
        from scipy.spatial import cKDTree

        if team in self._lists:
            then, listed_reach, pairs = self._lists[team]
            if reach == listed_reach and np.array_equal(np.isnan(axes[0]), np.isnan(then[0])):
                moves = np.where(np.isnan(then[0]), 0.0, axes - then)
                moves -= moves.mean(axis=1, keepdims=True)  # what all fly together changes no gap
                if np.einsum("cn,cn->n", moves, moves).max() <= (_MARGIN * reach / 2) ** 2:
                    return pairs
        known, radius, pairs = np.flatnonzero(np.isfinite(axes[0])), (1 + _MARGIN) * reach, None
        tree = cKDTree(axes.T[known], balanced_tree=False, compact_nodes=False)
        probes = tree.data[:: len(known) // _PROBES + 1]
        if (
            len(known)
            and tree.query_ball_point(probes, radius, return_length=True).mean() <= _CROWD
        ):
            pairs = known[np.ascontiguousarray(tree.query_pairs(radius, output_type="ndarray").T)]
        self._lists[team] = axes.copy(), reach, pairs
        return pairs


def _listed(found: Array) -> tuple[Array, Array, Array]:
    seers, columns = np.nonzero(found >= 0)
    return seers, columns, found[seers, columns]
