"""The defaults that follow from how the vehicles answer, such as the gain and the duration."""

from dataclasses import replace
from itertools import product
from math import ceil, inf, isfinite
from typing import Any

import numpy as np

from formation_ctrl.control.settings import ACCELERATION, DEFAULT_GAIN, SHALLOW
from formation_ctrl.dynamics import USUAL, Dynamics
from formation_ctrl.errors import InputError
from formation_ctrl.planning.planner import plan_graph
from formation_ctrl.planning.shape import Shape
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.vector import Array

_LOOP = 0.55  # the gain times the loop's lag and delay; it leaves a phase margin of about 60°
_GENTLEST = 0.02  # m/s², for a shape that is as tight as the separation
_SETTLING = 45.0  # time constants of a flight whose length is not given
_PER_LEVEL = 3.0  # time constants more; each agent settles only after those that it watches
_PER_METRE = 4.0  # s to take off or land
_LONGEST_FLIGHT = 86_400.0  # s


def declared_by(model: Any) -> Dynamics:
    """What a vehicle model says of itself. One that gives only a lag may still brake weakly."""
    if isinstance(model.dynamics, Dynamics):
        return model.dynamics
    return replace(USUAL, lag=model.lag, delay=0.0) if model.lag else Dynamics()


def fitted(scenario: Scenario, declared: Dynamics) -> Scenario:
    """The scenario for vehicles that are as `declared`, wherever its own `dynamics` are silent."""
    given = {
        key: np.where(np.isnan(value), getattr(declared, key), value) if np.ndim(value) else value
        for key, value in scenario.described.items()
    }
    scenario = replace(scenario, dynamics=replace(declared, **given))
    settings = replace(scenario.settings, lag=scenario.weakest.lag + scenario.weakest.delay)
    if "feed_forward" in scenario.defaulted:
        # It rests on the model of the vehicle, so for real ones the user must vouch for that.
        modelled = not scenario.interfaces or "lag" in given or scenario.simulation.vehicle == "lag"
        moves = scenario.leader.moves or settings.turns
        wanted = moves and modelled and not scenario.sensor.is_directed
        settings = replace(settings, feed_forward=wanted)
    if scenario.weakest.max_acceleration < inf:
        if "acceleration" in scenario.defaulted:
            scenario = replace(
                scenario, leader=replace(scenario.leader, acceleration=_gentle(scenario))
            )
        settings = replace(
            settings,
            overshoots=True,
            ramp=0.0 if scenario.leader.waypoints else scenario.route.acceleration,
        )
    settings = replace(
        settings, weakest_speed=scenario.weakest.max_speed, acceleration=scenario.route.acceleration
    )
    gains = scenario.gains
    if "gain" in scenario.defaulted and settings.law != "paper":
        sluggishness = scenario.weakest.lag + scenario.dead_time + 0.5 / settings.rate
        gains = replace(gains, gain=min(DEFAULT_GAIN, float(f"{_LOOP / sluggishness:.2g}")))
    scenario = replace(scenario, settings=settings, gains=gains)
    if "duration" in scenario.defaulted:
        simulation = replace(scenario.simulation, duration=_time_needed(scenario))
        scenario = replace(scenario, simulation=simulation)
    return scenario


def _gentle(scenario: Scenario) -> float:
    """The leader's acceleration in m/s² at which a follower trails by under half of its gap.

    It trails by a τ / gain for its own lag τ, and as much again for noticing.
    """
    gap, tau = scenario.spacing - scenario.safety.separation, scenario.limits.reaction_time
    return float(np.clip(_LOOP * gap / (4 * tau**2), _GENTLEST, ACCELERATION))


def settling_time(scenario: Scenario, points: Array) -> float:
    """Seconds that are enough to cross a cloud of these points three times, and to settle."""
    able, size = scenario.weakest, float(np.linalg.norm(np.ptp(points, axis=0)))
    gain = scenario.gains.gain if "gain" in scenario.defaulted else DEFAULT_GAIN
    speed = min(scenario.settings.max_speed, able.max_speed, able.max_climb, able.max_descent)
    shapes = [scenario.shape, *(target.shape for target in scenario.next_shapes)]
    deep = _PER_LEVEL / gain * max(map(_extra_depth, shapes))
    return deep + max(_SETTLING / gain, _SETTLING / gain / 2 + 3 * size / speed)


def _time_needed(scenario: Scenario) -> float:
    """Enough to fly the route, see every event, and settle. A mission ends the flight by itself."""
    start, events = scenario.simulation.start, scenario.simulation.events
    clouds = [scenario.shape.points, *(target.shape.points for target in scenario.next_shapes)]
    if not isinstance(start, str):
        clouds.append(start)
    largest = max(clouds, key=lambda cloud: float(np.linalg.norm(np.ptp(cloud, axis=0))))
    settling = settling_time(scenario, largest)
    busy = max((event.at for event in events), default=0.0)
    if scenario.waypoints:
        route = replace(scenario.route, waypoints=np.array(scenario.waypoints))
        flight = max(map(route.duration, leaders_starts(scenario)))
        busy = max(busy, flight * (1.5 if scenario.obstacles else 1.0))  # for the detours
    if scenario.mission:
        heights = np.abs([*largest[:, 2], *(point[2] for point in scenario.waypoints)])
        busy = 3 * busy + sum(abs(step.amount) for step in scenario.mission) * _PER_METRE
        busy += 2 * settling * len(scenario.mission) + 2 * heights.max() * _PER_METRE
    return ceil(min(busy + settling, _LONGEST_FLIGHT))


def leaders_starts(scenario: Scenario) -> Array:
    """Where the leader starts, or else the corners of a box around where it may."""
    start, leader = scenario.simulation.start, scenario.shape.leader
    if not isinstance(start, str) and leader is not None:
        return start[[leader]]
    points = scenario.shape.points if isinstance(start, str) else start
    return np.array(list(product(*zip(points.min(axis=0), points.max(axis=0), strict=True))))


def _extra_depth(shape: Shape) -> int:
    if not shape.neighbors and not isfinite(shape.sensing_range):
        return 0
    try:
        return max(plan_graph(shape).depth - SHALLOW, 0)
    except InputError:
        return 0  # refused when the team is set up, unless assignment finds a way
