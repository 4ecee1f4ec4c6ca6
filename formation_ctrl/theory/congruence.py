"""Three ever stricter ways in which two frameworks can be alike."""

import numpy as np
from numpy.typing import ArrayLike

from formation_ctrl.fit import best_fit
from formation_ctrl.theory.arguments import read_points, read_tolerance
from formation_ctrl.theory.graph import GraphLike, Wiring, read_graph
from formation_ctrl.vector import Array


def edge_lengths(points: ArrayLike, graph: GraphLike, *, dimensions: int = 3) -> Array:
    """The edge function γ = […, ‖p_li‖, …] in metres, in the order in which `graph` lists edges.

    >>> edge_lengths([[0, 0, 0], [3, 0, 0], [0, 4, 0]], [[], [0], [0, 1]]).tolist()
    [3.0, 4.0, 5.0]
    """
    wiring = read_graph(graph, dimensions)
    return _lengths(wiring.points(points), wiring)


def equivalent(
    points: ArrayLike,
    others: ArrayLike,
    graph: GraphLike,
    *,
    dimensions: int = 3,
    tolerance: float = 1e-6,
) -> bool:
    """Whether γ(points) = γ(others): every edge is equally long, to `tolerance` metres.

    >>> kite = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, -2, 0]]
    >>> folded = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 2, 0]]
    >>> equivalent(kite, folded, [[], [0], [0, 1], [0, 1]], dimensions=2), congruent(kite, folded)
    (True, False)
    """
    wiring = read_graph(graph, dimensions)
    first, second = wiring.points(points), wiring.points(others, "others")
    gaps = np.abs(_lengths(first, wiring) - _lengths(second, wiring))
    return bool(gaps.max() <= read_tolerance(tolerance))


def congruent(
    points: ArrayLike, others: ArrayLike, *, dimensions: int = 3, tolerance: float = 1e-6
) -> bool:
    """Whether ‖p_i − p_j‖ is the same in both for every pair, edge or not.

    That is so if `others` is strongly congruent to `points` or to their mirror image, which is
    what is tested, to `tolerance` metres.

    >>> corner = np.array([[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3]])
    >>> congruent(corner, corner * [1, 1, -1])
    True
    """
    first = read_points(points, "points", dimensions)
    return any(
        strongly_congruent(copy, others, dimensions=dimensions, tolerance=tolerance)
        for copy in (first, first * [-1.0, 1.0, 1.0])
    )


def strongly_congruent(
    points: ArrayLike, others: ArrayLike, *, dimensions: int = 3, tolerance: float = 1e-6
) -> bool:
    """Whether others = R points + d for a proper rotation R, which in the plane is about z.

    Every agent must be within `tolerance` metres of the copy that fits best by least squares.

    >>> corner = np.array([[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3]])
    >>> strongly_congruent(corner, corner * [1, -1, -1] + 5)
    True
    >>> strongly_congruent(corner, corner * [1, 1, -1])
    False
    """
    first = read_points(points, "points", dimensions)
    second = read_points(others, "others", dimensions, len(first))
    copy = best_fit(first, second, "level" if dimensions == 2 else "free")
    return bool(np.linalg.norm(copy - second, axis=1).max() <= read_tolerance(tolerance))


def _lengths(points: Array, wiring: Wiring) -> Array:
    watchers = np.repeat(points, wiring.counts, axis=0)
    watched = points[[other for others in wiring.listed for other in others]]
    return np.linalg.norm(watched - watchers, axis=1)
