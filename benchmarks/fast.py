"""How fast a guarded team can cruise, and how it takes corners and obstacles."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.shapes import Rows, grid, hexagon, rough, run_parts
from formation_ctrl import Run, load_scenario
from formation_ctrl.scenario.model import Event
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

_SEPARATION = 0.5  # m
_SPEEDS = {"multirotor": (0.8, 1.2), "lag": (2.0, 2.5, 3.0)}  # m/s; the first is flown in corners
_CRUISE_HEADER = "Team", "Asked", "Held", "Shape error", "Closest pair, one stalled"
_TEAMS = {
    "hexagon and centre": hexagon(1.5),
    "4×4 grid": grid(4, 4, 1, spacing=1.5),
    "2×2×2 cube": grid(2, 2, 2, spacing=1.5),
    "3×3×3 cube": grid(3, 3, 3, spacing=1.5),
}


def _fly(spec: dict[str, Any], seeds: int, stalls: list[list[Event]] | None = None) -> list[Run]:
    scenario = load_scenario(spec)
    return fly_batch(
        scenario, [set_up(scenario, seed) for seed in range(seeds)], 0.1, events=stalls
    )


def _cruise(points: Array, speed: float, heading: float, vehicle: str) -> tuple[float, ...]:
    """The speed held and the worst mean error over the last 5 s; the closest pair after a stall."""
    spec = {
        "formation": {"points": points},
        "control": {"max_speed": speed + 1},
        "leader": {"velocity": [speed * np.cos(heading), speed * np.sin(heading), 0]},
        "safety": {"separation": _SEPARATION},
        "simulation": {**rough(vehicle), "start": points, "duration": 26},
    }
    stalling = range(len(points))
    if vehicle == "quadrotor" and len(points) > 8:  # RotorPy is slow, so only those in front
        stalling = stalling[-4:]
    stalls = [[], *([Event(20, "stall", (agent,))] for agent in stalling)]
    free, *stalled = _fly(spec, len(stalls), stalls)
    held = np.linalg.norm(free.positions[-1] - free.positions[-51], axis=1).min() / 5
    return held, free.errors[-50:].mean(), min(run.closest_approach for run in stalled)


def _cruise_row(name: str, speed: float, headings: list[float], vehicle: str) -> tuple[str, ...]:
    flights = [_cruise(_TEAMS[name], speed, heading, vehicle) for heading in headings]
    held, error, closest = np.array(flights).T
    worst = f"{held.min():.2f} m/s", f"{100 * error.max():.1f} cm", f"{closest.min():.2f} m"
    return name, f"{speed} m/s", *worst


def cruise(share: float, vehicle: str) -> Rows:
    """Along the rows of the shape, and at two angles to them. Each vehicle stalls in turn."""
    yield _CRUISE_HEADER
    for name in _TEAMS:
        for speed in _SPEEDS[vehicle]:
            yield _cruise_row(name, speed, [0, 0.4, np.pi / 4][: max(round(3 * share), 1)], vehicle)


def rotorpy(*_: object) -> Rows:
    """The same along the rows, as RotorPy's Crazyflies."""
    yield _CRUISE_HEADER
    for name, speed in (
        ("hexagon and centre", 2),
        ("2×2×2 cube", 2),
        ("hexagon and centre", 1.4),
    ):
        yield _cruise_row(name, speed, [0], "quadrotor")


