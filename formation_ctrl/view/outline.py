"""The lines that make a set of points read as a shape."""

import numpy as np
from scipy.spatial import cKDTree

from formation_ctrl.vector import Array

MAX_OUTLINED = 300  # points; more show their shape by themselves

_CANDIDATES = 12
_NEARER = 0.9  # so that a shape that is nearly regular keeps all of its edges


def outline(points: Array) -> Array:
    """Pairs of indices, (E, 2): the relative neighbourhood graph of the points that are finite.

    Two points are joined unless a third is nearer to both. A ring gets its rim, a cube its edges.
    """
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    if not 2 <= len(known) <= MAX_OUTLINED:
        return np.zeros((0, 2), dtype=int)
    found = cKDTree(points[known]).query(points[known], min(_CANDIDATES + 1, len(known)))
    distances, near = found[0][:, 1:], known[found[1][:, 1:]]
    between = np.linalg.norm(points[near][:, :, None] - points[near][:, None], axis=3)
    detours = np.maximum(between, distances[:, None]).min(axis=2)
    rows, columns = np.nonzero(detours >= _NEARER * distances)
    return np.unique(np.sort(np.column_stack([known[rows], near[rows, columns]])), axis=0)
