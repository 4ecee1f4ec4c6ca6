"""Whether one failing vehicle leaves its team safe, and whether a healthy one is left alone."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.shapes import Rows, rough, run_parts, scattered
from formation_ctrl import Run, Scenario, load_scenario
from formation_ctrl.plugins import Sample, SensorModel
from formation_ctrl.scenario.model import POSE_FAULTS, Event
from formation_ctrl.sim.faults import SIMULATED
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.parts import Parts
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

KINDS = ("stall", "fall", "take_over", *POSE_FAULTS)

# The spacing, separation, speed limit and noise. The middle two are those of the examples.
_SIZES = {
    "0.4 m": (0.4, 0.16, 0.3, 0.001),
    "1.25 m": (1.25, 0.5, 0.5, 0.002),
    "5 m": (5.0, 2.0, 2.0, 0.02),
    "30 m": (30.0, 10.0, 10.0, 0.1),
}
_TRIALS_PER_TEAM = 208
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


def random_team(rng: np.random.Generator, size: str, moving: bool, vehicle: str) -> dict[str, Any]:
    """Four to nine vehicles, formed."""
    spacing, separation, max_speed, noise = _SIZES[size]
    points = scattered(rng, rng.integers(4, 10), spacing, rng.choice([0.0, 1.2]))
    points[:, 2] += spacing
    heading = rng.uniform(0, 2 * np.pi)
    speed = moving * rng.uniform(0.2, 0.45) * max_speed
    return {
        "formation": {"points": points, "orientation": rng.choice(["level", "level", "fixed"])},
        "control": {"max_speed": max_speed},
        "leader": {"velocity": [speed * np.cos(heading), speed * np.sin(heading), 0]},
        "safety": {"separation": separation, "floor": 0.3 * spacing},
        "dynamics": {"lag": rng.uniform(0.15, 0.45) if spacing < 2 else rng.uniform(0.3, 0.8)},
        "sensor": {"kind": "poses", "rate": rng.choice([10, 20])},
        "simulation": {
            **rough(vehicle),
            "noise": noise,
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
    least = max(0.3, scenario.spacing / 15)
    size = {"take_over": rng.uniform(0.3, 0.3 + limit), "jump": rng.uniform(least, 5 * limit)}
    x, y, z = direction * size.get(kind, 0.0) / np.linalg.norm(direction)
    return Event(rng.uniform(*_FAULT_TIMES), kind, tuple(agents.tolist()), (x, y, z))


def _noticed(run: Run) -> dict[int, float]:
    return {f.agent: f.time for f in run.faults if f.text and not f.text.startswith(SIMULATED)}


def _outcome(scenario: Scenario, event: Event, run: Run) -> tuple[float, ...]:
    healthy, noticed = np.delete(run.positions, event.agents, axis=1), _noticed(run)
    first, second = np.triu_indices(healthy.shape[1], 1)
    closest = np.linalg.norm(healthy[:, first] - healthy[:, second], axis=2).min()
    failed = run.positions[:, list(event.agents), None]
    to_failed = np.linalg.norm(healthy[:, None] - failed, axis=3).min()
    moved = np.linalg.norm(healthy[-1].mean(axis=0) - healthy[0].mean(axis=0))
    return (
        noticed.get(event.agents[0], np.nan) - event.at,
        closest / scenario.safety.separation,
        to_failed / scenario.safety.separation,
        healthy[..., 2].min() < scenario.safety.low[2],
        0.0 if scenario.leader.moves else moved / scenario.spacing,
        len(set(noticed) - set(event.agents)),
    )


def one_fault(share: float, vehicle: str) -> Rows:
    """A row for each kind of fault, and then one for each size of team."""
    yield (
        *("Fault", "Trials", "Noticed", "Median time", "90 %", "Closest healthy pair"),
        *(
            "Closest to the failed one",
            "Under the floor",
            "Hover: furthest moved",
            "Healthy dropped",
        ),
    )
    rng, results = np.random.default_rng(0), defaultdict(list)
    for team in range(max(round(share * 10_000 / _TRIALS_PER_TEAM), 1)):
        size = list(_SIZES)[team % 4]
        scenario = load_scenario(random_team(rng, size, team % 8 >= 4, vehicle))
        setups = [set_up(scenario, team * _TRIALS_PER_TEAM + t) for t in range(_TRIALS_PER_TEAM)]
        events = [[random_fault(rng, scenario)] for _ in setups]
        runs = fly_batch(scenario, setups, 0.05, events=events)
        for (event,), run in zip(events, runs, strict=True):
            label, outcome = f"`{event.action}`", _outcome(scenario, event, run)
            if event.action == "take_over":
                slower = np.linalg.norm(event.vector) < scenario.settings.max_speed
                label += ", slower" if slower else ", faster"
            results[label].append(outcome)
            results[f"all, {size} apart"].append(outcome)
    for label in sorted(results):
        times, closest, to_failed, under, moved, dropped = np.array(results[label]).T
        seen = times[np.isfinite(times)]
        yield (
            *(label, len(times), f"{len(seen) / len(times):.1%}"),
            *([f"{t:.2f} s" for t in np.percentile(seen, [50, 90])] if len(seen) else "--"),
            *(
                f"{closest.min():.0%}",
                f"{to_failed.min():.0%}; {(to_failed < 0.95).sum()} under 95%",
            ),
            *(int(under.sum()), f"{moved.max():.2f}", int(dropped.sum())),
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
    yield "a lag of 0.9 s, described as 0.3 to 0.8", 12, True, {"lag": 0.9}, Parts()
    yield "gusts, wander and late poses", 16, True, gusts | late, Parts(sensor=PoorFixes(0.15, 0.2))
    yield (
        "guards at work, from random starts",
        10,
        False,
        {"start": "random", "duration": 60},
        Parts(),
    )
    yield "on-board sensing, gusts of 0.25 m/s", 10, True, gusts, Parts()
    yield "RotorPy", 0.1, True, {"vehicle": "quadrotor", "duration": 45}, Parts()


def healthy(share: float, vehicle: str) -> Rows:
    """Half of the teams hover, and half fly a route with corners."""
    yield "Condition", "Team hours", "Vehicle hours", "Faults raised", "Neighbours dropped"
    for name, hours, outdoors, simulation, parts in _healthy_flights():
        rng, flown, vehicle_hours, raised, dropped = np.random.default_rng(1), 0.0, 0.0, 0, 0
        for team in range(4):
            spec = random_team(rng, "5 m" if outdoors else "1.25 m", False, vehicle)
            spec["simulation"] |= {"duration": 60, **simulation}
            spec["sensor"] = (
                {"kind": "ideal"} if "on-board" in name else {"kind": "poses", "rate": 10}
            )
            spec["dynamics"] = None if name == "RotorPy" else spec["dynamics"]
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


def stalled(share: float, vehicle: str) -> Rows:
    """Each follower in turn stalls in sight, with on-board sensing, so no bridge notices."""
    yield "`orientation`", "`sensing_range`", "Guards", "Rest within 5 cm", "Worst"
    for orientation, reach, guarded in (
        *(("level", None, False), ("level", None, True), ("fixed", None, False)),
        *(("free", None, False), ("level", 3.5, False)),
    ):
        rng, errors = np.random.default_rng(2), []
        for _ in range(max(round(10 * share), 1)):
            spec = random_team(rng, "1.25 m", True, vehicle)
            spec["formation"] |= {"orientation": orientation, "sensing_range": reach}
            spec["simulation"] |= {**rough(vehicle), "duration": 70}
            spec["leader"]["velocity"] = np.multiply(spec["leader"]["velocity"], 2)
            spec |= {
                "control": None,
                "dynamics": None,
                "sensor": None,
                "safety": spec["safety"] if guarded else None,
            }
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
