"""Giving each vehicle the place that makes the team's travel shortest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from formation_ctrl.errors import InputError
from formation_ctrl.fit import best_rotation, yaw_rotation
from formation_ctrl.planning.plan import COMPASS_RANKS, Graph, Plan
from formation_ctrl.planning.planner import plan_graph
from formation_ctrl.planning.shape import Shape
from formation_ctrl.vector import Array

MAX_ASSIGNED = 2000  # the solver's time grows as the cube of the team
_HEADINGS = 8
_FEW = 200  # larger teams try one heading only


def plan_assigned(shape: Shape, positions: Array, keep_order: Sequence[int] | None = None) -> Plan:
    """Plan with the places dealt out for the least sum of squared distances from `positions`.

    That sum does not depend on where the shape ends up, and its straight paths do not cross.
    Heights count as they do for the separation, so that the paths keep clear of the downwash too.
    Vehicles at NaN, which are lost, take what is left. `leader` names a vehicle, while given
    `neighbors` describe places, and pass to whoever takes them.
    """
    present = np.isfinite(positions[:, 0])
    weights = [1.0, 1.0, shape.squash]
    starts = (positions - positions[present].mean(axis=0)) * weights
    drawn = (shape.points - shape.points.mean(axis=0)) * weights
    turns = _HEADINGS if shape.orientation != "fixed" and len(drawn) <= _FEW else 1
    unnamed = replace(shape, leader=None)
    best: tuple[float, Array, Array, Plan] | None = None
    for turn in range(turns):
        places = _solve(drawn @ yaw_rotation(2 * np.pi * turn / turns).T, starts)
        turned = drawn @ best_rotation(drawn[places[present]], starts[present], shape.orientation).T
        places = _solve(turned, starts)
        plan = _plan_with(shape, places, keep_order)
        if plan is None:
            # The graph is planned between places, and the vehicles that must lead go to its head.
            between = plan_graph(unnamed)
            pinned = dict(zip(_must_lead(shape, keep_order), between.order, strict=False))
            places = _solve(turned, starts, pinned)
            plan = _handed_over(between, np.arange(len(places)), places)
        # The team's attitude will be the one that its first agents happen to stand in.
        head = {*plan.order[: 3 if shape.orientation == "free" else 2]}
        head.update(_must_lead(shape, keep_order))
        turned = drawn @ attitude_from_head(plan, starts).T
        final = _solve(turned, starts, {vehicle: places[vehicle] for vehicle in head})
        cost = float(((turned[final] - starts)[present] ** 2).sum())
        if best is None or cost < best[0] - 1e-9:
            best = cost, places, final, plan
    assert best is not None
    _, places, final, plan = best
    in_kept_order = _plan_with(shape, final, plan.order) if keep_order else None
    if in_kept_order and in_kept_order.order[:3] == plan.order[:3]:
        return in_kept_order
    return _handed_over(plan, places, final)


def nearest_places(shape: Shape, points: Array) -> Array:
    """The shape's points, dealt out to vehicles at `points` without turning either."""
    weights = [1.0, 1.0, shape.squash]
    return shape.points[_solve(shape.points * weights, points * weights)]


def attitude_from_head(plan: Plan, positions: Array) -> Array:
    """The rotation that the shape will have when its team starts from `positions`."""
    head = list(plan.order[:3])
    drawn, actual = (rows[head[1:]] - rows[head[0]] for rows in (plan.points, positions))
    # The first edge keeps its direction exactly; the second decides only what that leaves open.
    weights = np.array([1.0, 1e-6])[: len(drawn), None]
    return best_rotation(drawn * weights, np.nan_to_num(actual), plan.orientation)


def _solve(points: Array, starts: Array, pinned: dict[int, int] | None = None) -> Array:
    """Each vehicle's place, for least squares. To a lost vehicle all places are the same."""
    pinned = pinned or {}
    vehicles = np.setdiff1d(np.arange(len(starts)), list(pinned))
    free = np.setdiff1d(np.arange(len(points)), list(pinned.values()))
    costs = cdist(starts[vehicles], points[free], "sqeuclidean")
    rows, columns = linear_sum_assignment(np.nan_to_num(costs))
    places = np.empty(len(starts), dtype=int)
    places[list(pinned)] = list(pinned.values())
    places[vehicles[rows]] = free[columns]
    return places


def _must_lead(shape: Shape, keep_order: Sequence[int] | None) -> list[int]:
    """The leader, if there is no choice of one, and after it those who have the compasses."""
    named = [] if shape.leader is None else [shape.leader]
    count = len(COMPASS_RANKS) if shape.orientation == "fixed" else 1
    return list(dict.fromkeys([*named, *(keep_order or ())[:count]]))[:count]


def _plan_with(shape: Shape, places: Array, keep_order: Sequence[int] | None) -> Plan | None:
    """A graph for the vehicles at these places, unless that rules out those who must lead."""
    if shape.neighbors:
        return None
    try:
        plan = plan_graph(replace(shape, points=shape.points[places]), keep_order)
    except InputError:
        return None
    if keep_order and plan.lacking_compass(keep_order[: len(COMPASS_RANKS)]) is not None:
        return None
    return plan


def _handed_over(plan: Plan, old: Array, new: Array) -> Plan:
    """The same graph between places, when the vehicles go from the places `old` to `new`."""
    heir = np.argsort(new)[old].tolist()

    def relabelled(graph: Graph) -> Graph:
        return tuple(tuple(heir[other] for other in graph[was]) for was in np.argsort(heir))

    return replace(
        plan,
        points=plan.points[np.argsort(heir)],
        order=tuple(heir[agent] for agent in plan.order),
        neighbors=relabelled(plan.neighbors),
        stand_ins=relabelled(plan.stand_ins),
    )
