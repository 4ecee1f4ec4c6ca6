"""Every agent's orthogonal basis, its escapes, and the projections on it."""

import numpy as np
from numpy.typing import ArrayLike

from formation_ctrl import geometry
from formation_ctrl.theory.arguments import read_lengths
from formation_ctrl.theory.graph import GraphLike, Wiring, read_graph
from formation_ctrl.vector import ZERO, Array, Vec


def orthogonal_basis(points: ArrayLike, graph: GraphLike, *, dimensions: int = 3) -> Array:
    """(N, 3, 3): each agent's axes of ζ, φ and ϑ as rows, p_ji, n × p_ji and n.

    The normal n is p_ki × p_kj, in m². It is the unit vector n₁₂₃ instead for the secondary
    follower and for whoever watches the first three, and +z in the plane. The first follower has
    the unit vector n₂ alone. An axis that a role does not have is zero.

    >>> corner = [[0, 0, 0], [2, 0, 0], [0, 2, 0], [0, 0, 2]]
    >>> orthogonal_basis(corner, [[], [0], [0, 1], [0, 1, 2]])[3].tolist()
    [[-2.0, 0.0, 0.0], [0.0, -2.0, 0.0], [0.0, 0.0, 1.0]]
    """
    wiring = read_graph(graph, dimensions)
    basis, _ = measure(wiring.points(points), wiring)
    axes = np.stack([axis.array() for axis in basis], axis=1)
    return axes * wiring.used[:, :, None] + 0.0  # adding zero clears the sign of −0.0


def projections(points: ArrayLike, graph: GraphLike, *, dimensions: int = 3) -> Array:
    """(N, 3): ζ = p_li · p_ji, φ = p_li · (n × p_ji) and ϑ = p_li · n of each agent.

    The units are m², m⁴ and m³, or m², m² and m where n is a unit vector (see
    `orthogonal_basis`). The first follower has ζ₂ = p₂₁ · n₂, in m.

    >>> corner = [[0, 0, 0], [2, 0, 0], [1, 2, 0], [1, 1, 3]]
    >>> projections(corner, [[], [0], [0, 1], [0, 1, 2]]).tolist()
    [[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [2.0, 4.0, 0.0], [2.0, 2.0, -3.0]]
    """
    wiring = read_graph(graph, dimensions)
    return measure(wiring.points(points), wiring)[1]


def first_follower_axis(p_21: ArrayLike) -> Array:
    """n₂ = p₂₁ / ‖p₂₁‖, or the escape n₂⁺ = +x where the first two agents are in one place.

    >>> first_follower_axis([0, 0, 5]).tolist(), first_follower_axis([0, 0, 0]).tolist()
    ([0.0, 0.0, 1.0], [1.0, 0.0, 0.0])
    """
    offset = Vec.of(read_lengths(p_21, "p_21", (3,)))
    return geometry.paper_basis(offset, ZERO, ZERO, 1, False).along.array()


def escape_normal(p_31: ArrayLike, p_32: ArrayLike) -> Array:
    """n₁₂₃⁺ of Algorithm 1: a unit vector across the line on which the first three agents stand.

    It is at right angles to p₃₁, or to p₃₂ if no component of p₃₁ exceeds 1 mm. If none of p₃₂
    does either, it is +z.

    >>> escape_normal([0, 0, 1], [0, 0, 2]).round(3).tolist()
    [0.707, 0.707, 0.0]
    """
    first, second = read_lengths(p_31, "p_31", (3,)), read_lengths(p_32, "p_32", (3,))
    return geometry.escape_normal(Vec.of(first), Vec.of(second)).array() + 0.0


def measure(points: Array, wiring: Wiring) -> tuple[geometry.Basis, Array]:
    """The team's axes, of which only `wiring.used` mean anything, and its projections."""
    p_li, p_lj, p_lk = (Vec.of(points[column] - points) for column in wiring.triples.T)
    basis = geometry.paper_basis(
        p_li, p_lj, p_lk, wiring.counts, wiring.first_triple, wiring.dimensions == 2
    )
    return basis, np.where(wiring.used, basis.project(p_li).array(), 0.0) + 0.0
