"""A graph under construction, in which every agent added is pinned by those before it."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from formation_ctrl.errors import InputError
from formation_ctrl.planning.conditioning import LOOSE, leverage
from formation_ctrl.planning.plan import COMPASS_RANKS
from formation_ctrl.planning.shape import Shape
from formation_ctrl.vector import Array, Vec

RANGE_SLACK = 1 + 1e-6  # an edge exactly as long as the range is within it

_LEVERAGE_COST = 0.5
_THIN_TRIANGLE_COST = 0.03
_MISSING_NEIGHBOR_COST = 4.0
_FLAT = 1e-5  # of a set's extent, below which it has no extent in a direction
_ROWS_AT_ONCE = 256  # keeps the arrays of all triples in the processor's cache


class Choice(NamedTuple):
    """The best out-neighbours of several agents, one row each."""

    triples: Array  # an agent is repeated where there are fewer than three
    leverages: Array
    costs: Array
    counts: Array


class Unpinned(InputError):
    """Nobody placed so far can fix an agent's place. Another start may do better."""

    def __init__(self, agent: int, placed: int, next_seen_at: float) -> None:
        super().__init__(agent, placed, next_seen_at)
        self.agent, self.placed = agent, placed
        self.next_seen_at = next_seen_at  # the range at which it would see one more agent


