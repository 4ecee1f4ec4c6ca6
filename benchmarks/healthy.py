"""Whether healthy teams of any size and make fly their routes on default settings, unharmed."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.shapes import Rows, run_parts, scattered
from benchmarks.vehicles import Fleet, JerkLimited, Pid, ThrustVector
from formation_ctrl import Run, load_scenario
from formation_ctrl.dynamics import KEYS, Dynamics, of_rows
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.parts import Parts
from formation_ctrl.sim.setup import set_up
from formation_ctrl.sim.vehicles._described import Described
from formation_ctrl.sim.vehicles.lag import Lagging
from formation_ctrl.sim.vehicles.multirotor import Multirotor
from formation_ctrl.vector import Array

TUNED_ON = {"`lag`": Lagging, "`multirotor`": Multirotor, "PID": Pid, "jerk-limited": JerkLimited}

_FIRST_SEED = 1000  # those below are for development
_OFF = 0.3  # share by which each number of the description may be wrong
_HEADER = (
    *("Vehicles", "Flights", "With a fault", "Broke a limit", "Arrived and formed"),
    *("Closest pair", "Least clearance", "Told to correct a key"),
)

Kinds = Sequence[type[Described]]


def random_task(rng: np.random.Generator, mixed: bool) -> dict[str, Any]:
    """A team of four to seven on three legs, one of them down. Half of the teams meet poles."""
    spacing = 0.4 * 200 ** rng.beta(0.8, 0.8)
    points = scattered(rng, rng.integers(4, 8), spacing, rng.choice([0.0, 1.2]))
    names = [f"d{number + 1}" for number in range(len(points))]
    ranges = {"lag": (0.2, 1.0), "delay": (0.0, 0.15), "max_acceleration": (2.0, 6.0)}
    ranges |= {"max_speed": (12.0, 25.0), "max_climb": (2.0, 4.0), "max_descent": (1.0, 2.0)}
    drawn = {key: rng.uniform(*span, len(names) if mixed else 1) for key, span in ranges.items()}
    task: dict[str, Any] = {
        "formation": {"points": points, "leader": "d1"},
        "dynamics": {
            k: dict(zip(names, v, strict=True)) if mixed else v[0] for k, v in drawn.items()
        },
        "control": {"max_speed": 20},
        "sensor": {"kind": "poses", "rate": rng.choice([10, 20])} if rng.random() < 0.75 else None,
        "safety": {"separation": spacing * rng.uniform(0.3, 0.5)},
        "simulation": {
            "noise": spacing * rng.uniform(0.001, 0.01),
            "delay": rng.uniform(0.0, 0.1),
            "tolerance": spacing / 10,
            "start": points + rng.uniform(-0.1, 0.1, points.shape) * spacing,
        },
    }
    # Up to the speed that `check` allows this team, and mostly near that.
    fastest = min(load_scenario(task).limits.cruise_speed(spacing), 15.0)
    speed = 0.05 * (fastest / 0.05) ** min(rng.uniform(0, 1.8), 1.0)
    leg = speed * (5 + speed / 1.2)  # 5 s more than it takes to get up to speed
    headings = rng.uniform(-np.pi, np.pi) + rng.uniform(-2.4, 2.4, 3).cumsum()
    legs = leg * np.column_stack([np.cos(headings), np.sin(headings), 0 * headings])
    legs[rng.integers(3)] *= 0.3 if speed > 4 else 1.0
    legs[:, 2] = rng.permutation([0.0, 0.3, -1.0]) * min(leg / 2, 8.0)
    route = points[0] + legs.cumsum(axis=0)
    task["control"]["max_speed"] = max(1.4 * speed, min(spacing, 2.0))
    task["leader"] = {"waypoints": route, "speed": speed}
    task["leader"]["acceleration"] = speed / 10 if speed > 6 else None
    task["safety"]["floor"] = min(route[:, 2].min(), 0.0) - 2 * spacing
    if rng.random() < 0.5:
        task["safety"]["clearance"] = size = min(spacing / 5, leg / 10)
        task["simulation"]["noise"] = min(task["simulation"]["noise"], size / 10)
        task["obstacles"] = _poles(rng, points, route, size)
    # The default duration has more to spare than a benchmark has time for.
    scenario = load_scenario(task)
    flight = scenario.route.duration(task["simulation"]["start"][0])
    task["simulation"]["duration"] = 1.5 * flight + 15 / scenario.gains.gain
    return task


def _poles(rng: np.random.Generator, points: Array, route: Array, size: float) -> list[Any]:
    """One in somebody's way on each leg, but none where the leader must go or anyone may stand."""
    corners = np.vstack([points[0], route])
    along = corners[:-1] + np.diff(corners, axis=0) * rng.uniform(0.3, 0.7, (len(route), 1))
    centres = (along + (points - points[0])[rng.integers(len(points), size=len(route))])[:, :2]
    # A level shape may end at any heading, so its places lie on rings.
    rings = np.linalg.norm((points - points[0])[:, :2], axis=1)
    poles = []
    for centre in centres:
        at_end = np.abs(np.linalg.norm(centre - route[-1, :2]) - rings).min()
        at_stop = np.linalg.norm(np.vstack([points, route])[:, :2] - centre, axis=1).min()
        if min(at_end, at_stop) > 3 * size:
            poles.append({"cylinder": centre, "radius": size * rng.uniform(0.5, 1.5)})
    return poles


