"""Warnings on what the guards can and cannot keep."""

from collections.abc import Iterator

import numpy as np

from formation_ctrl.planning.assignment import attitude_from_head
from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.shape import tightest_pair
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.setup import Setup

_PER_NOISE = 3.0  # standard deviations


def top_speed(scenario: Scenario, plan: Plan) -> float:
    """The speed in m/s that the formed team can hold, under its guards and its speed limit."""
    limits = scenario.limits
    speed = limits.cruise_speed(plan.spacing) if limits.separation else limits.max_speed
    return min(speed, scenario.weakest.max_speed)


def safety_warnings(scenario: Scenario, setup: Setup) -> Iterator[str]:
    """Warnings on the reaction time, the speed, the obstacles and the start."""
    safety, names = scenario.safety, scenario.names
    if scenario.interfaces and safety.separation == 0:
        yield "nothing keeps these vehicles apart on their way; set safety.separation"
    able = scenario.weakest
    needed = able.lag + able.delay + scenario.simulation.delay + 1 / scenario.settings.rate
    if safety.guarded and safety.reaction_time is not None and safety.reaction_time < needed - 1e-9:
        yield (
            f"safety.reaction_time {safety.reaction_time:g} s is shorter than the lag, the delay "
            f"and one period, {needed:.3g} s, so the guards may not keep their limits; raise it, "
            "or correct the dynamics section"
        )
    if safety.separation > 0 and scenario.leader.moves:
        allowed = scenario.limits.cruise_speed(setup.plan.spacing)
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
    if scenario.interfaces:
        return
    gap, first, second = tightest_pair(setup.start)
    if gap < safety.separation * (1 - 1e-6):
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
