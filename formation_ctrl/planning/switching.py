"""The plan that follows another in flight."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from formation_ctrl.errors import InputError
from formation_ctrl.planning.assignment import nearest_places, plan_assigned
from formation_ctrl.planning.conditioning import LOOSE, leverage
from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.planner import plan_graph
from formation_ctrl.planning.shape import Shape, tightest_pair
from formation_ctrl.vector import Array, Vec

_SAMPLES = 17  # of the way from one shape to the next
_NEAREST = 0.5  # of the spacing, that two places may come on that way
_FIRM = 6.0  # the leverage that a graph may reach in the new shape, or twice what it has now


def next_plan(
    shape: Shape,
    order: Sequence[int],
    compasses: Collection[int],
    positions: Array | None,
    heading_of: Plan | None = None,
) -> Plan:
    """Plan `shape` for a team now flying in `order`; assign places if `positions` are given.

    The order is kept where it can be. Old and new edges then all point the same way, so even an
    agent that restarts with its old plan cannot close a cycle. A team that keeps the `heading_of`
    its present plan has its places dealt out at that heading.
    """
    if positions is None:
        plan = plan_graph(shape, order)
    elif heading_of is None or shape.neighbors:
        plan = plan_assigned(shape, positions, order)
    else:
        plan = plan_graph(replace(shape, points=nearest_places(shape, heading_of.points)), order)
    if (agent := plan.lacking_compass(compasses)) is not None:
        raise InputError(
            f"formation: with orientation: fixed, {plan.names[agent]} would need a compass in this "
            "shape, and has none; keep the team's leader and first followers near each other, "
            "raise sensing_range, or use safety.assign: true"
        )
    return plan


def morphed_plan(plan: Plan, shape: Shape, assign: bool) -> Plan | None:
    """The same graph and heading with the places of `shape`, if they can be reached gradually.

    That takes straight ways that do not cross, and neighbours that fix each place all along.
    """
    if shape.view or shape.neighbors or shape.leader not in (None, plan.leader):
        return None
    after = replace(plan, points=nearest_places(shape, plan.points) if assign else shape.points)
    if after.longest_edge > shape.sensing_range:
        return None
    gap = _NEAREST * min(tightest_pair(each.points, shape.squash)[0] for each in (plan, after))
    before, firsts = _leverages(plan, plan.points), list(plan.order[:2])
    bearing = _NEAREST * min(_level_gap(plan.points[firsts]), plan.spacing, after.spacing)
    for share in np.linspace(0.0, 1.0, _SAMPLES)[1:]:
        points = plan.points + (after.points - plan.points) * share
        now = _leverages(plan, points)
        firm = np.where(before > LOOSE, now > LOOSE, now <= np.maximum(2 * before, _FIRM))
        apart = tightest_pair(points, shape.squash)[0] >= gap
        if not (firm.all() and apart and _level_gap(points[firsts]) >= bearing):
            return None
    return after


def _leverages(plan: Plan, points: Array) -> Array:
    rows = np.array([((others or (agent,)) * 3)[:3] for agent, others in enumerate(plan.neighbors)])
    a, b, c = (Vec.of(points[column] - points) for column in rows.T)
    return np.asarray(leverage(a, b, c, plan.orientation != "free"))


def _level_gap(pair: Array) -> float:
    return float(np.linalg.norm((pair[1] - pair[0])[:2]))