class GraphBuilder:
    """Grows the sensing graph from the leader, one agent at a time, so that it has no cycle."""

    def __init__(self, shape: Shape, leader: int) -> None:
        count = len(shape.names)
        self.shape = shape
        self.reach = shape.sensing_range * RANGE_SLACK
        self.extent = float(np.ptp(shape.points, axis=0).max())
        self.order = [leader]
        self.neighbors: list[tuple[int, ...]] = [()] * count
        self.ranks = np.full(count, -1)
        self.ranks[leader] = 0
        self._pioneers = [leader]  # each chose an axis of the shape, which others may need to see
        self._costs = np.zeros(count)  # a proxy for the error that has built up along the chain

    def choose(self, agents: Array, candidates: Array) -> Choice:
        """The neighbours that pass on least error, from each agent's row of placed `candidates`."""
        chunks = [
            self._choose(agents[at : at + _ROWS_AT_ONCE], candidates[at : at + _ROWS_AT_ONCE])
            for at in range(0, len(agents), _ROWS_AT_ONCE)
        ]
        return Choice(*(np.concatenate(column) for column in zip(*chunks, strict=True)))

    def add(self, agent: int, neighbors: Sequence[int], cost: float) -> None:
        """Put an agent next in the order, watching these earlier ones."""
        self.neighbors[agent] = tuple(sorted(set(neighbors), key=self.ranks.__getitem__))
        self.ranks[agent] = len(self.order)
        self._costs[agent] = cost
        self.order.append(agent)

    def add_one(self, agent: int) -> None:
        """Add an agent with the neighbours that it is given, or with the best of those in range."""
        points, names = self.shape.points, self.shape.names
        given = self.shape.neighbors.get(agent)
        if given is None:
            choice = self.choose(np.array([agent]), self._candidates(agent)[None])
            neighbors = choice.triples[0].tolist()
        else:
            neighbors = [*given, given[0], given[0]][:3]
            for other in given:
                if (length := np.linalg.norm(points[other] - points[agent])) > self.reach:
                    raise InputError(
                        f"{self.shape.graph_key}.{names[agent]}: {names[other]} is {length:.7g} m "
                        f"away, beyond sensing_range {self.shape.sensing_range:g}; choose a "
                        "nearer neighbour or raise the range"
                    )
        a, b, c = (Vec.of(points[other] - points[agent]) for other in neighbors)
        swing = leverage(a, b, c, self.shape.upright)
        if swing > LOOSE:
            if not self._may_choose_an_axis(neighbors):
                raise self.unpinned(agent) if given is None else self._too_loose(agent, given)
            self._pioneers.append(agent)
            swing = 0.0
        self.add(agent, neighbors, float(self._cost(np.array(neighbors), swing)))

    def unpinned(self, agent: int) -> Unpinned:
        """Why an agent cannot join: how many have, and how far in m the nearest unseen one is."""
        distances = np.linalg.norm(self.shape.points[self.order] - self.shape.points[agent], axis=1)
        unseen = distances[distances > self.reach]
        return Unpinned(agent, len(self.order), float(unseen.min(initial=np.inf)))

    def _too_loose(self, agent: int, given: Sequence[int]) -> InputError:
        names = self.shape.names
        cure = "two that are not above one another" if self.shape.upright else "three not on a line"
        return InputError(
            f"{self.shape.graph_key}.{names[agent]}: {names[agent]} could swing freely about "
            f"{', '.join(names[other] for other in given)}; give it {cure}"
        )

    def _may_choose_an_axis(self, neighbors: Sequence[int]) -> bool:
        """The first agent off a point or line picks its side. All later ones must see that side."""
        rank = len(self.order)
        if self.shape.orientation == "fixed":
            return rank in COMPASS_RANKS
        return self._span(neighbors) == self._span(self.order) < (1 if self.shape.upright else 2)

    def _span(self, agents: Sequence[int]) -> int:
        offsets = self.shape.points[list(agents)] - self.shape.points[agents[0]]
        size = np.abs(offsets).max()
        seen = offsets[:, :2] if self.shape.upright else offsets
        return int((np.linalg.svd(seen, compute_uv=False) > _FLAT * size).sum())

    def _candidates(self, agent: int) -> Array:
        placed = np.array(self.order)
        distances = np.linalg.norm(self.shape.points[placed] - self.shape.points[agent], axis=1)
        seen = np.flatnonzero(distances <= self.reach)
        if not len(seen):
            raise self.unpinned(agent)
        if len(seen) > 12:
            by_distance = seen[np.argsort(distances[seen].round(9), kind="stable")]
            pioneers = np.intersect1d(seen, self.ranks[self._pioneers])
            seen = np.unique(np.concatenate([seen[:7], pioneers, by_distance[[0, 1, 2, -2, -1]]]))
        return placed[seen]

    def _cost(self, triples: Array, leverages: Array) -> Array:
        inherited = self._costs[triples].mean(axis=-1)
        return (inherited + 1.0) * (1.0 + _LEVERAGE_COST * np.minimum(leverages, 1e3) ** 2)

    def _choose(self, agents: Array, candidates: Array) -> Choice:
        shape, wanted = self.shape, self.shape.dimensions
        columns = list(range(candidates.shape[1])) + [0] * max(wanted - candidates.shape[1], 0)
        picks = np.array([(*some, some[0])[:3] for some in combinations(columns, wanted)])
        triples = candidates[:, picks]
        offsets = (shape.points[candidates] - shape.points[agents, None]).transpose(2, 0, 1)
        corners = [Vec(*offsets[:, :, picks[:, corner]]) for corner in range(3)]
        leverages = leverage(corners[0], corners[1], corners[2], shape.upright)
        a, b, c = triples.transpose(2, 0, 1)
        counts = 1 + (a != b) + ((c != a) & (c != b))
        costs = self._cost(triples, leverages)
        scores = np.log(costs) + np.log(_MISSING_NEIGHBOR_COST) * (wanted - counts)
        if shape.upright and wanted == 3:  # only the paper's law needs an area here
            thin = np.minimum(leverage(corners[0], corners[1], corners[2], False), 5.0)
            scores += _THIN_TRIANGLE_COST * thin**2
        best = np.arange(len(agents)), (scores + 1e3 * (leverages > LOOSE)).round(9).argmin(axis=1)
        return Choice(triples[best], leverages[best], np.minimum(costs[best], 1e100), counts[best])
