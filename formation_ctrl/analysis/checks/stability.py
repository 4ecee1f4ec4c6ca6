"""Warnings on gains that are too high or too low for the lag, delay and rate."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache
from math import floor, log10
from typing import NamedTuple

import numpy as np

from formation_ctrl.control.configuration import config_of
from formation_ctrl.control.set_point import make_set_point
from formation_ctrl.control.stability import fastest_stable_rate, local_rates, resonance
from formation_ctrl.planning.plan import Plan
from formation_ctrl.scenario.model import Scenario

_RINGING = 0.6  # of the fastest stable rate
_SWELLING = 30.0  # times that a swing may grow from the leader to the end of the chain
_NO_GAIN = 1e-6  # 1/s
_SETTLING = 4.0  # time constants that must fit in the flight


class Loop(NamedTuple):
    """One follower's feedback around its place."""

    agent: int
    rates: list[float]  # 1/s
    integral_gain: float
    paper_law: bool


def loops_of(scenario: Scenario, plan: Plan, compasses: Collection[int]) -> list[Loop]:
    """The loop of each follower, in the team's order."""
    loops: list[Loop] = []
    known: dict[object, Loop] = {}  # only under the paper's law does more than the gains matter
    for agent in plan.order[1:]:
        key = agent if scenario.settings.law == "paper" else scenario.gains.of(agent)
        if key not in known:
            config = config_of(plan, agent, scenario.gains, compasses)
            set_point = make_set_point(config, range(len(config.neighbors)), scenario.settings)
            rates = local_rates(set_point, config, scenario.settings)
            known[key] = Loop(agent, rates, set_point.motion_gain, set_point.paper_law)
        loops.append(Loop(agent, *known[key][1:]))
    return loops


def too_fast(scenario: Scenario, plan: Plan, loops: Sequence[Loop]) -> Iterator[tuple[str, str]]:
    """A warning and its kind, if the fastest loop is unstable, rings or swells down the graph."""
    timing = 1 / scenario.settings.rate, scenario.weakest.lag, scenario.dead_time
    limit_for = cache(lambda learning: fastest_stable_rate(*timing, learning))
    worst = max(loops, key=lambda loop: max(loop.rates) / max(limit_for(loop.integral_gain), 1e-9))
    name, rate, hops = plan.names[worst.agent], max(worst.rates), _mean_depth(plan)
    own_learning = scenario.gains.motion_gain is not None

    def fault(share: float) -> str | None:
        """What is wrong at this share of the gains."""
        learning = worst.integral_gain * (1.0 if own_learning else share)
        if rate * share > _RINGING * limit_for(learning):
            return "unstable" if rate * share >= limit_for(learning) else "ringing"
        # The paper's rates differ from agent to agent, so one loop does not speak for the chain.
        peak = 1.0 if worst.paper_law else resonance(rate * share, *timing, learning)
        return "swelling" if peak > _SWELLING ** (1 / max(hops, 2.0)) else None

    if not (kind := fault(1.0)):
        return
    key = f"control.gains.{name}" if worst.agent in scenario.gains.by_agent else "control.gain"
    share = next((s for s in 0.7 ** np.arange(1, 100) if not fault(_one_digit(s))), None)
    if share is None or (own_learning and worst.integral_gain > rate * share):
        cure = "lower control.motion_gain"
    else:
        cure = f"multiply {key} by {_one_digit(share):g}"
    if not (scenario.weakest.lag or scenario.dead_time):
        cure += ", or raise control.rate"
    cure = f"use law: normalized, or {cure}" if worst.paper_law else cure
    if kind == "swelling":
        text = f"with this lag and delay, swings grow along a graph that is {plan.depth} deep"
    else:
        verdict = "is unstable" if kind == "unstable" else "will ring, and may never settle"
        limit = limit_for(worst.integral_gain)
        if limit < _NO_GAIN and not own_learning:
            # No gain is stable with this integral gain, but that falls with the gain.
            shares = 0.9 ** np.arange(1, 150)
            limit = rate * next((s for s in shares if fault(s) != "unstable"), shares[-1])
        allowed = "no gain with this motion_gain" if limit < _NO_GAIN else f"{limit:.3g}/s"
        text = (
            f"the sampled loop {verdict}: {name} corrects at {rate:.3g}/s, and "
            f"{scenario.settings.rate:g} Hz with this lag and delay allows {allowed}"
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


def too_slow(scenario: Scenario, plan: Plan, loops: Sequence[Loop]) -> Iterator[tuple[str, str]]:
    """Warnings and their kinds: a loop too slow for the flight, and a law that is replaced."""
    duration = scenario.simulation.duration
    slowest = min(loops, key=lambda loop: min(loop.rates))
    if min(slowest.rates) * duration < _SETTLING:
        cure = "use law: normalized, or " if slowest.paper_law else ""
        text = (
            f"{plan.names[slowest.agent]} corrects at only {min(slowest.rates):.3g}/s, too slowly "
            f"for a flight of {duration:g} s; {cure}raise control.gain or simulation.duration"
        )
        yield "slow", text
    normalized = [loop.agent for loop in loops[2:] if not loop.paper_law]
    if normalized and scenario.settings.law == "paper":
        text = (
            f"the paper's law has no hold on neighbours that are in line or too few, so "
            f"{len(normalized)} of the agents, {plan.names[normalized[0]]} first, fly the "
            "normalized law"
        )
        yield "normalized", text
