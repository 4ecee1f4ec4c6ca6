"""Signed volumes, which tell a framework from its mirror image."""

import numpy as np
from numpy.typing import ArrayLike

from formation_ctrl.theory.arguments import read_lengths
from formation_ctrl.theory.graph import GraphLike, read_graph
from formation_ctrl.vector import Array, Scalar, Vec


def signed_volume(points: ArrayLike) -> float:
    """V = −(p₁ − p₄) · ((p₂ − p₄) × (p₃ − p₄)) / 6 of four points, in m³.

    It is positive if the first three run counter-clockwise as seen from the fourth.

    >>> signed_volume([[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3]])
    1.0
    """
    corners = read_lengths(points, "points", (4, 3))
    return float(_volume(corners[:3] - corners[3]))


def signed_volumes(points: ArrayLike, graph: GraphLike, *, dimensions: int = 3) -> Array:
    """V(p_i, p_j, p_k, p_l) of each ordinary follower l: N − 3 volumes in m³.

    In the plane, the N − 2 areas of the triangles (i, j, l) in m², positive if counter-clockwise
    from above.

    >>> points = [[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3], [0, 0, -6]]
    >>> signed_volumes(points, [[], [0], [0, 1], [0, 1, 2], [0, 1, 2]]).tolist()
    [1.0, -2.0]
    """
    wiring = read_graph(graph, dimensions)
    places = wiring.points(points)
    offsets = (places[wiring.triples] - places[:, None])[dimensions:]
    if dimensions == 2:
        return np.cross(offsets[:, 0], offsets[:, 1])[:, 2] / 2
    return _volume(offsets.swapaxes(0, 1))


def _volume(offsets: Array) -> Scalar:
    p_li, p_lj, p_lk = map(Vec.of, offsets)
    return p_lj.cross(p_li).dot(p_lk) / 6