def fly_team(seed: int, fleets: Sequence[Kinds], mixed: bool) -> tuple[dict[str, Any], list[Run]]:
    """One task, flown once by each fleet. Each vehicle takes any one of its fleet's models."""
    rng = np.random.default_rng(seed)
    task = random_task(rng, mixed)
    scenario = load_scenario(task)
    kinds = [fleet[rng.integers(len(fleet))] for fleet in fleets for _ in scenario.names]
    described = of_rows(scenario.dynamics, np.arange(len(kinds)))
    wrong = rng.uniform(
        1 - _OFF, 1 + _OFF, (len(KEYS), len(fleets), 1 + mixed * (len(scenario.names) - 1))
    )
    shares = np.broadcast_to(wrong, (len(KEYS), len(fleets), len(scenario.names))).reshape(
        len(KEYS), -1
    )
    truth = Dynamics(
        *(getattr(described, key) / share for key, share in zip(KEYS, shares, strict=True))
    )
    setups = [set_up(scenario, len(fleets) * seed + at) for at in range(len(fleets))]
    return task, fly_batch(scenario, setups, 1.0, parts=Parts(vehicle=Fleet(kinds, truth)))


def _campaign(fleets: dict[str, Kinds], repeats: int, seeds: range) -> Rows:
    yield _HEADER
    figures: dict[str, list[tuple[float, ...]]] = {name: [] for name in fleets}
    for seed in seeds:
        task, runs = fly_team(seed, [*fleets.values()] * repeats, mixed=seed % 3 == 0)
        for name, run in zip([*fleets] * repeats, runs, strict=True):
            done, safety = run.formed and not run.route_left, task["safety"]
            if run.faults or run.breaches or not done:
                state = f"error {run.errors[-1]:.2f} m, {run.route_left:.1f} m left"
                print(f"seed {seed}, {name}: {state}", *run.faults, *run.breaches, file=sys.stderr)
            closest = run.closest_approach / safety["separation"]
            clearance = run.least_clearance / safety.get("clearance", 1.0)
            row = bool(run.faults), bool(run.breaches), done, closest, clearance, bool(run.advice)
            figures[name].append(row)
    for name, rows in figures.items():
        faults, breaches, done, closest, clearance, advised = np.array(rows).T
        counts = (int(flags.sum()) for flags in (faults, breaches, done))
        yield (
            name,
            len(rows),
            *counts,
            f"{closest.min():.0%}",
            f"{clearance.min():.0%}",
            int(advised.sum()),
        )


def tuned_on(share: float, _: str) -> Rows:
    fleets = {name: [kind] for name, kind in TUNED_ON.items()} | {
        "all four in a team": [*TUNED_ON.values()]
    }
    return _campaign(fleets, 2, range(_FIRST_SEED, _FIRST_SEED + max(round(100 * share), 1)))


def held_out(share: float, _: str) -> Rows:
    fleets = {
        "thrust vector": [ThrustVector],
        "with the other four": [*TUNED_ON.values(), ThrustVector],
    }
    return _campaign(fleets, 2, range(2 * _FIRST_SEED, 2 * _FIRST_SEED + max(round(50 * share), 1)))


if __name__ == "__main__":
    run_parts(__doc__, tuned_on, held_out)
