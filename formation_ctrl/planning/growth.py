"""Growing a graph outwards from its leader, a wave of agents at a time."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.spatial import cKDTree

from formation_ctrl.planning.builder import Choice, GraphBuilder, Unpinned
from formation_ctrl.planning.conditioning import LOOSE
from formation_ctrl.planning.shape import Shape
from formation_ctrl.planning.stand_ins import STAND_INS
from formation_ctrl.vector import Array, Vec

_GOOD_LEVERAGE = 1.2  # an agent with more waits for a later wave, unless nobody has less
_PROBES = 0.8 * np.vstack([np.eye(3), -np.eye(3)])  # in sensing ranges
_NEAREST = 3
_NEAREST_WHEN_STUCK = 16
_SMALL_WAVE = 64  # up to this size, only a wave's surroundings are looked at again
_ONE_BY_ONE = 64  # agents at the start of a given order


def grow(shape: Shape, head: Sequence[int], head_reach: float) -> GraphBuilder:
    """Start with `head`, fill it up to three agents within `head_reach` ranges, and add the rest.

    Everyone who can be pinned well joins at once, which keeps chains short. Where the range allows,
    all watch the first three, whose triangle is as large as the shape permits. An agent whose
    neighbours are given joins as soon as they have.
    """
    growth = _Growth(in_order(shape, head))
    builder = growth.builder
    while True:
        growth.add_given()
        if len(builder.order) == len(shape.names):
            return builder
        if len(builder.order) < 3 and (follower := growth.next_of_head(head_reach)) is not None:
            builder.add_one(follower)
        else:
            growth.add_wave()


def in_order(shape: Shape, order: Sequence[int]) -> GraphBuilder:
    """Add the agents of `order` as they come. Long runs of planned agents go in batches."""
    builder, size = GraphBuilder(shape, order[0]), _ONE_BY_ONE
    while (done := len(builder.order)) < len(order):
        if done >= _ONE_BY_ONE and not shape.neighbors:
            size = 2 * _add_run(builder, np.array(order[done : done + min(size, done)])) + 1
        if len(builder.order) == done:
            builder.add_one(order[done])
    return builder


def _add_run(builder: GraphBuilder, agents: Array) -> int:
    """Add `agents` up to the first that those before the run cannot pin well; say how many."""
    points, placed = builder.shape.points, np.array(builder.order)
    candidates = _candidates(builder, placed, agents, _NEAREST)
    choice = builder.choose(agents, candidates)
    seen = np.linalg.norm(points[candidates[:, 0]] - points[agents], axis=1) <= builder.reach
    good = seen & (choice.leverages <= min(2 * max(choice.leverages[0], 2.0), LOOSE))
    count = int(np.append(good & (choice.counts >= choice.counts[0]), False).argmin())
    for row in range(count):
        builder.add(int(agents[row]), choice.triples[row].tolist(), float(choice.costs[row]))
    return count


class _Growth:
    """Remembers each waiting agent's best neighbours, until someone new comes into its range."""

    def __init__(self, builder: GraphBuilder) -> None:
        shape, count = builder.shape, len(builder.ranks)
        self.builder = builder
        self._points = shape.points
        self._everyone = cKDTree(shape.points)
        self._planned = ~np.isin(np.arange(count), list(shape.neighbors))
        self._best = Choice(
            np.zeros((count, 3), dtype=int), np.zeros(count), np.zeros(count), np.zeros(count)
        )
        self._watchers = defaultdict(list)
        for agent, watched in sorted(shape.neighbors.items()):
            for other in watched:
                self._watchers[other].append(agent)
        self._announced = self._surveyed = 0  # how much of the order each step has dealt with

    def add_given(self) -> None:
        builder, given = self.builder, self.builder.shape.neighbors
        while given and self._announced < len(builder.order):
            for agent in self._watchers[builder.order[self._announced]]:
                if builder.ranks[agent] < 0 <= builder.ranks[list(given[agent])].min():
                    builder.add_one(agent)
            self._announced += 1

    def next_of_head(self, share: float) -> int | None:
        builder, points = self.builder, self._points
        offsets = [Vec.of(points - points[agent]) for agent in builder.order]
        longest = np.max([offset.norm() for offset in offsets], axis=0)
        eligible = self._planned & (builder.ranks < 0) & (longest <= builder.reach)
        if not eligible.any():
            return None
        merit = np.min([offset.norm() for offset in offsets], axis=0)
        if len(offsets) == 2:
            line = Vec.of(points[builder.order[1]] - points[builder.order[0]]).unit()
            merit = offsets[0].across(line).norm() + 1e-6 * merit
        if builder.shape.upright:
            aside = np.min([offset.horizontal().norm() for offset in offsets], axis=0)
            merit = merit * (aside + 1e-6 * longest)
        if (longest > builder.reach).any():
            eligible &= longest <= max(share * builder.reach, longest[eligible].min() * (1 + 1e-9))
        return int(np.where(eligible, (merit / merit.max()).round(12), -1.0).argmax())

    def add_wave(self) -> None:
        builder, best = self.builder, self._best
        self._survey()
        frontier = np.flatnonzero((best.counts > 0) & (builder.ranks < 0))
        if not len(frontier):
            placed = self._points[builder.order]
            waiting = np.flatnonzero(self._planned & (builder.ranks < 0))
            gaps = cKDTree(placed).query(self._points[waiting])[0]
            raise builder.unpinned(int(waiting[gaps.argmin()]))
        if (best.leverages[frontier] > LOOSE).all():
            self._reconsider(frontier, np.array(builder.order), _NEAREST_WHEN_STUCK)
        ready = frontier[best.leverages[frontier] <= LOOSE]
        if not len(ready):
            self._add_pioneer(frontier)
            return
        ready = ready[best.counts[ready] == best.counts[ready].max()]
        leverages = best.leverages[ready]
        ready = ready[leverages <= _GOOD_LEVERAGE * max(1.0, leverages.min())]
        if len(builder.order) < 3 + STAND_INS:
            ready = ready[_spread_first(self._points[ready], self._points[builder.order])]
        for agent in ready.tolist():
            builder.add(agent, best.triples[agent].tolist(), float(best.costs[agent]))

    def _add_pioneer(self, frontier: Array) -> None:
        """All placed so far may be on one line or column, and someone has to be first off it."""
        for agent in frontier[np.argsort(-self._best.leverages[frontier], kind="stable")].tolist():
            with suppress(Unpinned):
                return self.builder.add_one(agent)
        raise self.builder.unpinned(int(frontier[0]))

    def _survey(self) -> None:
        builder = self.builder
        new, self._surveyed = self._points[builder.order[self._surveyed :]], len(builder.order)
        if len(new) <= _SMALL_WAVE and np.isfinite(builder.reach):
            balls = self._everyone.query_ball_point(new, 2 * builder.reach)
            around = np.unique(np.concatenate(balls))
        else:
            around = np.arange(len(self._points))
        ranks = builder.ranks[around]
        waiting, placed = around[(ranks < 0) & self._planned[around]], around[ranks >= 0]
        gaps, _ = cKDTree(new).query(self._points[waiting], distance_upper_bound=builder.reach)
        if (touched := np.isfinite(gaps)).any():
            self._reconsider(waiting[touched], placed[builder.ranks[placed].argsort()], _NEAREST)

    def _reconsider(self, agents: Array, placed: Array, nearest: int) -> None:
        choice = self.builder.choose(agents, _candidates(self.builder, placed, agents, nearest))
        for kept, column in zip(self._best, choice, strict=True):
            kept[agents] = column


def _candidates(builder: GraphBuilder, placed: Array, agents: Array, nearest: int) -> Array:
    """Placed agents in range: the nearest, and far ones on every side for wide triangles."""
    points = builder.shape.points
    here, tree = points[agents], cKDTree(points[placed])
    count = len(placed) if len(placed) <= nearest + len(_PROBES) else nearest
    found = tree.query(here, k=list(range(1, count + 1)))[1]
    if count < len(placed):
        radius = min(builder.reach, builder.extent)
        found = np.hstack([found, tree.query(here[:, None] + radius * _PROBES)[1]])
    found = placed[found]
    in_range = np.linalg.norm(points[found] - here[:, None], axis=2) <= builder.reach
    return np.where(in_range, found, found[:, :1])


def _spread_first(points: Array, placed: Array) -> list[int]:
    """An order that opens with points far from each other, to be everyone's stand-ins."""
    gaps = np.linalg.norm(points[:, None] - placed, axis=2).min(axis=1)
    first: list[int] = []
    for _ in range(min(STAND_INS, len(points))):
        first.append(int(gaps.round(9).argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(points - points[first[-1]], axis=1))
        gaps[first] = -1.0
    return first + [index for index in range(len(points)) if index not in first]
