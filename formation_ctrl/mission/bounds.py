"""Reading a whole mission against the fence, the floor and the obstacles, before anyone moves."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from formation_ctrl.control.configuration import leader_headroom
from formation_ctrl.errors import naming
from formation_ctrl.mission.reshaping import CHANGES, Figure
from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.switching import next_plan
from formation_ctrl.scenario.model import Scenario, Step, starts_with_take_off
from formation_ctrl.vector import Array

_TURNS = np.exp(1j * np.linspace(0.0, 2 * np.pi, 24, endpoint=False))
_CLIMB_SAMPLES = 20


def mission_faults(
    scenario: Scenario,
    plan: Plan,
    steps: Sequence[Step],
    positions: Array,
    compasses: Collection[int] = (),
) -> Iterator[str]:
    """What cannot be flown, for a team at `positions`. What is NaN there is not judged."""
    positions, ground = positions.copy(), -np.inf
    if starts_with_take_off(steps):
        ground = np.fmin.reduce(positions[:, 2])
    elif any(step.action == "land" for step in steps):
        ground = np.fmin.reduce(positions[:, 2], initial=0.0)
    leader, figure = positions[plan.leader].copy(), Figure(plan)
    for number, step in enumerate(steps):
        faults: list[str] = []
        if step.action == "take_off":
            faults += _take_off_faults(scenario, positions, step.amount)
            leader[2] = positions[plan.leader, 2] + step.amount
        elif step.action == "land":
            positions[:, :2], leader[2] = np.nan, ground
        elif step.action == "go":
            faults += route_faults(scenario, plan, step, ground)
            leader = np.array(step.waypoints[-1])
        elif step.action != "wait":
            if step.action in CHANGES and (gradual := figure.after(step, scenario)):
                figure = gradual
                faults += filter(None, [figure.fault(scenario)])
            elif step.shape:
                with naming(step.shape.source):
                    places = plan.points if step.shape.assign else None
                    kept = plan if scenario.settings.turns else None
                    figure = Figure(
                        next_plan(step.shape.shape, plan.order, compasses, places, kept)
                    )
            plan = figure.plan
            # The leader's guard keeps the headroom, by climbing or sinking if it must.
            below, above = leader_headroom(plan)
            safety = scenario.safety
            leader[2] = min(max(leader[2], safety.low[2] + below), safety.high[2] - above)
            faults += _place_faults(scenario, plan, leader, ground, True)
        for fault in faults[:1]:
            yield f"mission[{number}], {step}: {fault}" if len(steps) > 1 else f"{step}: {fault}"


def route_faults(scenario: Scenario, plan: Plan, step: Step, ground: float) -> Iterator[str]:
    """The same for one `go`, over a `ground` at this height in metres."""
    for at, point in enumerate(map(np.array, step.waypoints), 1):
        for fault in _place_faults(scenario, plan, point, ground, at == len(step.waypoints)):
            yield f"at waypoint {at}, {fault}"


def _take_off_faults(scenario: Scenario, positions: Array, height: float) -> Iterator[str]:
    safety, names = scenario.safety, np.array(scenario.names)
    tops = positions[:, 2] + height
    if (tops < safety.low[2]).any():
        yield f"it ends under safety.floor, {safety.low[2]:g} m; take off higher"
    if (tops > safety.high[2]).any():
        yield f"it ends above the fence's top, {safety.high[2]:g} m; take off lower"
    for name in names[_beyond_the_sides(scenario, positions)]:
        yield f"{name} stands outside the fence; move it"
    for rise in np.linspace(0.0, height, _CLIMB_SAMPLES):
        for name in names[_obstructed(scenario, np.add(positions, [0.0, 0.0, rise]))]:
            yield f"{name} would climb within the clearance of an obstacle; move it"


def _place_faults(
    scenario: Scenario, plan: Plan, leader: Array, ground: float, stays: bool
) -> Iterator[str]:
    """On the way, the guards take followers round obstacles. Where it `stays`, all need room."""
    safety, (below, above) = scenario.safety, leader_headroom(plan)
    if not scenario.settings.planar:
        lowest, highest = leader[2] - below, leader[2] + above
        if lowest < safety.low[2] - 1e-9 or lowest <= ground:
            where = "under the floor" if lowest < safety.low[2] else "in the ground"
            yield f"the shape reaches down to z = {lowest:.3g} m, which is {where}; fly higher"
        if highest > safety.high[2] + 1e-9:
            yield f"the shape reaches up to z = {highest:.3g} m, above the fence; fly lower"
    if _beyond_the_sides(scenario, leader[None])[0]:
        yield "the leader is outside the fence; move it"
    if _obstructed(scenario, leader[None])[0]:
        yield "the leader is within the clearance of an obstacle; move one of them"
    if plan.orientation == "free":
        return
    # A level shape points wherever its first follower happens to be, so any heading may do.
    offsets = plan.points - plan.points[plan.leader]
    turns = _TURNS[:1] if plan.orientation == "fixed" else _TURNS
    level = np.outer(turns, offsets[:, 0] + 1j * offsets[:, 1]).ravel()
    places = leader + np.column_stack([level.real, level.imag, np.tile(offsets[:, 2], len(turns))])
    outside = _beyond_the_sides(scenario, places).reshape(len(turns), -1).any(axis=1)
    blocked = stays and _obstructed(scenario, places).reshape(len(turns), -1).any(axis=1)
    if outside.all():
        yield "the shape does not fit within the fence; move it, or make it smaller"
    elif (outside | blocked).all():
        yield "an obstacle leaves the shape no room; move one of them"


def _beyond_the_sides(scenario: Scenario, points: Array) -> Array:
    safety = scenario.safety
    return np.any((points[:, :2] < safety.low[:2]) | (points[:, :2] > safety.high[:2]), axis=1)


def _obstructed(scenario: Scenario, points: Array) -> Array:
    return scenario.obstacles.distances(points) < scenario.safety.clearance
