"""A graph in which each agent has all its neighbours in one camera view."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from math import ceil, degrees, inf, pi, radians
from typing import NamedTuple

import numpy as np

from formation_ctrl.errors import InputError
from formation_ctrl.planning.conditioning import leverage
from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.precision import dilution
from formation_ctrl.planning.shape import Shape, View
from formation_ctrl.planning.stand_ins import STAND_INS
from formation_ctrl.planning.visibility import VIEW_SHARE, elevations, hidden, spread
from formation_ctrl.vector import Array, Vec

MAX_VIEWED = 300  # agents; the search grows as the square of the team

_RANGE_SHARE = 0.95  # the rest is the margin for errors
_BODY_MARGIN = 2.0  # times the radius
_LEADERS_TRIED, _CANDIDATES = 8, 7
_MOST_LEVERAGE = 8.0
_MISSING_NEIGHBOR_COST = 1.3


class _Choice(NamedTuple):
    cost: float  # a proxy for the variance of the agent's place
    neighbors: tuple[int, ...]


class _Stuck(Exception):
    def __init__(self, agent: int, placed: int) -> None:
        self.agent, self.placed = agent, placed


def plan_for_view(shape: Shape, kept: Sequence[int]) -> Plan:
    """Plan for `shape.view`, in the order `kept` if that is given and can be.

    Of several leaders, the one whose graph passes on the least error wins.
    """
    if len(shape.names) > MAX_VIEWED:
        raise InputError(f"sensor: a view is planned for {MAX_VIEWED} agents at most; use fewer")
    try:
        return _best_plan(shape, kept)
    except _Stuck as stuck:
        name, given = shape.names[stuck.agent], stuck.agent in shape.neighbors
        lack = (
            f"does not see its {shape.graph_key}"
            if given
            else "sees no two neighbours that fix its place"
        )
        raise InputError(
            f"sensor: {name} {lack}, in range, in one view and not hidden; {_cure(shape, kept)}"
        ) from None


def _best_plan(shape: Shape, kept: Sequence[int]) -> Plan:
    sight, outcomes, failures = _Sight(shape), [], []
    distances = np.linalg.norm(shape.points - shape.points.mean(axis=0), axis=1).round(9)
    free = [a for a in np.argsort(distances, kind="stable").tolist() if a not in shape.neighbors]
    leaders = (
        free[:: ceil(len(free) / _LEADERS_TRIED) or 1] if shape.leader is None else [shape.leader]
    )
    if kept and shape.leader in (None, kept[0]) and kept[0] not in shape.neighbors:
        try:
            return sight.with_stand_ins(sight.grow(kept[0], kept)[1])
        except _Stuck:
            leaders = [kept[0]]
    for leader in leaders:
        try:
            outcomes.append(sight.grow(leader, ()))
        except _Stuck as stuck:
            failures.append(stuck)
    if not leaders:
        raise InputError(f"{shape.graph_key}: everyone watches someone; leave the leader out")
    if not outcomes:
        raise max(failures, key=lambda stuck: stuck.placed)
    return sight.with_stand_ins(min(outcomes, key=lambda outcome: round(outcome[0], 9))[1])


class _Sight:
    def __init__(self, shape: Shape) -> None:
        assert shape.view is not None
        self._shape, view = shape, shape.view
        self._across = inf if view.across >= 2 * pi else VIEW_SHARE * view.across
        self._offsets = shape.points - shape.points[:, None]
        self._ranges = np.linalg.norm(self._offsets, axis=2)
        self._radius = _BODY_MARGIN * view.body_radius
        in_reach = (self._ranges > 0) & (self._ranges <= _RANGE_SHARE * shape.sensing_range)
        in_reach &= (view.up >= pi) | (elevations(self._offsets) <= VIEW_SHARE * view.up / 2)
        covered = np.array([hidden(row, row[None], self._radius) for row in self._offsets])
        self._in_reach, self._sees = in_reach, in_reach & ~covered

    def grow(self, leader: int, kept: Sequence[int]) -> tuple[float, Plan]:
        """Add the agent that can be placed best, again and again, as Dijkstra's algorithm does."""
        shape, placed = self._shape, {leader: _Choice(0.0, ())}
        waiting: dict[int, _Choice | None] = dict.fromkeys(set(range(len(shape.names))) - {leader})
        newest = leader
        while waiting:
            for agent in waiting:
                if self._sees[agent, newest] or len(placed) == 2:
                    waiting[agent] = self._choose(agent, placed)
            due = [kept[len(placed)]] if kept else sorted(waiting)
            ready = {agent: choice for agent in due if (choice := waiting[agent])}
            if not ready:
                nearest = min(due, key=lambda agent: self._ranges[agent, list(placed)].min())
                raise _Stuck(nearest, len(placed))
            newest = min(ready, key=lambda agent: round(ready[agent].cost, 9))
            placed[newest] = ready[newest]
            del waiting[newest]
        agents = range(len(shape.names))
        graphs = tuple(placed[a].neighbors for a in agents), ((),) * len(agents)
        plan = Plan(
            shape.names, shape.points, shape.orientation, shape.dimensions, tuple(placed), *graphs
        )
        return sum(choice.cost for choice in placed.values()), plan

    def _choose(self, agent: int, placed: dict[int, _Choice]) -> _Choice | None:
        seen = [other for other in placed if self._sees[agent, other]]
        if given := self._shape.neighbors.get(agent):
            options = [tuple(o for o in seen if o in given)] * (set(given) <= set(seen))
        else:
            near = sorted(seen, key=lambda other: self._ranges[agent, other].round(9))[:_CANDIDATES]
            sizes = (1,) if len(placed) == 1 else range(2, self._shape.dimensions + 1)
            options = [
                c for size in sizes for c in combinations([o for o in seen if o in near], size)
            ]
        choices = []
        for some in options:
            offsets = self._offsets[agent, list(some)]
            a, b, c = (Vec.of(offset) for offset in [*offsets, offsets[0], offsets[0]][:3])
            swing = leverage(a, b, c, upright=True) if len(placed) > 1 else 0.0
            if swing <= _MOST_LEVERAGE and spread(offsets) <= self._across:
                inherited = np.mean([placed[other].cost for other in some])
                own = (1 + (self._ranges[agent, list(some)].mean() / 3.5) ** 2) ** 2
                cost = (
                    (inherited + own)
                    * (1 + 0.5 * swing**2)
                    * _MISSING_NEIGHBOR_COST ** (len(some) < 3)
                )
                choices.append(_Choice(min(float(cost), 1e100), some))
        return min(choices, key=lambda choice: round(choice.cost, 9), default=None)

    def with_stand_ins(self, plan: Plan) -> Plan:
        """The same plan, with each agent's stand-ins."""
        stand_ins = (
            self._stand_ins(agent, neighbors, plan.order[: plan.ranks[agent]])
            for agent, neighbors in enumerate(plan.neighbors)
        )
        return replace(plan, stand_ins=tuple(stand_ins))

    def _stand_ins(
        self, agent: int, neighbors: tuple[int, ...], earlier: Sequence[int]
    ) -> tuple[int, ...]:
        """The best for the loss of each neighbour, and then others that share their view."""
        offsets = self._offsets[agent]
        others = [o for o in earlier if self._in_reach[agent, o] and o not in neighbors]
        best = [self._replacement(offsets, neighbors, lost, others) for lost in neighbors]
        known = list(neighbors)
        for other in others:
            if self._sees[agent, other] and spread(offsets[[*known, other]]) <= self._across:
                known.append(other)
        listed = dict.fromkeys(o for o in [*best, *known[len(neighbors) :]] if o is not None)
        return tuple(listed)[:STAND_INS]

    def _replacement(
        self, offsets: Array, neighbors: tuple[int, ...], lost: int, others: list[int]
    ) -> int | None:
        """It may be behind the `lost` one, or too far from it for one view."""
        rest = [other for other in neighbors if other != lost]
        covered = hidden(offsets[others], np.delete(offsets, lost, axis=0)[None], self._radius)
        costs = {
            other: round(dilution([Vec.of(offset) for offset in offsets[[*rest, other]]]), 9)
            for other, behind in zip(others, covered, strict=True)
            if not behind and spread(offsets[[*rest, other]]) <= self._across
        }
        return min(costs, key=costs.__getitem__, default=None)


