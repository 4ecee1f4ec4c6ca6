"""Leader-first-follower Henneberg graphs."""

from collections.abc import Sequence
from operator import index
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from formation_ctrl.errors import InputError
from formation_ctrl.geometry import ROLES
from formation_ctrl.theory.arguments import check_dimensions, read_numbers, read_points
from formation_ctrl.vector import Array

GraphLike: TypeAlias = Sequence[Sequence[int] | Array]


class Wiring(NamedTuple):
    """A checked graph, in the form that lets the whole team be computed at once."""

    listed: list[list[int]]  # as the caller gave it
    triples: Array  # (N, 3): i, j, k; a spare entry is the agent itself
    counts: Array  # (N,) out-neighbours
    dimensions: int

    @property
    def used(self) -> Array:
        """(N, 3): which of ζ, φ, ϑ each agent has."""
        return np.arange(3) < self.counts[:, None]

    @property
    def first_triple(self) -> Array:
        """(N,): who is an ordinary follower of the first three."""
        return (self.counts == 3) & (self.triples[:, 2] == 2)

    def points(self, values: ArrayLike, name: str = "points") -> Array:
        """Checked positions in m, one row for each agent of this graph."""
        return read_points(values, name, self.dimensions, len(self.counts))


def check_henneberg(graph: GraphLike, *, dimensions: int = 3) -> None:
    """Raise `InputError`, naming the first fault, unless `graph` is one that the paper covers.

    Agent l must watch min(l, dimensions) different agents, all before it. That is a Henneberg
    construction of type I, with 3N − 6 edges, or 2N − 3 in the plane.

    >>> check_henneberg([[], [0], [0, 1], [0, 1, 2], [1, 2, 3]])
    >>> check_henneberg([[], [0], [0, 1], [1, 2]], dimensions=2)
    >>> check_henneberg([[], [0], [0, 1], [1, 2]])
    Traceback (most recent call last):
    formation_ctrl.errors.InputError: graph[3]: the ordinary follower watches 2 agents; give it 3
    """
    read_graph(graph, dimensions)


def stacked(values: ArrayLike, graph: GraphLike, *, dimensions: int = 3) -> Array:
    """The paper's vector [ζ₂, ζ₃, φ₃, ζ₄, φ₄, ϑ₄, …] of (N, 3) projections, errors or rates.

    It has one entry per edge: 3N − 6, or 2N − 3 in the plane.

    >>> stacked([[0, 0, 0], [1, 0, 0], [2, 3, 0]], [[], [0], [0, 1]]).tolist()
    [1.0, 2.0, 3.0]
    """
    used = read_graph(graph, dimensions).used
    return read_numbers(values, "values", used.shape)[used]


def read_graph(graph: GraphLike, dimensions: int) -> Wiring:
    """Check lists of out-neighbours against the paper's rules, and return them as arrays."""
    check_dimensions(dimensions)
    try:
        listed = [[index(other) for other in others] for others in graph]
    except TypeError:
        raise InputError(
            "graph: is no list of lists of agent numbers; write [[], [0], [0, 1], [0, 1, 2], ...]"
        ) from None
    if len(listed) < 2:
        raise InputError("graph: has fewer than two agents; a formation needs at least two")
    for agent, others in enumerate(listed):
        if fault := _fault(agent, others, len(listed), dimensions):
            raise InputError(f"graph[{agent}]: the {ROLES[min(agent, 3)]} {fault}")
    triples = [[*sorted(others), agent, agent, agent][:3] for agent, others in enumerate(listed)]
    return Wiring(listed, np.array(triples), np.array([len(o) for o in listed]), dimensions)


def _fault(agent: int, others: list[int], count: int, dimensions: int) -> str | None:
    for other in others:
        if not 0 <= other < count:
            return f"watches {other}, who is not in the team; number agents from 0 to {count - 1}"
        if other == agent:
            return "watches itself; name earlier agents only"
        if other > agent:
            return f"watches {other}, who comes later in the order; name earlier agents only"
    if len(set(others)) < len(others):
        return "names a neighbour twice; name each once"
    wanted = min(agent, dimensions)
    if len(others) != wanted:
        return f"watches {len(others)} agent{'s' * (len(others) != 1)}; give it {wanted}"
    return None
