"""Giving each vehicle the place that makes the team's travel shortest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from formation_ctrl.formation.fit import best_rotation, yaw_rotation
from formation_ctrl.formation.plan import Graph, Plan
from formation_ctrl.formation.planner import plan_graph
from formation_ctrl.formation.shape import Shape
from formation_ctrl.vector import Array

MAX_ASSIGNED = 2000  # the solver's time grows as the cube of the team
_HEADINGS = 8
_FEW = 200  # larger teams try one heading only


def plan_assigned(shape: Shape, positions: Array, keep_order: Sequence[int] | None = None) -> Plan:
    """Plan with the places dealt out for the least sum of squared distances from `positions`.

    That sum does not depend on where the shape ends up, and its straight paths do not cross.
    Vehicles at NaN, which are lost, take what is left. `leader` names a vehicle, while given
    `neighbors` describe places, and pass to whoever takes them.
    """
    present = np.isfinite(positions[:, 0])
    starts = np.where(present[:, None], positions - positions[present].mean(axis=0), 0.0)
    drawn = shape.points - shape.points.mean(axis=0)
    turns = _HEADINGS if shape.orientation != "fixed" and len(drawn) <= _FEW else 1
    best: tuple[float, Array, Plan] | None = None
    for turn in range(turns):
        places = _solve(drawn @ yaw_rotation(2 * np.pi * turn / turns).T, starts)
        places = _solve(drawn @ best_rotation(drawn[places], starts, shape.orientation).T, starts)
        plan = _plan_with(shape, places, keep_order)
        # The team's attitude will be the one that its first agents happen to stand in.
        head = list(plan.order[: 3 if shape.orientation == "free" else 2])
        turned = drawn @ attitude_from_head(plan, starts).T
        places = _solve(turned, starts, {vehicle: places[vehicle] for vehicle in head})
        cost = float(((turned[places] - starts)[present] ** 2).sum())
        if best is None or cost < best[0] - 1e-9:
            best = cost, places, plan
    assert best is not None
    _, places, plan = best
    if keep_order and not shape.neighbors:
        return _plan_with(shape, places, plan.order)
    return _handed_over(plan, shape.points[places])


def attitude_from_head(plan: Plan, positions: Array) -> Array:
    """The rotation that the shape will have when its team starts from `positions`."""
    head = list(plan.order[:3])
    drawn, actual = (rows[head[1:]] - rows[head[0]] for rows in (plan.points, positions))
    # The first edge keeps its direction exactly; the second decides only what that leaves open.
    weights = np.array([1.0, 1e-6])[: len(drawn), None]
    return best_rotation(drawn * weights, np.nan_to_num(actual), plan.orientation)


def _solve(points: Array, starts: Array, pinned: dict[int, int] | None = None) -> Array:
    """Each vehicle's place. For centred sets, least squares is the greatest sum of dot products."""
    pinned = pinned or {}
    vehicles = np.setdiff1d(np.arange(len(starts)), list(pinned))
    free = np.setdiff1d(np.arange(len(points)), list(pinned.values()))
    rows, columns = linear_sum_assignment(starts[vehicles] @ points[free].T, maximize=True)
    places = np.empty(len(starts), dtype=int)
    places[list(pinned)] = list(pinned.values())
    places[vehicles[rows]] = free[columns]
    return places


def _plan_with(shape: Shape, places: Array, keep_order: Sequence[int] | None) -> Plan:
    if shape.neighbors:
        return _handed_over(plan_graph(shape), shape.points[places])
    return plan_graph(replace(shape, points=shape.points[places]), keep_order)


def _handed_over(plan: Plan, points: Array) -> Plan:
    """The same graph between places, with the vehicles at `points`."""
    holder = {tuple(point): vehicle for vehicle, point in enumerate(points.tolist())}
    heir = [holder[tuple(point)] for point in plan.points.tolist()]

    def relabelled(graph: Graph) -> Graph:
        return tuple(tuple(heir[other] for other in graph[was]) for was in np.argsort(heir))

    return replace(
        plan,
        points=points,
        order=tuple(heir[agent] for agent in plan.order),
        neighbors=relabelled(plan.neighbors),
        stand_ins=relabelled(plan.stand_ins),
    )