def _cure(shape: Shape, kept: Sequence[int]) -> str:
    """The least change of the range or of one angle that gives a graph, from a short search."""
    view, reach = shape.view, shape.sensing_range
    assert view is not None
    across, up = degrees(view.across), degrees(view.up)
    trials: list[tuple[float, float, float]] = []
    for factor in (1.15, 1.35, 1.6, 2.0, 3.0, 6.0):
        further = reach if reach == inf else ceil(reach * factor * 2) / 2
        wider, taller = min(5 * ceil(across * factor / 5), 360), min(5 * ceil(up * factor / 5), 180)
        trials += [(further, across, up), (reach, wider, up), (reach, across, taller)]
        trials.append((further, wider, taller))
    for new_reach, new_across, new_up in dict.fromkeys(trials):
        wider_view = View(radians(new_across), radians(new_up), view.body_radius)
        try:
            _best_plan(replace(shape, sensing_range=new_reach, view=wider_view), kept)
        except _Stuck:
            continue
        needs = [f"sensor.range: {new_reach:g}"] * (new_reach != reach)
        needs += [f"sensor.field_of_view_deg: [{new_across:g}, {new_up:g}]"] * (
            (new_across, new_up) != (across, up)
        )
        return f"it would with {' and '.join(needs)}"
    return "no range or view would do, as the vehicles hide each other; stagger the shape"
