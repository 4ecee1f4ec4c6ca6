"""Two textbook formation laws, flown for many starts at once.

Positions are (..., N, 3). A graph is an (N, N) array with 1 where agent i measures agent j.
"""

from collections.abc import Callable

import numpy as np

from formation_ctrl.fit import yaw_rotation
from formation_ctrl.vector import Array

Law = Callable[[Array], Array]  # from positions to velocities, both in the world frame


def complete_graph(count: int) -> Array:
    return 1.0 - np.eye(count)


def star_graph(points: Array) -> Array:
    """Everyone measures the most central agent, which measures nobody: the fewest edges."""
    hub = np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()
    graph = np.zeros((len(points), len(points)))
    graph[np.arange(len(points)) != hub, hub] = 1.0
    return graph


def minimally_rigid_graph(count: int, dimensions: int, rng: np.random.Generator) -> Array:
    """A random undirected Henneberg graph: 3N − 6 edges, or 2N − 3 on the ground."""
    graph, order = np.zeros((count, count)), rng.permutation(count)
    for rank in range(1, count):
        graph[order[rank], rng.permutation(order[:rank])[:dimensions]] = 1.0
    return graph + graph.T


def distance_law(points: Array, graph: Array, gain: float) -> Law:
    """u_i = k Σ_j (‖p_j − p_i‖² − d_ij²)(p_j − p_i), which is the same in every frame."""
    wanted = (_offsets(points) ** 2).sum(axis=-1)

    def law(positions: Array) -> Array:
        offsets = _offsets(positions)
        excess = np.einsum("...k,...k->...", offsets, offsets) - wanted
        return gain * _weighted_sum(graph * excess, positions)

    return law


def distance_rate(points: Array, graph: Array) -> float:
    """The fastest rate in 1/s of `distance_law` near the shape, at a gain of 1."""
    offsets, agents = _offsets(points), np.arange(len(points))
    hessian = -2 * np.einsum("ij,ija,ijb->iajb", graph, offsets, offsets)
    hessian[agents, :, agents, :] = -hessian.sum(axis=2)
    return float(np.linalg.eigvalsh(hessian.reshape(points.size, points.size))[-1])


def displacement_law(points: Array, graph: Array, gain: float, headings: Array) -> Law:
    """u_i = k Σ_j ((p_j − p_i) − R_i (p*_j − p*_i)), with R_i the yaw by `headings` (..., N).

    An agent measures and moves in its own frame, so a wrong compass turns only what it aims for.
    """
    turns = np.array([yaw_rotation(heading) for heading in headings.flat])
    turns = turns.reshape(*headings.shape, 3, 3)
    wanted = np.einsum("...iab,ib->...ia", turns, _weighted_sum(graph, points))
    return lambda positions: gain * (_weighted_sum(graph, positions) - wanted)


def displacement_rate(graph: Array) -> float:
    """The fastest rate in 1/s of `displacement_law`, at a gain of 1."""
    return float(np.linalg.eigvals(np.diag(graph.sum(axis=1)) - graph).real.max())


def fly(law: Law, starts: Array, rate: float, max_speed: float, duration: float) -> Array:
    """Positions (T, ..., N, 3) of integrators that hold each command for one period."""
    path = [starts]
    for _ in range(max(round(duration * rate), 1)):
        velocity = law(path[-1])
        speed = np.linalg.norm(velocity, axis=-1, keepdims=True)
        path.append(path[-1] + velocity * (max_speed / np.maximum(speed, max_speed) / rate))
    return np.array(path)


def _offsets(positions: Array) -> Array:
    """p_j − p_i at [..., i, j]."""
    return positions[..., None, :, :] - positions[..., :, None, :]


def _weighted_sum(weights: Array, positions: Array) -> Array:
    """Σ_j w_ij (p_j − p_i)."""
    return weights @ positions - weights.sum(axis=-1, keepdims=True) * positions
