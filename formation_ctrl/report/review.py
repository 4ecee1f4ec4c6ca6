"""What `check` finds out about a scenario before anything flies."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from formation_ctrl.control.briefing import part_of
from formation_ctrl.control.stability import fastest_stable_rate, local_rates
from formation_ctrl.control.station import make_station
from formation_ctrl.formation.shape import tightest_pair
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.setup import Setup

_RINGING = 0.6  # of the fastest stable rate
_SETTLING = 4.0  # time constants that must fit in the flight


@dataclass(frozen=True)
class Review:
    warnings: list[str]
    stable: bool


def review(scenario: Scenario, setup: Setup) -> Review:
    settings, simulation, plan = scenario.settings, scenario.simulation, setup.plan
    limit_for = cache(
        lambda learning: fastest_stable_rate(
            1 / settings.rate, simulation.vehicle_lag, simulation.delay, learning
        )
    )
    fastest, slowest, unprinted = (0.0, 0.0, 0.0, ""), (np.inf, ""), []
    for agent in plan.order[1:]:
        part, name = part_of(plan, agent, scenario.gains, setup.compasses), plan.names[agent]
        station = make_station(part, range(len(part.neighbors)), settings)
        rates, limit = local_rates(station, part, settings), limit_for(station.motion_gain)
        fastest = max(fastest, (max(rates) / max(limit, 1e-9), max(rates), limit, name))
        slowest = min(slowest, (min(rates), name))
        if settings.law == "paper" and not station.printed and part.rank > 2:
            unprinted.append(name)

    warnings = []
    share, rate, limit, name = fastest
    cure = "use law: normalized, or " if settings.law == "paper" else ""
    if share > _RINGING:
        warnings.append(
            f"the sampled loop {'is unstable' if share >= 1 else 'will ring'}: {name} corrects at "
            f"{rate:.3g}/s, and {settings.rate:g} Hz with this lag and delay allows {limit:.3g}/s; "
            f"{cure}divide control.gain by {2.5 * share:.3g}, or raise control.rate"
        )
    if slowest[0] * simulation.duration < _SETTLING:
        warnings.append(
            f"{slowest[1]} corrects at only {slowest[0]:.3g}/s, too slowly for a flight of "
            f"{simulation.duration:g} s; {cure}raise control.gain"
        )
    if unprinted:
        warnings.append(
            f"the paper's law has no hold on neighbours that are in line, so {len(unprinted)} "
            f"agents, {unprinted[0]} first, fly the normalized law"
        )
    return Review(warnings + list(_safety_warnings(scenario, setup)), share < 1)


def _safety_warnings(scenario: Scenario, setup: Setup) -> Iterator[str]:
    safety, names = scenario.safety, scenario.names
    if scenario.links and safety.separation == 0:
        yield "nothing keeps these vehicles apart on their way; set safety.separation"
    if safety.separation > 0 and scenario.leader.moves:
        allowed = scenario.limits.cruise_speed(tightest_pair(setup.plan.points)[0])
        if scenario.leader.speed > allowed:
            yield (
                f"in a shape this tight the guards may hold the team to {allowed:.2g} m/s, below "
                f"the leader's {scenario.leader.speed:g}; slow it, or raise formation.scale"
            )
    if scenario.links:
        return
    gap, first, second = tightest_pair(setup.start)
    if gap < safety.separation * (1 - 1e-9):
        yield (
            f"{names[first]} and {names[second]} start {gap:.3g} m apart, within the separation; "
            "change simulation.start"
        )
    outside = ((setup.start < safety.low) | (setup.start > safety.high)).any(axis=1)
    if outside.any():
        yield (
            f"{names[outside.argmax()]} starts under the floor or outside the fence; change "
            "simulation.start"
        )
