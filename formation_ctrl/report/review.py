"""What `check` finds out about a scenario before anything flies."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from math import floor, log10
from typing import NamedTuple

import numpy as np

from formation_ctrl.control.briefing import part_of
from formation_ctrl.control.stability import fastest_stable_rate, local_rates, resonance
from formation_ctrl.control.station import make_station
from formation_ctrl.formation.plan import Plan
from formation_ctrl.formation.shape import tightest_pair
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.setup import Setup, check_switches

_RINGING = 0.6  # of the fastest stable rate
_SWELLING = 30.0  # times that a swing may grow from the leader to the end of the chain
_SETTLING = 4.0  # time constants that must fit in the flight
_OFTEN_STALE = 0.1


@dataclass(frozen=True)
class Review:
    warnings: list[str]
    stable: bool


class Loop(NamedTuple):
    """One follower's feedback around its place."""

    agent: int
    rates: list[float]  # 1/s
    learning_rate: float
    printed: bool


def loops_of(scenario: Scenario, plan: Plan, compasses: Collection[int]) -> list[Loop]:
    loops = []
    for agent in plan.order[1:]:
        part = part_of(plan, agent, scenario.gains, compasses)
        station = make_station(part, range(len(part.neighbors)), scenario.settings)
        rates = local_rates(station, part, scenario.settings)
        loops.append(Loop(agent, rates, station.motion_gain, station.printed))
    return loops


def review(scenario: Scenario, setup: Setup) -> Review:
    """Warnings on the first shape and on each that an event brings, if all can be planned."""
    sources = [event.switch.source for event in scenario.simulation.events if event.switch]
    openings = ["", *(f"after the switch to {source.name}, " for source in sources)]
    found: dict[str, str] = {}  # by kind, so that what holds for every shape is said once
    for opening, plan in zip(openings, [setup.plan, *check_switches(scenario, setup)], strict=True):
        loops = loops_of(scenario, plan, setup.compasses)
        for kind, text in (*_too_fast(scenario, plan, loops), *_too_slow(scenario, plan, loops)):
            found.setdefault(kind, opening + text)
    if setup.plan.leader in scenario.gains.by_agent and len(scenario.gains.by_agent) == 1:
        found["idle"] = (
            f"control.gains.{scenario.names[setup.plan.leader]} has no effect while that agent "
            "leads; name another in formation.leader"
        )
    warnings = [*found.values(), *_task_warnings(scenario), *_safety_warnings(scenario, setup)]
    return Review(warnings, "unstable" not in found)


def _too_fast(scenario: Scenario, plan: Plan, loops: Sequence[Loop]) -> Iterator[tuple[str, str]]:
    timing = 1 / scenario.settings.rate, scenario.simulation.vehicle_lag, scenario.sensing_delay
    limit_for = cache(lambda learning: fastest_stable_rate(*timing, learning))
    worst = max(loops, key=lambda loop: max(loop.rates) / max(limit_for(loop.learning_rate), 1e-9))
    name, rate, hops = plan.names[worst.agent], max(worst.rates), _mean_depth(plan)
    own_learning = scenario.gains.motion_gain is not None

    def fault(share: float) -> str | None:
        """What is wrong at this share of the gains."""
        learning = worst.learning_rate * (1.0 if own_learning else share)
        if rate * share > _RINGING * limit_for(learning):
            return "unstable" if rate * share >= limit_for(learning) else "ringing"
        # The paper's rates differ from agent to agent, so one loop does not speak for the chain.
        peak = 1.0 if worst.printed else resonance(rate * share, *timing, learning)
        return "swelling" if peak > _SWELLING ** (1 / max(hops, 2.0)) else None

    if not (kind := fault(1.0)):
        return
    key = f"control.gains.{name}" if worst.agent in scenario.gains.by_agent else "control.gain"
    share = next((s for s in 0.7 ** np.arange(1, 100) if not fault(_one_digit(s))), None)
    if share is None or (own_learning and worst.learning_rate > rate * share):
        cure = "lower control.motion_gain"
    else:
        cure = f"multiply {key} by {_one_digit(share):g}"
    if not (scenario.simulation.vehicle_lag or scenario.simulation.delay):
        cure += ", or raise control.rate"
    cure = f"use law: normalized, or {cure}" if worst.printed else cure
    if kind == "swelling":
        text = f"with this lag and delay, swings grow along a graph that is {plan.depth} deep"
    else:
        verdict = "is unstable" if kind == "unstable" else "will ring, and may never settle"
        text = (
            f"the sampled loop {verdict}: {name} corrects at {rate:.3g}/s, and "
            f"{scenario.settings.rate:g} Hz with this lag and delay allows "
            f"{limit_for(worst.learning_rate):.3g}/s"
        )
    yield kind, f"{text}; {cure}"


def _one_digit(value: float) -> float:
    return round(value, -floor(log10(value)))


def _mean_depth(plan: Plan) -> float:
    """The longest way to the leader for a swing, of which each agent passes on the mean."""
    hops = {plan.leader: 0.0}
    for agent in plan.order[1:]:
        watched = plan.neighbors[agent]
        hops[agent] = 1 + sum(hops[other] for other in watched) / len(watched)
    return max(hops.values())


def _too_slow(scenario: Scenario, plan: Plan, loops: Sequence[Loop]) -> Iterator[tuple[str, str]]:
    duration = scenario.simulation.duration
    slowest = min(loops, key=lambda loop: min(loop.rates))
    if min(slowest.rates) * duration < _SETTLING:
        cure = "use law: normalized, or " if slowest.printed else ""
        text = (
            f"{plan.names[slowest.agent]} corrects at only {min(slowest.rates):.3g}/s, too slowly "
            f"for a flight of {duration:g} s; {cure}raise control.gain or simulation.duration"
        )
        yield "slow", text
    unprinted = [loop.agent for loop in loops[2:] if not loop.printed]
    if unprinted and scenario.settings.law == "paper":
        text = (
            f"the paper's law has no hold on neighbours that are in line or too few, so "
            f"{len(unprinted)} of the agents, {plan.names[unprinted[0]]} first, fly the normalized "
            "law"
        )
        yield "unprinted", text


def _task_warnings(scenario: Scenario) -> Iterator[str]:
    settings, simulation, safety = scenario.settings, scenario.simulation, scenario.safety
    for event in [event for event in simulation.events if event.at >= simulation.duration][:1]:
        yield (
            f"the flight ends at {simulation.duration:g} s, before the event at {event.at:g} s; "
            "raise simulation.duration"
        )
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
