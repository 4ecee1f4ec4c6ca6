"""A shape with the graph that holds it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from formation_ctrl.geometry import ROLES
from formation_ctrl.planning.conditioning import LOOSE, leverage
from formation_ctrl.planning.shape import tightest_pair
from formation_ctrl.vector import Array, Vec

COMPASS_RANKS = (0, 1, 2)  # whose frames `orientation: fixed` aligns with the world

Graph = tuple[tuple[int, ...], ...]  # each agent's out-neighbours


@dataclass(frozen=True, eq=False)
class Plan:
    """Agents are indices into `names`. Each watches only agents that come before it in `order`."""

    names: tuple[str, ...]
    points: Array  # (N, 3): each agent's place in the shape
    orientation: str
    dimensions: int
    order: tuple[int, ...]
    neighbors: Graph  # each in the team's order
    stand_ins: Graph

    @property
    def leader(self) -> int:
        """The index of the agent that watches nobody."""
        return self.order[0]

    @cached_property
    def ranks(self) -> tuple[int, ...]:
        """Each agent's position in the order."""
        return tuple(np.argsort(self.order).tolist())

    @cached_property
    def places(self) -> list[list[float]]:
        """`points` as plain numbers, which are quicker to read one at a time."""
        return self.points.tolist()

    @cached_property
    def depths(self) -> tuple[int, ...]:
        """Edges on each agent's longest path to one that watches nobody."""
        depths = [0] * len(self.names)
        for agent in self.order:
            depths[agent] = max((1 + depths[other] for other in self.neighbors[agent]), default=0)
        return tuple(depths)

    @cached_property
    def depth(self) -> int:
        """The most edges on any path to the leader."""
        return max(self.depths)

    @cached_property
    def longest_edge(self) -> float:
        """The greatest distance in m at which one agent watches another in the formed shape."""
        tails, heads = edges_of(self.neighbors).T
        lengths = np.linalg.norm(self.points[tails] - self.points[heads], axis=1)
        return float(lengths.max(initial=0.0))

    @cached_property
    def spacing(self) -> float:
        """The least distance in m between two places."""
        return tightest_pair(self.points)[0]

    @cached_property
    def radius(self) -> float:
        """The level distance in m from the leader to the furthest place."""
        return float(np.linalg.norm((self.points - self.points[self.leader])[:, :2], axis=1).max())

    def role(self, agent: int) -> str:
        """The name of the agent's role, which follows from its position in the order."""
        return ROLES[min(self.ranks[agent], 3)]

    def has_compass(self, agent: int) -> bool:
        """Whether this agent takes its heading from a compass, as the first do under `fixed`."""
        return self.orientation == "fixed" and self.ranks[agent] in COMPASS_RANKS

    def lacking_compass(self, compasses: Collection[int]) -> int | None:
        """A follower that only a compass can give its heading, and that is not among these."""
        for agent in self.order[1 : len(COMPASS_RANKS)]:
            if self.has_compass(agent) and agent not in compasses:
                offsets = self.points[list(self.neighbors[agent] * 3)[:3]] - self.points[agent]
                a, b, c = map(Vec.of, offsets)
                if leverage(a, b, c, upright=True) > LOOSE:
                    return agent
        return None


def edges_of(graph: Graph) -> Array:
    """Rows of (watcher, watched)."""
    pairs = [(agent, other) for agent, others in enumerate(graph) for other in others]
    return np.array(pairs, dtype=int).reshape(-1, 2)
