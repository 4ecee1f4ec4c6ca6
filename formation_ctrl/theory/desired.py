"""Desired projections: from points, and from distances by the formulas of the paper's appendix."""

from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

from formation_ctrl.errors import InputError
from formation_ctrl.theory.arguments import read_lengths, read_numbers
from formation_ctrl.theory.basis import measure
from formation_ctrl.theory.distances import points_from_distances
from formation_ctrl.theory.graph import GraphLike, Wiring, read_graph
from formation_ctrl.vector import TINY, Array

_THIN = 1e-6  # of the distance to the neighbours
_I, _J, _K, _L = 0, 1, 2, -1  # rows of a table of squared distances; l is the last


def desired_projections(points: ArrayLike, graph: GraphLike, *, dimensions: int = 3) -> Array:
    """(N, 3): ζ*, φ*, ϑ*, the `projections` of the desired shape.

    Refuses a shape that they would not fix: one in which an agent's neighbours are in one place,
    or three of them on a line. An agent may lie in the plane of its neighbours.

    >>> desired_projections([[0, 0, 0], [2, 0, 0], [1, 2, 0]], [[], [0], [0, 1]]).tolist()
    [[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [2.0, 4.0, 0.0]]
    """
    wiring = read_graph(graph, dimensions)
    shape = wiring.points(points)
    _check_pinned(shape, wiring)
    return measure(shape, wiring)[1]


def desired_projections_from_distances(
    distances: ArrayLike, graph: GraphLike, volume_signs: ArrayLike, *, dimensions: int = 3
) -> Array:
    """(N, 3): ζ*, φ*, ϑ* of the shape with these edge lengths and signs, if there is one.

    `distances` is in metres and ordered as `edge_lengths`. `volume_signs` is ordered as
    `signed_volumes`: 1, −1, or 0 for an agent in the plane of its neighbours (in two dimensions,
    on their line). Distances that miss a flat place by 0.1 % count as rounded.

    With S from Heron's formula, V from the Cayley-Menger determinant, and each dot product from the
    law of cosines:

        ζ* = (d_li² + d_ji² − d_lj²) / 2
        φ* = (p_kj · p_lj) d_ji² − (p_kj · p_ij)(p_ij · p_lj)
        ϑ* = −6 V_ijkl

    Behind the first three agents, φ* and ϑ* are divided by 2 S₁₂₃. An agent with two neighbours
    has φ* = 2 S_ijl, signed in the plane, and the first follower has ζ* = d₂₁.

    >>> graph = [[], [0], [0, 1], [0, 1, 2]]
    >>> desired_projections_from_distances([2] * 6, graph, [1]).round(3).tolist()
    [[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [2.0, 3.464, 0.0], [2.0, 1.155, -1.633]]
    """
    wiring = read_graph(graph, dimensions)
    edges = _read_distances(distances, wiring)
    signs = _read_signs(volume_signs, wiring)
    # The formulas need the distances among i, j and k, which need not be edges of the graph.
    shape = _build(edges, signs, dimensions)
    desired = np.zeros_like(shape)
    desired[1, 0] = edges[1][0]
    for agent, first_triple in list(enumerate(wiring.first_triple))[2:]:
        others = sorted(edges[agent])
        squares = np.zeros((len(others) + 1, len(others) + 1))
        squares[:_L, :_L] = ((shape[others, None] - shape[others]) ** 2).sum(axis=-1)
        squares[_L, :_L] = squares[:_L, _L] = [edges[agent][other] ** 2 for other in others]
        sign = signs.get(agent, 0 if agent >= dimensions else 1)
        desired[agent] = _appendix(squares, sign, first_triple)
    return desired + 0.0


def _appendix(squares: Array, sign: int, first_triple: bool) -> tuple[float, float, float]:
    """ζ*, φ*, ϑ* of agent l from the squared distances among i, j, (k,) l."""

    def dot(corner: int, a: int, b: int) -> float:
        return (squares[corner, a] + squares[corner, b] - squares[a, b]) / 2

    zeta = dot(_I, _L, _J)
    if len(squares) == 3:
        return zeta, 2 * sign * _heron(squares), 0.0
    phi = dot(_J, _K, _L) * squares[_I, _J] - dot(_J, _K, _I) * dot(_J, _I, _L)
    theta = -6 * sign * _cayley_menger(squares)
    divisor = 2 * _heron(squares[:_L, :_L]) if first_triple else 1.0
    return zeta, phi / divisor, theta / divisor


def _heron(squares: Array) -> float:
    """A triangle's area. Here and below, rounded distances can take a zero just under 0."""
    a, b, c = squares[0, 1], squares[0, 2], squares[1, 2]
    return sqrt(max(2 * (a * b + a * c + b * c) - a * a - b * b - c * c, 0.0)) / 4


def _cayley_menger(squares: Array) -> float:
    """A tetrahedron's unsigned volume."""
    bordered = 1.0 - np.eye(5)
    bordered[1:, 1:] = squares
    return sqrt(max(np.linalg.det(bordered) / 288, 0.0))


def _read_distances(distances: ArrayLike, wiring: Wiring) -> list[dict[int, float]]:
    lengths = read_lengths(distances, "distances", (int(wiring.counts.sum()),))
    if (lengths <= 0).any():
        raise InputError(f"distances[{np.argmax(lengths <= 0)}]: is not above 0; give a length")
    remaining = iter(lengths.tolist())
    return [{other: next(remaining) for other in others} for others in wiring.listed]


def _read_signs(volume_signs: ArrayLike, wiring: Wiring) -> dict[int, int]:
    """The signs that are not 0, by agent."""
    agents = range(wiring.dimensions, len(wiring.counts))
    signs = read_numbers(volume_signs, "volume_signs", (len(agents),))
    if not np.isin(signs, (-1, 0, 1)).all():
        raise InputError("volume_signs: holds other numbers than 1, -1 and 0; give signs only")
    return {agent: int(sign) for agent, sign in zip(agents, signs, strict=True) if sign}


def _build(edges: list[dict[int, float]], signs: dict[int, int], dimensions: int) -> Array:
    names = [f"agent {agent}" for agent in range(len(edges))]
    try:
        return points_from_distances(names, edges, signs, dimensions)
    except InputError as error:
        # Its messages name a scenario's key, and here the caller has arguments instead.
        raise InputError(str(error).removeprefix("formation.").replace(".", " of ", 1)) from None


def _check_pinned(points: Array, wiring: Wiring) -> None:
    i, j, k = points[wiring.triples].swapaxes(0, 1)  # the first follower is its own j
    reach = np.linalg.norm(np.array([i, j, k]) - points, axis=2).max(axis=0)
    edge, normal = np.linalg.norm([j - i, np.cross(j - i, k - i)], axis=2)
    together = (wiring.counts > 0) & (edge <= _THIN * reach + TINY)
    in_line = (wiring.counts == 3) & (normal <= _THIN * reach**2 + TINY)
    for agent in np.flatnonzero(together | in_line)[:1]:
        first, second, third = wiring.triples[agent]
        fault = (
            f"agents {first} and {second} are in one place"
            if together[agent]
            else f"agents {first}, {second} and {third} are on one line"
        )
        raise InputError(
            f"points: {fault}, which leaves agent {agent} without axes; move one of them, or "
            "choose another graph"
        )
