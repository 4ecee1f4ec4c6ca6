"""Whether whole flights end on the ground with the separation kept, whatever goes wrong."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.shapes import Rows, run_parts, scattered
from formation_ctrl import Scenario, load_scenario, simulate
from formation_ctrl.control.flight_phases import Flight
from formation_ctrl.dynamics import PRESETS
from formation_ctrl.scenario.model import Event
from formation_ctrl.sim.loop import Loop
from formation_ctrl.sim.parts import Parts
from formation_ctrl.sim.setup import set_up

TROUBLES = ("interrupt", "stall", "lose", "fall", "freeze", "jump", "swap", "take_over")

_FIRST_SEED = 1000  # those below are for development
_COPIES = 25  # missions that share a scenario; each has its own start, noise and trouble
_HEADER = (
    *("Trouble", "Missions", "It came in flight", "Every step done", "Every healthy vehicle down"),
    *("Broke the separation", "Closest healthy pair", "Closest to a failed one", "Fastest landing"),
)


@dataclass
class Outcome:
    """One mission. Distances are shares of the separation."""

    trouble: str
    in_flight: bool  # the trouble came before the mission was over
    failure: str
    down: bool
    closest: float
    closest_to_failed: float
    descent: float  # m/s


def random_mission(rng: np.random.Generator, folder: Path) -> Scenario:
    """Three to eight vehicles fly two shapes and a route. In one shape, two stand in a column."""
    count, spacing = rng.integers(3, 9), 0.8 * 5 ** rng.random()
    shapes = [scattered(rng, count, spacing, height) for height in (0.0, 1.2)]
    highest = shapes[1][:-1, 2].argmax()
    shapes[1][-1] = shapes[1][highest] + [0.0, 0.0, 1.1 * spacing]
    first, second = (shapes[at] - shapes[at][0] for at in rng.permutation(2))
    np.savetxt(folder / "next.csv", second, delimiter=",", header="x,y,z", comments="")
    height = 0.7 + max(np.ptp(first[:, 2]), np.ptp(second[:, 2]))  # whichever place leads
    route = rng.uniform(-1.5, 1.5, (2, 3)) * spacing * [1, 1, 0] + [0, 0, height + 0.3]
    route[:, 2] += rng.uniform(0.0, 1.0, 2)
    middle: list[Any] = [{"go": route}, {"switch": str(folder / "next.csv")}]
    task: dict[str, Any] = {
        "formation": {"points": first, "leader": "d1"},
        "dynamics": {"preset": rng.choice(list(PRESETS))},
        "sensor": {"kind": "poses"},
        "safety": {"separation": spacing * rng.uniform(0.3, 0.5), "floor": 0.5, "assign": True},
        "simulation": {
            "noise": spacing * rng.uniform(0.001, 0.01),
            "delay": rng.uniform(0.0, 0.1),
            "wind": {"steady": [rng.uniform(0.0, 0.05), 0, 0], "gusts": rng.uniform(0.0, 0.02)},
        },
        "mission": [{"take_off": 1.0}, "form", *middle[:: rng.choice([1, -1])], "land"],
    }
    task["leader"] = {"speed": min(load_scenario(task).limits.cruise_speed(spacing), 1.3)}
    return load_scenario(task)


def _event(rng: np.random.Generator, trouble: str, scenario: Scenario, at: float) -> Event:
    agents = rng.choice(len(scenario.names), 1 + (trouble == "swap"), replace=False)
    way = rng.normal(size=3) * [1, 1, 0]
    size = {"jump": scenario.spacing, "take_over": scenario.leader.speed / 2}.get(trouble, 0.0)
    return Event(at, trouble, tuple(agents.tolist()), tuple(way * size / np.linalg.norm(way)))


def fly_missions(
    scenario: Scenario, seeds: Sequence[int], events: list[Event | None]
) -> list[Outcome]:
    """One mission for each seed, judged by the true positions at every step."""
    faults = [[event] if event and event.action != "interrupt" else [] for event in events]
    loop = Loop(scenario, [set_up(scenario, seed) for seed in seeds], Parts(), faults)
    assert loop.missions
    missions, size = loop.missions.missions, len(scenario.names)
    first, second = np.triu_indices(size, 1)
    sick = np.zeros((len(seeds), size), dtype=bool)
    closest, descent = np.full((2, len(seeds)), np.inf), np.zeros(len(seeds))
    in_flight = np.zeros(len(seeds), dtype=bool)
    while any(mission.doing for mission in missions):
        for team, event in enumerate(events):
            if event and event.at <= loop.world.time < event.at + loop.dt:
                in_flight[team] = bool(missions[team].doing)
                sick[team, list(event.agents)] = event.action != "interrupt"
                if event.action == "interrupt":
                    missions[team].interrupt("interrupted")
        loop.apply_due_events()
        loop.step()
        positions = loop.positions.reshape(len(seeds), size, 3)
        gaps = np.linalg.norm(positions[:, first] - positions[:, second], axis=2)
        for failed in (0, 1):
            pairs = sick[:, first].astype(int) + sick[:, second] == failed
            nearest = np.fmin.reduce(np.where(pairs, gaps, np.inf), axis=1, initial=np.inf)
            closest[failed] = np.minimum(closest[failed], nearest)
        landing = (loop.sensing.phases.flight == Flight.LANDING) & ~sick.ravel()
        sinking = -loop.world.velocities[:, 2] * landing
        descent = np.maximum(descent, sinking.reshape(-1, size).max(axis=1))
    down = (sick | (loop.world.positions[:, 2].reshape(-1, size) < 1e-3)).all(axis=1)
    shares = closest.T / scenario.safety.separation
    return [
        Outcome(
            event.action if event else "none",
            in_flight[at],
            mission.failure,
            down[at],
            *shares[at],
            descent[at],
        )
        for at, (event, mission) in enumerate(zip(events, missions, strict=True))
    ]


def campaign(seeds: range) -> Iterator[Outcome]:
    """Every second mission has one of the troubles, within the time that a sound one took."""
    for seed in seeds:
        rng = np.random.default_rng(seed)
        with TemporaryDirectory() as folder:
            scenario = random_mission(rng, Path(folder))
        own = range(seed * _COPIES, (seed + 1) * _COPIES)
        span = simulate(scenario, seed=seed, every=1.0).times[-1]
        events = [
            _event(rng, TROUBLES[at // 2 % len(TROUBLES)], scenario, rng.uniform(0, span))
            if at % 2
            else None
            for at in own
        ]
        for at, event, each in zip(own, events, fly_missions(scenario, own, events), strict=True):
            if not each.down or each.closest < 1 or (each.failure and not event):
                print(f"seed {seed}, start {at}: {event and vars(event)} {each}", file=sys.stderr)
            yield each


def whole_flights(share: float, _: str) -> Rows:
    yield _HEADER
    outcomes = list(campaign(range(_FIRST_SEED, _FIRST_SEED + max(round(40 * share), 1))))
    for trouble in ("none", *TROUBLES):
        some = [each for each in outcomes if each.trouble == trouble]
        failed = min(each.closest_to_failed for each in some)
        yield (
            trouble,
            len(some),
            sum(each.in_flight for each in some) or "",
            sum(not each.failure for each in some),
            sum(each.down for each in some),
            sum(each.closest < 1 for each in some),
            f"{min(each.closest for each in some):.0%}",
            f"{failed:.0%}" if failed < np.inf else "",
            f"{max(each.descent for each in some):.2f} m/s",
        )


if __name__ == "__main__":
    run_parts(__doc__, whole_flights)
