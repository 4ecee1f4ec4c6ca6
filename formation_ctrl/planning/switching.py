"""The plan that follows another in flight."""

from collections.abc import Collection, Sequence

from formation_ctrl.errors import InputError
from formation_ctrl.planning.assignment import plan_assigned
from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.planner import plan_graph
from formation_ctrl.planning.shape import Shape
from formation_ctrl.vector import Array


def next_plan(
    shape: Shape, order: Sequence[int], compasses: Collection[int], positions: Array | None
) -> Plan:
    """Plan `shape` for a team now flying in `order`; assign places if `positions` are given.

    The order is kept where it can be. Old and new edges then all point the same way, so even an
    agent that restarts with its old plan cannot close a cycle.
    """
    plan = plan_graph(shape, order) if positions is None else plan_assigned(shape, positions, order)
    if (agent := plan.lacking_compass(compasses)) is not None:
        raise InputError(
            f"formation: with orientation: fixed, {plan.names[agent]} would need a compass in this "
            "shape, and has none; keep the team's leader and first followers near each other, "
            "raise sensing_range, or use safety.assign: true"
        )
    return plan
