"""Where a team starts, and the plan that it starts with."""

from dataclasses import dataclass

import numpy as np

from formation_ctrl.control.configuration import leader_headroom
from formation_ctrl.errors import InputError, naming
from formation_ctrl.mission.spots import spot_gap, spread
from formation_ctrl.planning.assignment import plan_assigned
from formation_ctrl.planning.plan import COMPASS_RANKS, Plan
from formation_ctrl.planning.planner import plan_graph
from formation_ctrl.planning.shape import tightest_pair
from formation_ctrl.planning.switching import next_plan
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.vector import Array

START, FRAMES = range(2)

_START_GAP = 1.25  # separations between vehicles placed at random
_ROOM_EACH = 2.0  # in such gaps along each axis, so that placing them at random succeeds
_PLACING_ROUNDS = 500


def random_stream(seed: int, purpose: int) -> np.random.Generator:
    """Each purpose has its own stream, so that adding noise does not move the start."""
    return np.random.default_rng([seed, purpose])


@dataclass(frozen=True, eq=False)
class Setup:
    """One trial's seed, start positions (N, 3) in metres, and first plan."""

    seed: int
    start: Array
    plan: Plan
    compasses: frozenset[int]  # agents whose frame is the world's


def set_up(scenario: Scenario, seed: int | None = None, *, simulated: bool = True) -> Setup:
    """Draw the start and plan the graph. Real vehicles get their places when they are engaged."""
    seed = scenario.simulation.seed if seed is None else seed
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed: {seed!r} is not a seed; give a whole number of 0 or more")
    with naming(scenario.source):
        start = _start(scenario, seed) if simulated else scenario.shape.points
        if scenario.safety.assign and simulated:
            plan = plan_assigned(scenario.shape, start)
        else:
            plan = plan_graph(scenario.shape)
    if simulated and scenario.simulation.start is not start and not scenario.starts_grounded:
        start = _above_ground(scenario, plan, start)
    compasses = {agent for agent in plan.order[: len(COMPASS_RANKS)] if plan.has_compass(agent)}
    if simulated or scenario.leader.moves:
        compasses.add(plan.leader)  # it measures nothing, and is steered in world coordinates
    return Setup(seed, start, plan, frozenset(compasses))


def check_switches(scenario: Scenario, setup: Setup) -> list[Plan]:
    """Refuse now a shape that could not be planned when its time comes. Return the plans."""
    plans = [setup.plan]
    for target in scenario.next_shapes:
        positions = plans[-1].points if target.assign else None
        with naming(target.source):
            plans.append(next_plan(target.shape, plans[-1].order, setup.compasses, positions))
    return plans[1:]


def _above_ground(scenario: Scenario, plan: Plan, start: Array) -> Array:
    """A shape forms about its leader. If that would take it under z = 0, all start higher."""
    drawn, safety = scenario.shape.points[:, 2].min(), scenario.safety
    lowest = start[plan.leader, 2] - leader_headroom(plan)[0]
    if drawn <= 0 or lowest > 0 or scenario.settings.planar or safety.low[2] >= 0:
        return start
    return np.add(start, [0.0, 0.0, min(drawn - lowest, safety.high[2] - start[:, 2].max())])


def _on_the_ground(scenario: Scenario, centre: Array, seed: int) -> Array:
    """At z = 0, each with room to take off."""
    points, safety = scenario.shape.points, scenario.safety
    positions = centre + (points - centre) * [1.0, -1.0, 1.0]
    if scenario.simulation.start == "random":
        side = max(np.ptp(points, axis=0).max(), spot_gap(scenario) * np.sqrt(len(points)))
        positions = centre + side * (random_stream(seed, START).random(points.shape) - 0.5)
    positions = np.clip(positions, safety.low, safety.high)
    positions[:, 2] = max(step.amount for step in scenario.mission if step.action == "take_off")
    nobody = np.zeros(len(points), dtype=bool)
    return spread(scenario, positions, 0.0 * nobody, nobody, 0.0 * nobody) * [1.0, 1.0, 0.0]


def _start(scenario: Scenario, seed: int) -> Array:
    start, points, safety = scenario.simulation.start, scenario.shape.points, scenario.safety
    if not isinstance(start, str):
        return start
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    if scenario.starts_grounded:
        return _on_the_ground(scenario, centre, seed)
    if start == "mirrored":
        return centre + (points - centre) * [1.0, -1.0, 1.0]

    dimensions, gap = scenario.shape.dimensions, _START_GAP * safety.separation
    room = _ROOM_EACH * gap * (len(points) / safety.squash) ** (1 / dimensions)
    side = max(np.ptp(points, axis=0).max(), room)
    sides = np.minimum(side, np.subtract(safety.high, safety.low))
    low = np.clip(centre - sides / 2, safety.low, safety.high - sides)
    if dimensions == 2:
        low[2], sides[2] = centre[2], 0.0
    rng = random_stream(seed, START)
    positions = low + sides * rng.random((len(points), 3))
    if gap == 0:
        return positions
    from scipy.spatial import cKDTree

    for _ in range(_PLACING_ROUNDS):
        tree = cKDTree(positions * [1.0, 1.0, safety.squash])
        crowded = np.unique(tree.query_pairs(gap, output_type="ndarray")[:, 1])
        if not len(crowded):
            return positions
        positions[crowded] = low + sides * rng.random((len(crowded), 3))
    if tightest_pair(positions, safety.squash)[0] >= safety.separation:
        return positions
    raise InputError(
        "simulation.start: the fence has no room for a random start that keeps the separation; "
        "give the start, or widen safety.fence"
    )
