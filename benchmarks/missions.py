"""Whether whole flights end on the ground with the separation kept, whatever goes wrong."""

import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.shapes import Rows, run_parts, scattered
from benchmarks.troubles import SIZES, Trouble, TroubledLoop
from formation_ctrl import Scenario, load_scenario, simulate
from formation_ctrl.control.flight_states import DESCENDING
from formation_ctrl.dynamics import PRESETS
from formation_ctrl.scenario.model import Event

EVENTS = ("stall", "lose", "fall", "freeze", "jump", "swap", "take_over")
TROUBLES = ("interrupt", *EVENTS, *SIZES)
_DISABLING = ("flip", "no_lift", "flat_height", "stuck_height", "held_up")

_FIRST_SEED = 1000  # those below are for development
_COPIES = 25  # missions that share a scenario; each has its own start, noise and trouble
_HEADER = (
    *("Trouble", "Missions", "Reported as done", "Done with one in the air", "With an alarm"),
    *("Every healthy vehicle down", "Flown out of the fence", "Broke the separation"),
    *("Closest healthy pair", "Fastest landing"),
)


@dataclass
class Outcome:
    """One mission."""

    trouble: str
    failure: str
    alarm: str
    in_the_air: bool  # at its end, any vehicle
    down: bool  # at its end, every healthy vehicle
    flown_out: bool  # a vehicle was outside the fence, and was told to fly further out
    closest: float  # of two healthy vehicles, as a share of the separation
    descent: float  # m/s


def random_mission(rng: np.random.Generator, folder: Path) -> Scenario:
    """Three to eight vehicles fly two shapes and a route. In one shape, two stand in a column."""
    count, spacing = rng.integers(3, 9), 0.8 * 5 ** rng.random()
    shapes = [scattered(rng, count, spacing, height) for height in (0.0, 1.2)]
    highest = shapes[1][:-1, 2].argmax()
    shapes[1][-1] = shapes[1][highest] + [0.0, 0.0, 1.1 * spacing]
    first, second = (shapes[at] - shapes[at][0] for at in rng.permutation(2))
    np.savetxt(folder / "next.csv", second, delimiter=",", header="x,y,z", comments="")
    climb = min(25 ** rng.random(), 20.0)
    tallest = max(np.ptp(first[:, 2]), np.ptp(second[:, 2]))  # whichever place leads
    route = rng.uniform(-1.5, 1.5, (2, 3)) * spacing * [1, 1, 0] + [0, 0, climb + tallest]
    route[:, 2] += rng.uniform(0.0, 1.0, 2)
    wind = rng.normal(size=3)
    wind *= min(rng.uniform(0.0, 0.4), 0.3) / np.linalg.norm(wind)
    side = 4 * spacing + 2 * max(np.ptp(first), np.ptp(second))
    middle: list[Any] = [{"go": route}, {"switch": str(folder / "next.csv")}]
    task: dict[str, Any] = {
        "formation": {"points": first, "leader": "d1"},
        "dynamics": {"preset": rng.choice(list(PRESETS))},
        "sensor": {"kind": "poses"},
        "safety": {
            "separation": spacing * rng.uniform(0.3, 0.5),
            "floor": 0.5,
            "fence": [[-side, -side, 0], [side, side, route[:, 2].max() + tallest + 1]],
            "terrain": rng.choice([0.0, 0.5]),
            "assign": True,
        },
        "simulation": {
            "noise": spacing * rng.uniform(0.001, 0.01),
            "delay": rng.uniform(0.0, 0.1),
            "wind": {"steady": wind, "gusts": rng.uniform(0.0, 0.02)},
        },
        "mission": [{"take_off": climb}, "form", *middle[:: rng.choice([1, -1])], "land"],
    }
    task["leader"] = {"speed": min(load_scenario(task).limits.cruise_speed(spacing), 1.3)}
    return load_scenario(task)


def _trouble(rng: np.random.Generator, kind: str, scenario: Scenario, at: float) -> Trouble | Event:
    agents = rng.choice(len(scenario.names), 1 + (kind == "swap"), replace=False).tolist()
    if kind not in EVENTS:
        return Trouble(kind, agents[0], rng.uniform(*SIZES.get(kind, (0, 0))), at)
    way = rng.normal(size=3) * [1, 1, 0]
    size = {"jump": scenario.spacing, "take_over": scenario.leader.speed / 2}.get(kind, 0.0)
    return Event(at, kind, tuple(agents), tuple(way * size / np.linalg.norm(way)))


