"""The Lyapunov functions, and the rates at which the errors die out."""

from numpy.typing import ArrayLike

from formation_ctrl.theory.arguments import read_gains
from formation_ctrl.theory.basis import orthogonal_basis
from formation_ctrl.theory.graph import GraphLike, read_graph
from formation_ctrl.theory.law import projection_errors
from formation_ctrl.vector import Array


def lyapunov(
    points: ArrayLike, graph: GraphLike, desired: ArrayLike, *, dimensions: int = 3
) -> Array:
    """(N,): W_l = (ζ̃² + φ̃² + ϑ̃²) / 2 of each agent. Its terms differ in unit, as printed.

    While an agent's neighbours stand still, Ẇ_l = −Σ rate × error² over its row of `local_rates`.
    While they move, W_l can grow, and so can the sum over the team.

    >>> lyapunov([[0, 0, 0], [0, 5, 0]], [[], [0]], [[0, 0, 0], [2, 0, 0]]).tolist()
    [0.0, 4.5]
    """
    return (projection_errors(points, graph, desired, dimensions=dimensions) ** 2).sum(axis=1) / 2


def local_rates(
    points: ArrayLike, graph: GraphLike, gains: ArrayLike = 1.0, *, dimensions: int = 3
) -> Array:
    """(N, 3): μ ‖p_ji‖², ν ‖n × p_ji‖² and λ ‖n‖² in 1/s, and μ for the first follower.

    They are the diagonal of the triangular matrix A in Theorem 2. With `points` the desired shape
    they are the rates at which small errors decay, and sampling faster than half the greatest, in
    Hz, keeps that shape stable. `gains` is as in `control_law`.

    >>> points = [[0, 0, 0], [2, 0, 0], [0, 2, 0], [0, 0, 2], [2, 2, 2]]
    >>> local_rates(points, [[], [0], [0, 1], [0, 1, 2], [0, 1, 3]])[1:].tolist()
    [[1.0, 0.0, 0.0], [4.0, 4.0, 0.0], [4.0, 4.0, 1.0], [4.0, 64.0, 16.0]]
    """
    axes = orthogonal_basis(points, graph, dimensions=dimensions)
    return read_gains(gains, read_graph(graph, dimensions).used) * (axes**2).sum(axis=2)
