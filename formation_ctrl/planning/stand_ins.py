"""Each agent's short list of replacements for a lost neighbour."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from formation_ctrl.planning.builder import RANGE_SLACK
from formation_ctrl.planning.plan import Graph
from formation_ctrl.planning.shape import Shape

STAND_INS = 4  # enough to lose all three neighbours and still have a choice
_LOOKED_AT = 32


def choose_stand_ins(
    shape: Shape, order: Sequence[int], neighbors: Sequence[Sequence[int]]
) -> Graph:
    """Earlier agents in range: the first of the team where they are seen, else nearby ones.

    The first few agents thus know everyone before them, and can tell when a role has come to them.
    """
    points, reach = shape.points, shape.sensing_range * RANGE_SLACK
    ranks = np.argsort(order)
    seniors = np.array(order[: 3 + STAND_INS])
    nearest = cKDTree(points).query(points, k=min(_LOOKED_AT, len(points)))[1]
    nearest = np.take_along_axis(nearest, ranks[nearest].argsort(axis=1), axis=1)
    pool = np.hstack([np.broadcast_to(seniors, (len(points), len(seniors))), nearest])
    usable = (ranks[pool] < ranks[:, None]) & (
        np.linalg.norm(points[pool] - points[:, None], axis=2) <= reach
    )
    return tuple(
        tuple(o for o in dict.fromkeys(row[keep].tolist()) if o not in watched)[:STAND_INS]
        for row, keep, watched in zip(pool, usable, neighbors, strict=True)
    )
