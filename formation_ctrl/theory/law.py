"""The projection errors and the control law, for a whole framework."""

import numpy as np
from numpy.typing import ArrayLike

from formation_ctrl.geometry import Basis
from formation_ctrl.theory.arguments import read_gains, read_numbers
from formation_ctrl.theory.basis import measure
from formation_ctrl.theory.graph import GraphLike, Wiring, read_graph
from formation_ctrl.vector import Array, Vec


def projection_errors(
    points: ArrayLike, graph: GraphLike, desired: ArrayLike, *, dimensions: int = 3
) -> Array:
    """(N, 3): ζ̃ = ζ − ζ*, φ̃ = φ − φ* and ϑ̃ = ϑ − ϑ*, in the units of `projections`.

    `desired` comes from `desired_projections` or `desired_projections_from_distances`.

    >>> projection_errors([[0, 0, 0], [0, 3, 0]], [[], [0]], [[0, 0, 0], [2, 0, 0]]).tolist()
    [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0]]
    """
    return _errors(points, read_graph(graph, dimensions), desired)[1]


def control_law(
    points: ArrayLike,
    graph: GraphLike,
    desired: ArrayLike,
    gains: ArrayLike = 1.0,
    *,
    dimensions: int = 3,
) -> Array:
    """(N, 3): each agent's velocity in m/s, in the frame of `points`, with no speed limit.

        u₁ = 0
        u₂ = μ ζ̃ n₂
        u₃ = μ ζ̃ p₂₁ + ν φ̃ n₁₂₃ × p₂₁
        u_l = μ ζ̃ p_ji + ν φ̃ n × p_ji + λ ϑ̃ n

    `gains` is one number, one [μ, ν, λ] for everyone, or a row per agent. Each has the unit that
    makes its entry of `local_rates` 1/s. The escapes n₂⁺ and n₁₂₃⁺ stand in wherever n₂ or n₁₂₃
    is undefined. In the plane n is +z and there is no ϑ.

    >>> control_law([[0, 0, 0], [0, 3, 0]], [[], [0]], [[0, 0, 0], [2, 0, 0]], 1.5).tolist()
    [[0.0, 0.0, 0.0], [0.0, -1.5, 0.0]]
    """
    wiring = read_graph(graph, dimensions)
    basis, errors = _errors(points, wiring, desired)
    return basis.combine(Vec.of(errors), Vec.of(read_gains(gains, wiring.used))).array() + 0.0


def _errors(points: ArrayLike, wiring: Wiring, desired: ArrayLike) -> tuple[Basis, Array]:
    basis, actual = measure(wiring.points(points), wiring)
    errors = actual - read_numbers(desired, "desired", actual.shape)
    return basis, np.where(wiring.used, errors, 0.0)
