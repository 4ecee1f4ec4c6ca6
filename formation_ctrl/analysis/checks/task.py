"""Warnings on the events, the sensors, the route and the mission."""

from collections.abc import Iterator
from math import floor

import numpy as np

from formation_ctrl.mission.bounds import mission_faults
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.setup import Setup

_OFTEN_STALE = 0.1


def task_warnings(scenario: Scenario) -> Iterator[str]:
    """Warnings on late events, stale measurements and waypoints out of bounds."""
    settings, simulation, safety = scenario.settings, scenario.simulation, scenario.safety
    for event in [event for event in simulation.events if event.at >= simulation.duration][:1]:
        yield (
            f"the flight ends at {simulation.duration:g} s, before the event at {event.at:g} s; "
            "raise simulation.duration"
        )
    if scenario.interfaces and not scenario.sensor.poses and not scenario.sensor.detector:
        yield "nothing measures these agents' neighbours; add sensor.detector, or publish them"
    if scenario.sensor.rangefinders and not safety.clearance:
        yield "sensor.rangefinders are not read, so nothing is avoided; set safety.clearance"
    elif any(each.body_radius >= safety.clearance for each in scenario.sensor.rangefinders):
        yield "a rangefinder's body_radius hides obstacles at the clearance; raise safety.clearance"
    stale = simulation.dropout ** (floor(settings.timeout * settings.rate) + 1)
    if stale > _OFTEN_STALE:
        yield (
            f"each measurement is stale {stale:.0%} of the time, and a follower stops meanwhile; "
            "lower simulation.dropout, or raise control.timeout"
        )
    for number, point in enumerate(scenario.leader.waypoints):
        if any(not safety.low[a] <= point[a] <= safety.high[a] for a in range(settings.dimensions)):
            yield f"leader.waypoints[{number}] is under the floor or outside the fence; move it"
            break


def mission_warnings(scenario: Scenario, setup: Setup) -> Iterator[str]:
    """The faults, as far as the start is known, and a mission that ends in the air."""
    unknown = np.full_like(setup.start, np.nan)
    unknown[:, 2] = 0.0 if scenario.starts_grounded else np.nan
    start = unknown if scenario.interfaces else setup.start
    yield from mission_faults(scenario, setup.plan, scenario.mission, start, setup.compasses)
    if scenario.starts_grounded and scenario.mission[-1].action != "land":
        yield "the mission ends in the air; add the step land"
