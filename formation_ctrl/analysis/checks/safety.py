"""Warnings on what the guards can and cannot keep."""

from collections.abc import Iterator

import numpy as np

from formation_ctrl.planning.shape import tightest_pair
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.setup import Setup


def safety_warnings(scenario: Scenario, setup: Setup) -> Iterator[str]:
    safety, names = scenario.safety, scenario.names
    if scenario.interfaces and safety.separation == 0:
        yield "nothing keeps these vehicles apart on their way; set safety.separation"
    needed = scenario.vehicle_lag + scenario.simulation.delay + 1 / scenario.settings.rate
    if safety.guarded and safety.reaction_time is not None and safety.reaction_time < needed - 1e-9:
        assumed = scenario.vehicle_lag > scenario.simulation.lag
        yield (
            f"safety.reaction_time {safety.reaction_time:g} s is shorter than the lag, the delay "
            f"and one period, {needed:.3g} s, so the guards may not keep their limits; raise it"
            + (
                ", or give your vehicles' lag as simulation.lag, with vehicle: lag"
                if assumed
                else ""
            )
        )
    if safety.separation > 0 and scenario.leader.moves:
        allowed = scenario.limits.cruise_speed(tightest_pair(setup.plan.points)[0])
        if scenario.leader.speed > allowed:
            yield (
                f"in a shape this tight the guards may hold the team to {allowed:.2g} m/s, below "
                f"the leader's {scenario.leader.speed:g}; slow it, or raise formation.scale"
            )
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
    if len(outside):
        yield (
            f"{names[outside[0]]} starts under the floor or outside the fence; change "
            "simulation.start"
        )
