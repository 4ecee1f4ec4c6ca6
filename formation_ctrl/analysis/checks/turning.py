"""Warnings on a team that is set to turn."""

from collections.abc import Iterator
from math import degrees, radians

import numpy as np

from formation_ctrl.analysis.checks.safety import top_speed
from formation_ctrl.control.settings import SHALLOW
from formation_ctrl.control.turning import turn_limits
from formation_ctrl.planning.plan import Plan
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.vector import wrapped

_BEND = radians(30)  # between two legs; more is a corner, which a team comes round after
_ROOM = 0.65  # of the speed at which the guards let the shape cruise
_BEHIND = radians(20)  # that the heading may fall behind the way in a bend


def turning_warnings(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """Where it cannot turn, or not as fast as its route does."""
    settings = scenario.settings
    if not settings.turns:
        return
    if plan.radius < 0.1 * plan.spacing:
        yield "the shape is a column, which has no heading to turn; remove leader.heading"
        return
    if settings.view:
        yield "on cameras a team turns late, and loses its shape in a turn; turn only at rest"
    if plan.depth > SHALLOW + 1:
        yield (
            f"a turn is passed down a chain of {plan.depth} agents, each a little later, so the "
            "shape bends in it; raise formation.sensing_range"
        )
    room = _ROOM * top_speed(scenario, plan)
    if settings.overshoots and scenario.safety.separation and scenario.leader.speed > room:
        yield (
            f"beyond {room:.2g} m/s the guards of multirotors leave this shape little room to "
            "turn, and its heading may swing; lower leader.speed, or raise formation.scale"
        )
    if settings.heading == "route" and len(scenario.waypoints) > 2:
        most, _ = turn_limits(settings, plan.radius, scenario.route.speed)
        if (behind := _furthest_behind(scenario, most)) > _BEHIND:
            yield (
                f"this shape turns at up to {degrees(most):.2g}°/s, so in the route's bends it "
                f"falls {degrees(behind):.0f}° behind; lower leader.speed, or raise "
                "control.max_speed"
            )


def _furthest_behind(scenario: Scenario, rate: float) -> float:
    legs = np.diff(np.array(scenario.waypoints)[:, :2], axis=0)
    legs = legs[legs.any(axis=1)]
    bends = wrapped(np.diff(np.arctan2(legs[:, 1], legs[:, 0])))
    times = np.linalg.norm(legs[1:], axis=1) / scenario.route.speed
    behind = furthest = 0.0
    for bend, time in zip(bends, times, strict=True):
        behind = behind + bend if abs(bend) < _BEND else 0.0
        behind -= np.clip(behind, -rate * time, rate * time)
        furthest = max(furthest, abs(behind))
    return furthest
