"""Finding the vehicles around each vehicle."""

import numpy as np

from formation_ctrl.vector import Array

MAX_NEARBY = 32  # that a guard looks at: all within two spacings of a cubic lattice

_SMALL_TEAM = 64  # up to here, comparing all pairs is quicker than a tree
_LARGE_TEAM = 2000  # from here, searching on every core pays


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
