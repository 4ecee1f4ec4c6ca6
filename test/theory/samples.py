"""Seeded frameworks, and ways to move them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from formation_ctrl import theory

MIRROR = np.array([1.0, -1.0, 1.0])


@dataclass
class Sample:
    points: np.ndarray
    graph: list
    gains: np.ndarray
    dimensions: int
    rng: np.random.Generator

    @cached_property
    def desired(self):
        return self.ask(theory.desired_projections, self.points)

    @cached_property
    def rates(self):
        return self.ask(theory.local_rates, self.points, self.gains)

    @property
    def span(self):
        """1 for the coordinates that agents can move in."""
        return np.arange(3) < self.dimensions

    def ask(self, function, first, *rest):
        return function(first, self.graph, *rest, dimensions=self.dimensions)

    def errors(self, points):
        return self.ask(theory.projection_errors, points, self.desired)

    def velocities(self, points):
        return self.ask(theory.control_law, points, self.desired, self.gains)

    def scatter(self, size=1.0):
        return self.rng.uniform(-size, size, self.points.shape) * self.span

    def moved(self):
        turn = rotation(self.rng, upright=self.dimensions == 2)
        return self.points @ turn.T + self.scatter(5.0)[0]

    def fly(self, start, times, tolerance=1e-8, steer=lambda time: 0.0):
        def slope(time, state):
            velocities = self.velocities(state.reshape(-1, 3))
            velocities[0] += steer(time)
            return velocities.ravel()

        result = solve_ivp(
            slope, (0, times[-1]), start.ravel(), "LSODA", times, rtol=tolerance, atol=tolerance
        )
        assert result.success
        return result.y.T.reshape(len(times), -1, 3)


def sample(seed, count=7, dimensions=3):
    """A shape about 2 m across on a random graph, with no thin triangle or tetrahedron."""
    rng = np.random.default_rng(seed)
    span = np.arange(3) < dimensions
    points, graph = np.zeros((count, 3)), [[]]
    for attempt in range(1, 10_000):
        agent = len(graph)
        points[agent] = rng.uniform(-1.2, 1.2, 3) * span
        others = rng.permutation(agent)[:dimensions].tolist()
        apart = np.linalg.norm(points[:agent] - points[agent], axis=1).min() > 6 / (count + 4)
        if apart and np.linalg.svd(points[others] - points[agent])[1].min() > 0.4:
            graph.append(others)
        if len(graph) == count:
            break
        if attempt % 200 == 0:  # a thin first triangle leaves no place for a fourth agent
            graph = [[]]
    assert len(graph) == count
    return Sample(points, graph, rng.uniform(0.5, 2.0, (count, 3)), dimensions, rng)


def rotation(rng, upright=False):
    return Rotation.from_quat(rng.normal(size=4) * [not upright, not upright, 1, 1]).as_matrix()


def derivative(function, points, direction, step=1e-6):
    return (function(points + step * direction) - function(points - step * direction)) / (2 * step)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
