"""Warnings on what the guards can and cannot keep."""

from collections.abc import Iterator

import numpy as np

from formation_ctrl.control.configuration import leader_headroom
from formation_ctrl.fit import shape_error
from formation_ctrl.planning.assignment import attitude_from_head
from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.shape import tightest_pair
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.setup import Setup

_PER_NOISE = 3.0  # standard deviations
_DOWNWASH = 3.0  # times as deep as the separation is wide
_BODY = 0.4  # m; the separation of small drones, for a team that keeps none


def top_speed(scenario: Scenario, plan: Plan) -> float:
    """The speed in m/s that the formed team can hold, under its guards and its speed limit."""
    limits = scenario.limits
    speed = limits.cruise_speed(_spacing(scenario, plan)) if limits.separation else limits.max_speed
    return min(speed, scenario.weakest.max_speed)


def _spacing(scenario: Scenario, plan: Plan) -> float:
    return tightest_pair(plan.points, scenario.safety.squash)[0]


def safety_warnings(scenario: Scenario, setup: Setup) -> Iterator[str]:
    """Warnings on the reaction time, the speed, the obstacles and the start."""
    safety, names = scenario.safety, scenario.names
    if scenario.interfaces and safety.separation == 0:
        yield "nothing keeps these vehicles apart on their way; set safety.separation"
    yield from _early_start_warnings(scenario, setup)
    able = scenario.weakest
    needed = able.lag + able.delay + scenario.simulation.delay + 1 / scenario.settings.rate
    if safety.guarded and safety.reaction_time is not None and safety.reaction_time < needed - 1e-9:
        yield (
            f"safety.reaction_time {safety.reaction_time:g} s is shorter than the lag, the delay "
            f"and one period, {needed:.3g} s, so the guards may not keep their limits; raise it, "
            "or correct the dynamics section"
        )
    if safety.separation > 0 and scenario.leader.moves:
        scale = min([1.0, *(step.amount for step in scenario.mission if step.action == "scale")])
        allowed = scenario.limits.cruise_speed(_spacing(scenario, setup.plan) * scale)
        if allowed < min(scenario.route.speed, scenario.limits.max_speed):
            yield (
                f"in a shape this tight the guards may hold the team to {allowed:.2g} m/s, below "
                f"the leader's {scenario.leader.speed:g}; slow it, or raise formation.scale"
                + (
                    ". Beyond that, multirotors may break the separation when one of them stops"
                    if scenario.limits.braking < np.inf
                    else ""
                )
            )
    for key, limit in (("separation", safety.separation), ("clearance", safety.clearance)):
        if 0 < limit < _PER_NOISE * scenario.simulation.noise:
            yield f"safety.{key} {limit:g} m is within the noise, so it may be broken; raise it"
    yield from _obstacle_warnings(scenario, setup)
    yield from _downwash_warnings(scenario)
    yield from _ground_warnings(scenario, setup)
    if scenario.interfaces:
        return
    gap, first, second = tightest_pair(setup.start, safety.squash)
    if gap < safety.separation * (1 - 1e-6):
        gap = float(np.linalg.norm(setup.start[first] - setup.start[second]))
        yield (
            f"{names[first]} and {names[second]} start {gap:.3g} m apart, within the separation; "
            "change simulation.start"
        )
    beyond = (setup.start < safety.low) | (setup.start > safety.high)
    outside = np.flatnonzero(beyond[:, : scenario.settings.dimensions].any(axis=1))
    if len(outside) and not scenario.starts_grounded:
        yield (
            f"{names[outside[0]]} starts under the floor or outside the fence; change "
            "simulation.start"
        )


def _ground_warnings(scenario: Scenario, setup: Setup) -> Iterator[str]:
    """A shape forms about its leader, wherever that is, and only a floor lifts the leader."""
    plan, (below, _) = setup.plan, leader_headroom(setup.plan)
    if scenario.safety.low[2] > -np.inf or scenario.settings.planar or scenario.mission:
        return
    sinks = below > 0 if scenario.interfaces else below >= setup.start[plan.leader, 2]
    if sinks and plan.points[:, 2].min() > 0 and not scenario.leader.waypoints:
        yield (
            f"the shape reaches {below:.3g} m below {plan.names[plan.leader]}, which leads and "
            "keeps its height, so it may form in the ground; set safety.floor"
        )


def _downwash_warnings(scenario: Scenario) -> Iterator[str]:
    """Only multirotors have one, and under `free` it is not known who ends up on top."""
    safety = scenario.safety
    has_rotors = scenario.interfaces or scenario.settings.overshoots
    if not has_rotors or safety.squash != 1 or not scenario.shape.upright:
        return
    for shape in (scenario.shape, *(target.shape for target in scenario.next_shapes)):
        width = safety.separation or _BODY
        gap, *pair = tightest_pair(shape.points, 1 / _DOWNWASH)
        lower, upper = sorted(pair, key=lambda agent: shape.points[agent, 2])
        rise = shape.points[upper, 2] - shape.points[lower, 2]
        if gap < width * (1 - 1e-6) and rise > gap and not scenario.settings.planar:
            yield (
                f"{shape.names[lower]} is {rise:.3g} m under {shape.names[upper]}, in its "
                f"downwash; set safety.vertical_separation, such as to {_DOWNWASH * width:.3g}, "
                "and move them apart"
            )
            return


def _early_start_warnings(scenario: Scenario, setup: Setup) -> Iterator[str]:
    """Followers that chase a leader cross each other's paths, which takes all-round guards."""
    if scenario.mission or not scenario.leader.moves or scenario.scans_all_round:
        return
    error = shape_error(setup.plan.points, setup.start, setup.plan.orientation)
    if not scenario.interfaces and error <= scenario.arrival_radius:
        return
    if scenario.safety.separation > 0:
        yield (
            "the leader sets off before the team has formed, and followers with only a camera are "
            "then too slow to catch up; fly a mission, with form before go"
        )
    elif not scenario.interfaces and (scenario.sensor.is_directed or not scenario.safety.guarded):
        yield (
            "the leader sets off before the team has formed, and nothing keeps the vehicles apart; "
            "set safety.separation"
        )


def _obstacle_warnings(scenario: Scenario, setup: Setup) -> Iterator[str]:
    obstacles, clearance, leader = scenario.obstacles, scenario.safety.clearance, scenario.leader
    if not obstacles:
        return
    if not clearance:
        yield "safety.clearance is 0, so the vehicles fly through the obstacles; raise it"
    if scenario.mission:  # its steps are read one by one
        return
    plan, names, route = setup.plan, scenario.names, np.reshape(leader.waypoints, (-1, 3))
    subjects = [(route, [f"leader.waypoints[{at}]" for at in range(len(route))])]
    places = plan.points
    if not scenario.interfaces:
        subjects.append((setup.start, [f"the start of {name}" for name in names]))
        drawn = (plan.points - plan.points[plan.leader]) @ attitude_from_head(plan, setup.start).T
        places = setup.start[plan.leader] + drawn
    if len(route):
        places = places - places[plan.leader] + route[-1]
    if len(route) or not leader.moves:
        subjects.append((places, [f"the last place of {name}" for name in names]))
    for points, labels in subjects:
        gaps = obstacles.distances(points)
        for at in np.flatnonzero(gaps < clearance)[:1]:
            where = "inside an obstacle" if gaps[at] <= 0 else "within the clearance of an obstacle"
            yield f"{labels[at]} is {where}; move one of them"
