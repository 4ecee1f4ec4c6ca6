"""Whether one failing vehicle leaves its team safe, and whether a healthy one is left alone."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.shapes import ROUGH, Rows, run_parts
from formation_ctrl import Run, Scenario, load_scenario
from formation_ctrl.planning.shape import tightest_pair
from formation_ctrl.plugins import Sample, SensorModel
from formation_ctrl.scenario.model import POSE_FAULTS, Event
from formation_ctrl.sim.faults import SIMULATED
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.parts import Parts
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

KINDS = ("stall", "fall", "take_over", *POSE_FAULTS)

_TRIALS_PER_TEAM = 200
_FAULT_TIMES = 4.0, 7.0  # s
_AFTERMATH = 12.0  # s


class PoorFixes(SensorModel):
    """Poses that wander like a satellite fix, and come up to `lateness` s after their stamps."""

    measures_own_pose = True

    def __init__(self, wander: float, lateness: float = 0.0) -> None:
        self._wander, self._lateness = wander, lateness
        self._last: tuple[float, Array, Array] | None = None

    def measure(self, truth: Array, sample: Sample) -> Array:
        then, before, error = self._last or (sample.time - 1e3, truth, 0 * truth)
        dt = sample.time - then
        kept = np.exp(-dt / 10)
        error = error * kept + self._wander * np.sqrt(1 - kept**2) * sample.normal(3)
        self._last = sample.time, truth, error
        return truth + error - (truth - before) / dt * self._lateness * sample.uniform(1) ** 3


def random_team(rng: np.random.Generator, outdoors: bool, moving: bool) -> dict[str, Any]:
    """Four to nine vehicles, formed, at the sizes of the examples `generic` and `mavros`."""
    spacing, separation, max_speed = (5.0, 2.0, 2.0) if outdoors else (1.25, 0.5, 0.5)
    count, height = rng.integers(4, 10), rng.choice([0.0, 1.2])
    points = np.zeros((1, 3))
    while len(points) < count:
        more = np.vstack([points, spacing * rng.uniform(0, [3.2, 3.2, height])])
        points = more if tightest_pair(more)[0] >= spacing else points
    points[:, 2] += spacing
    heading = rng.uniform(0, 2 * np.pi)
    speed = moving * rng.uniform(0.2, 0.45) * max_speed
    return {
        "formation": {"points": points, "orientation": rng.choice(["level", "level", "fixed"])},
        "control": {"gain": 1, "max_speed": max_speed},
        "leader": {"velocity": [speed * np.cos(heading), speed * np.sin(heading), 0]},
        "safety": {"separation": separation, "floor": 0.3 * spacing},
        "sensor": {"kind": "poses", "rate": rng.choice([10, 20])},
        "simulation": {
            **ROUGH,
            "lag": rng.uniform(0.15, 0.45),
            "noise": 0.02 if outdoors else 0.002,
            "dropout": rng.choice([0, 0.1]),
            "start": points,
            "duration": _FAULT_TIMES[1] + _AFTERMATH,
        },
    }


def random_fault(rng: np.random.Generator, scenario: Scenario) -> Event:
    """Of any kind, on any vehicle, in any direction."""
    kind, limit = str(rng.choice(KINDS)), scenario.settings.max_speed
    agents = rng.choice(len(scenario.names), 2 if kind == "swap" else 1, replace=False)
    direction = rng.normal(size=3)
    size = {"take_over": rng.uniform(0.3, 0.3 + limit), "jump": rng.uniform(0.3, 5 * limit)}
    x, y, z = direction * size.get(kind, 0.0) / np.linalg.norm(direction)
    return Event(rng.uniform(*_FAULT_TIMES), kind, tuple(agents.tolist()), (x, y, z))


def _noticed(run: Run) -> dict[int, float]:
    return {f.agent: f.time for f in run.faults if f.text and not f.text.startswith(SIMULATED)}


def one_fault(share: float) -> Rows:
    yield (
        *("Fault", "Trials", "Noticed", "Median time", "90 %", "Closest healthy pair"),
        *("Under the floor", "Hover: furthest moved", "Healthy dropped"),
    )
    rng, results = np.random.default_rng(0), defaultdict(list)
    for team in range(max(round(share * 10_000 / _TRIALS_PER_TEAM), 1)):
        moving = team % 4 >= 2
        scenario = load_scenario(random_team(rng, team % 2 == 1, moving))
        setups = [set_up(scenario, team * _TRIALS_PER_TEAM + t) for t in range(_TRIALS_PER_TEAM)]
        events = [[random_fault(rng, scenario)] for _ in setups]
        runs = fly_batch(scenario, setups, 0.05, events=events)
        for (event,), run in zip(events, runs, strict=True):
            healthy, noticed = np.delete(run.positions, event.agents, axis=1), _noticed(run)
            first, second = np.triu_indices(healthy.shape[1], 1)
            closest = np.linalg.norm(healthy[:, first] - healthy[:, second], axis=2).min()
            moved = np.linalg.norm(healthy[-1].mean(axis=0) - healthy[0].mean(axis=0))
            results[event.action].append(
                (
                    noticed.get(event.agents[0], np.nan) - event.at,
                    closest / scenario.safety.separation,
                    healthy[..., 2].min() < scenario.safety.low[2],
                    0.0 if moving else moved,
                    len(set(noticed) - set(event.agents)),
                )
            )
    for kind in KINDS:
        times, closest, under, moved, dropped = np.array(results[kind]).T
        seen = times[np.isfinite(times)]
        yield (
            *(f"`{kind}`", len(times), f"{len(seen) / len(times):.1%}"),
            *([f"{t:.2f} s" for t in np.percentile(seen, [50, 90])] if len(seen) else "--"),
            *(f"{closest.min():.0%}", int(under.sum())),
            *(f"{moved.max():.2f} m; {(moved > 1.5).sum()} over 1.5", int(dropped.sum())),
        )


def _healthy_flights() -> Iterator[tuple[str, float, bool, dict[str, Any], Parts]]:
    """Each has a name, its hours, whether it is outdoors, its simulation keys and its parts."""
    gusts, late = {"wind": {"gusts": 0.25}}, {"dropout": 0.3, "delay": 0.15}
    yield "gusts of 0.25 m/s", 16, True, gusts, Parts()
    yield "gusts of 0.1 m/s, indoors", 12, False, {"wind": {"gusts": 0.1}}, Parts()
    yield "fixes that wander by 15 cm", 12, True, {}, Parts(sensor=PoorFixes(0.15))
    yield (
        "10 Hz poses, 30 % lost, up to 0.2 s late",
        12,
        True,
        late,
        Parts(sensor=PoorFixes(0, 0.2)),
    )
    yield "a lag of 0.7 s", 12, True, {"lag": 0.7}, Parts()
    rough = {**gusts, **late, "lag": 0.45}
    yield "gusts, wander, late poses, lag", 16, True, rough, Parts(sensor=PoorFixes(0.15, 0.2))
    yield (
        "guards at work, from random starts",
        10,
        False,
        {"start": "random", "duration": 60},
        Parts(),
    )
    yield "on-board sensing, gusts of 0.25 m/s", 10, True, gusts, Parts()
    yield "RotorPy", 0.1, True, {"vehicle": "quadrotor", "lag": None, "duration": 45}, Parts()


def healthy(share: float) -> Rows:
    """Half of the teams hover, and half fly a route with corners."""
    yield "Condition", "Team hours", "Vehicle hours", "Faults raised", "Neighbours dropped"
    for name, hours, outdoors, simulation, parts in _healthy_flights():
        rng, flown, vehicle_hours, raised, dropped = np.random.default_rng(1), 0.0, 0.0, 0, 0
        for team in range(4):
            spec = random_team(rng, outdoors, False)
            spec["simulation"] |= {"duration": 120, **simulation}
            spec["sensor"] = (
                {"kind": "ideal"} if "on-board" in name else {"kind": "poses", "rate": 10}
            )
            if team % 2:
                size, speed = (25, 0.8) if outdoors else (4, 0.2)
                corners = rng.uniform([0, 0, 0.5], [1, 1, 0.8], (12, 3)) * size
                spec["leader"] = {"waypoints": corners, "speed": speed}
            scenario = load_scenario(spec)
            duration = scenario.simulation.duration
            seeds = range(max(round(share * hours * 3600 / 4 / duration), 1))
            setups = [set_up(scenario, 10_000 * team + seed) for seed in seeds]
            for setup, run in zip(
                setups, fly_batch(scenario, setups, 0.25, parts=parts), strict=True
            ):
                for fault in run.faults:
                    print(f"{name}, seed {setup.seed}: {fault}", file=sys.stderr)
                flown += duration / 3600
                vehicle_hours += duration / 3600 * len(run.names)
                raised += len(run.faults)
                dropped += len(run.phases) > 1 and not run.faults
        yield name, f"{flown:.1f}", f"{vehicle_hours:.0f}", raised, dropped


def stalled(share: float) -> Rows:
    """Each follower in turn stalls in sight, with on-board sensing, so no bridge notices."""
    yield "`orientation`", "`sensing_range`", "Guards", "Rest within 5 cm", "Worst"
    for orientation, reach, guarded in (
        *(("level", None, False), ("level", None, True), ("fixed", None, False)),
        *(("free", None, False), ("level", 3.5, False)),
    ):
        rng, errors = np.random.default_rng(2), []
        for _ in range(max(round(10 * share), 1)):
            spec = random_team(rng, False, True)
            spec["formation"] |= {"orientation": orientation, "sensing_range": reach}
            spec["simulation"] |= {**ROUGH, "lag": 0.25, "duration": 70}
            spec["leader"]["velocity"] = np.multiply(spec["leader"]["velocity"], 2)
            spec |= {"control": None, "sensor": None, "safety": spec["safety"] if guarded else None}
            scenario = load_scenario(spec)
            followers = set_up(scenario).plan.order[1:]
            events = [[Event(at, "stall", (agent,))] for agent in followers for at in (0, 10)]
            setups = [set_up(scenario, seed) for seed in range(len(events))]
            errors += [run.errors[-1] for run in fly_batch(scenario, setups, 1, events=events)]
        within = f"{np.less(errors, 0.05).sum()}/{len(errors)}"
        limit = f"{reach} m" if reach else "none"
        yield (
            f"`{orientation}`",
            limit,
            "yes" if guarded else "no",
            within,
            f"{100 * max(errors):.1f} cm",
        )


if __name__ == "__main__":
    run_parts(__doc__, one_fault, healthy, stalled)