def corners(share: float, vehicle: str) -> Rows:
    """Four legs of 10 s each, from a formed start."""
    speed = _SPEEDS[vehicle][0]
    yield "Team", "Corners", "Peak shape error", "Waypoints passed within", "Time over length/speed"
    for name, points in _TEAMS.items():
        for degrees in (90, 135, 180):
            headings = np.radians(degrees) * np.array([0, 1, 2, 1])
            legs = 10 * speed * np.column_stack([np.cos(headings), np.sin(headings), 0 * headings])
            leader = set_up(load_scenario({"formation": {"points": points}})).plan.leader
            route = points[leader] + legs.cumsum(axis=0)
            spec = {
                "formation": {"points": points},
                "control": {"max_speed": 3},
                "leader": {"waypoints": route, "speed": speed},
                "safety": {"separation": _SEPARATION},
                "simulation": {**rough(vehicle), "start": points, "duration": 58},
            }
            figures = []
            for run in _fly(spec, max(round(10 * share), 1)):
                gaps = np.linalg.norm(run.positions[:, leader, None] - route, axis=2)
                arrived = run.times[gaps[:, -1] > 0.5][-1]
                passed = [gaps[abs(run.times - 12 * (n + 1)) < 6, n].min() for n in range(4)]
                figures.append((run.errors.max(), max(passed), arrived / 40))
            error, passed, time = np.max(figures, axis=0)
            yield name, f"{degrees}°", f"{100 * error:.0f} cm", f"{passed:.2f} m", f"{time:.2f}"


def trees(seed: int, count: int) -> Iterator[dict[str, Any]]:
    """Cylinders over 34 × 15 m, with their centres 0.8 m apart at least."""
    rng, centres = np.random.default_rng(seed), np.zeros((0, 2))
    while len(centres) < count:
        centre = rng.uniform([-17, -7.5], [17, 7.5])
        if (np.linalg.norm(centres - centre, axis=1) >= 0.8).all():
            centres = np.vstack([centres, centre])
            yield {"cylinder": centre, "radius": rng.uniform(0.125, 0.375)}


def crossing(obstacles: list[dict[str, Any]], vehicle: str) -> dict[str, Any]:
    points = hexagon(3) + np.array([-26, 0, 1.5])
    return {
        "formation": {"points": points, "leader": "d1"},
        "leader": {"waypoints": [[26, 0, 1.5]], "speed": 1.5},
        "safety": {
            "separation": _SEPARATION,
            "clearance": 0.25,
            "fence": [[-40, -40, 0], [40, 40, 3]],
        },
        "obstacles": obstacles,
        "simulation": {**rough(vehicle), "start": points, "duration": 75},
    }


def forests(share: float, vehicle: str) -> Rows:
    yield (
        *("World", "Arrived and formed in 75 s", "Median time", "Mean error among obstacles"),
        *("Least clearance", "Closest pair", "Flights with a neighbour dropped"),
    )
    wall = [{"box": [[0, -10, 0], [0.3, -1, 3]]}, {"box": [[0, 1, 0], [0.3, 10, 3]]}]
    for name, count, world in (
        ("60 trees", 100, lambda seed: [*trees(seed, 60)]),
        ("120 trees", 20, lambda seed: [*trees(seed, 120)]),
        ("a 20 m wall with a 2 m door", 5, lambda _: wall),
    ):
        figures = []
        scenarios = [
            load_scenario(crossing(world(s), vehicle)) for s in range(max(round(count * share), 1))
        ]
        own = np.repeat([each.obstacles.cylinders for each in scenarios], 7, axis=0)
        together = replace(scenarios[0], obstacles=replace(scenarios[0].obstacles, cylinders=own))
        for run in fly_batch(together, [set_up(together, s) for s in range(len(scenarios))], 0.1):
            away = np.linalg.norm(run.positions[:, 0] - [26, 0, 1.5], axis=1) > 0.5
            unfinished = away | ~(run.errors < run.tolerance) | run.failed.any(axis=1)
            among = np.abs(run.positions[:, :, 0].mean(axis=1)) < 17
            time = np.nan if unfinished[-1] else run.times[unfinished][-1]
            safety = run.least_clearance, run.closest_approach, len(run.phases) > 1
            figures.append((time, run.errors[among].mean(), *safety))
        times, errors, clearance, closest, dropped = np.array(figures).T
        done = times[np.isfinite(times)]
        yield (
            *(name, f"{len(done)}/{len(times)}", f"{np.median(done):.1f} s" if len(done) else "-"),
            f"{errors.mean():.2f} m; worst flight {errors.max():.2f}",
            *(f"{clearance.min():.2f} m", f"{closest.min():.2f} m", int(dropped.sum())),
        )


if __name__ == "__main__":
    run_parts(__doc__, cruise, rotorpy, corners, forests)