def _kind(trouble: Trouble | Event | None) -> str:
    return trouble.action if isinstance(trouble, Event) else trouble.kind if trouble else "none"


def fly_missions(
    scenario: Scenario, seeds: Sequence[int], troubles: Sequence[Trouble | Event | None]
) -> list[Outcome]:
    """One mission for each seed, judged by the true positions at every step until its end."""
    loop = TroubledLoop(scenario, seeds, troubles)
    assert loop.missions
    missions, world, safety = loop.missions.missions, loop.world, scenario.safety
    shape = len(seeds), len(scenario.names)
    first, second = np.triu_indices(shape[1], 1)
    sick, aloft, flown_out = np.zeros((3, *shape), dtype=bool)
    closest, descent = np.full(len(seeds), np.inf), np.zeros(len(seeds))
    while (flying := np.array([bool(mission.doing) for mission in missions])).any():
        for team, trouble in enumerate(troubles):
            if trouble and trouble.at <= world.time < trouble.at + loop.dt:
                if isinstance(trouble, Event):
                    sick[team, list(trouble.agents)] = True
                elif trouble.kind == "interrupt":
                    missions[team].interrupt("interrupted")
                elif trouble.kind in _DISABLING:
                    sick[team, trouble.agent] = True
        loop.apply_due_events()
        loop.step()
        positions = loop.positions.reshape(*shape, 3)
        gaps = np.linalg.norm(positions[:, first] - positions[:, second], axis=2)
        gaps[sick[:, first] | sick[:, second] | ~flying[:, None]] = np.inf
        closest = np.minimum(closest, gaps.min(axis=1))
        beyond = loop.positions - np.clip(loop.positions, [*safety.low[:2], -np.inf], safety.high)
        flown_out |= (np.sign(beyond) * world.commands > 0.01).any(axis=1).reshape(shape)
        sinking = -world.velocities[:, 2] * loop.sensing.flight.is_in(*DESCENDING)
        descent = np.maximum(descent, (sinking.reshape(shape) * ~sick).max(axis=1))
        aloft[flying] = (world.positions[:, 2] > loop.soil + 1e-3).reshape(shape)[flying]
    alarms = np.reshape(loop.sensing.faults, shape)
    return [
        Outcome(
            _kind(trouble),
            missions[at].failure,
            max(alarms[at].tolist()),
            aloft[at].any(),
            not (aloft & ~sick)[at].any(),
            flown_out[at].any(),
            closest[at] / safety.separation,
            descent[at],
        )
        for at, trouble in enumerate(troubles)
    ]


def campaign(seed: int) -> list[Outcome]:
    """Every second mission has one of the troubles, within the time that a sound one took."""
    rng = np.random.default_rng(seed)
    with TemporaryDirectory() as folder:
        scenario = random_mission(rng, Path(folder))
    own = range(seed * _COPIES, (seed + 1) * _COPIES)
    span = simulate(scenario, seed=seed, every=1.0).times[-1]
    troubles = [
        _trouble(rng, TROUBLES[at // 2 % len(TROUBLES)], scenario, rng.uniform(0, span))
        if at % 2
        else None
        for at in own
    ]
    outcomes = fly_missions(scenario, own, troubles)
    for at, trouble, each in zip(own, troubles, outcomes, strict=True):
        wrong = (each.in_the_air and not each.failure) or each.flown_out or not each.down
        if wrong or each.closest < 1 or (not trouble and (each.failure or each.alarm)):
            print(f"seed {seed}, start {at}: {trouble} {each}", file=sys.stderr)
    return outcomes


def whole_flights(share: float, _: str) -> Rows:
    yield _HEADER
    seeds = range(_FIRST_SEED, _FIRST_SEED + max(round(40 * share), 2))
    with ProcessPoolExecutor() as pool:
        outcomes = [each for batch in pool.map(campaign, seeds) for each in batch]
    for trouble in ("none", *TROUBLES):
        some = [each for each in outcomes if each.trouble == trouble]
        yield (
            trouble,
            len(some),
            sum(not each.failure for each in some),
            sum(each.in_the_air and not each.failure for each in some),
            sum(bool(each.alarm) for each in some),
            sum(each.down for each in some),
            sum(each.flown_out for each in some),
            sum(each.closest < 1 for each in some),
            f"{min(each.closest for each in some):.0%}",
            f"{max(each.descent for each in some):.2f} m/s",
        )


if __name__ == "__main__":
    run_parts(__doc__, whole_flights)
