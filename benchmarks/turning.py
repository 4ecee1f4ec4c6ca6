"""Teams that turn along their route, draw together for a gap, and keep out of the downwash."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.shapes import Rows, grid, hexagon, rough, run_parts, scattered
from formation_ctrl import Run, load_scenario
from formation_ctrl.fit import heading_of_fit
from formation_ctrl.planning.named_shapes import named_shape
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array, wrapped

_RADIUS = 8.0  # m, of the circle, and of the tightest bend in the figure of eight
_SPACING = 1.5  # m
_SETTLING = 15.0  # s after the start, and before the end, that are not steady
TEAMS = {
    "V of 9": named_shape("vee", 9, _SPACING, 3.0),
    "hexagon and centre": hexagon(_SPACING),
    "2×2×2 cube": grid(2, 2, 2, spacing=_SPACING),
}


def circle() -> Array:
    """It leaves the origin along +x."""
    angles = np.linspace(0, 2 * np.pi, 145)
    return _RADIUS * np.column_stack([np.sin(angles), 1 - np.cos(angles), 0 * angles])


def eight() -> Array:
    """Bernoulli's lemniscate, which leaves its crossing along +x."""
    angles = np.linspace(0, 2 * np.pi, 361)
    points = 3 * _RADIUS * np.sin(angles) * (1 + 1j * np.cos(angles)) / (1 + np.cos(angles) ** 2)
    points *= np.exp(-1j * np.pi / 4)
    return np.column_stack([points.real, points.imag, 0 * angles])


def _fly(spec: dict[str, Any], seeds: int) -> list[Run]:
    scenario = load_scenario(spec)
    return fly_batch(scenario, [set_up(scenario, seed) for seed in range(seeds)], 0.1)


def along(
    points: Array, path: Array, vehicle: str, seeds: int, speed: float = 1.0, **more: Any
) -> tuple[float, ...]:
    """The worst steady error and peak in m, degrees off the way, and mean speed in m/s."""
    formation = {"points": points, **more.pop("formation", {})}
    leader = set_up(load_scenario({"formation": formation, **more})).plan.leader
    length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    spec = {
        "formation": formation,
        "leader": {"waypoints": points[leader] + path[1:], "speed": speed, "heading": "route"},
        "safety": {"separation": 0.5},
        "simulation": {**rough(vehicle), "start": points, "duration": length / speed},
        **more,
    }
    figures = []
    for run in _fly(spec, seeds):
        steady = run.times[10:-10] > _SETTLING
        ways = run.positions[20:, leader] - run.positions[:-20, leader]
        off = wrapped(
            heading_of_fit(points, run.positions[10:-10]) - np.arctan2(ways[:, 1], ways[:, 0])
        )
        flown = np.linalg.norm(ways[steady], axis=1).mean() / 2
        error = run.errors[10:-10][steady].mean()
        figures.append((error, run.errors.max(), np.degrees(abs(off[steady]).max()), -flown))
    error, peak, degrees, slowness = np.max(figures, axis=0)
    return error, peak, degrees, -slowness


def _row(*figures: float) -> tuple[str, ...]:
    error, peak, degrees, speed = figures
    return f"{100 * error:.1f} cm", f"{100 * peak:.0f} cm", f"{degrees:.0f}°", f"{speed:.2f} m/s"


def routes(share: float, vehicle: str) -> Rows:
    """At 1 m/s, from a formed start."""
    yield "Team", "Route", "Steady error", "Peak", "Off the way", "Speed"
    for name, points in TEAMS.items():
        for path in (circle, eight):
            figures = along(points, path(), vehicle, max(round(10 * share), 1))
            yield name, path.__name__, *_row(*figures)


def slower(share: float, vehicle: str) -> Rows:
    """The hexagon at 0.7 m/s, which leaves its guards room."""
    yield "Route", "Steady error", "Peak", "Off the way", "Speed"
    for path in (circle, eight):
        points, seeds = TEAMS["hexagon and centre"], max(round(10 * share), 1)
        yield path.__name__, *_row(*along(points, path(), vehicle, seeds, 0.7))


def senses(share: float, vehicle: str) -> Rows:
    """The circle again, with a short sensing range and with cameras."""
    yield "Team", "Sensing", "Steady error", "Peak", "Off the way", "Speed"
    kinds = {
        "range of 3.1 m": {"formation": {"sensing_range": 3.1}},
        "cameras": {"sensor": {"kind": "camera"}},
    }
    for name, points in TEAMS.items():
        for kind, more in kinds.items():
            if kind != "cameras" or not np.ptp(points[:, 2]):
                figures = along(points, circle(), vehicle, max(round(10 * share), 1), **more)
                yield name, kind, *_row(*figures)


def through_gap(points: Array, vehicle: str, scale: float = 0.5) -> dict[str, Any]:
    """A mission through a gap at x = 20 m, which is four fifths as wide as the team."""
    leader = set_up(load_scenario({"formation": {"points": points}})).plan.leader
    points = points - points[leader] + [0, 0, 3]
    middle, half = (points[:, 1].min() + points[:, 1].max()) / 4, 0.4 * np.ptp(points[:, 1])
    half = max(half, np.ptp(points[:, 1]) / 4 + 0.5)
    walls = [[[19.9, middle + half, 0], [20.1, 20, 9]], [[19.9, -20, 0], [20.1, middle - half, 9]]]
    go = [{"go": [x, 0, 3]} for x in (4, 26, 42)]
    return {
        "formation": {"points": points},
        "leader": {"speed": 0.5, "heading": "route"},
        "safety": {"separation": 0.3},
        "obstacles": [{"box": wall} for wall in walls],
        "simulation": {**rough(vehicle), "start": points},
        "mission": [go[0], {"scale": scale}, go[1], {"scale": 1}, go[2]],
    }


def gap(share: float, vehicle: str) -> Rows:
    """A team halves its size at 0.5 m/s, passes a gap, and opens out."""
    yield "Team", "Done", "Peak error", "Slowest on the way", "Nearest to a wall"
    for name, points in TEAMS.items():
        if np.ptp(points[:, 1]) > _SPACING:
            runs, slowest = _fly(through_gap(points, vehicle), max(round(10 * share), 1)), []
            for run in runs:
                x = run.positions[:, np.abs(run.positions[0, :, :2]).sum(axis=1).argmin(), 0]
                slowest.append((x[10:] - x[:-10])[(x[10:] > 2) & (x[10:] < 40)].min())
            yield (
                name,
                f"{sum(run.succeeded for run in runs)} of {len(runs)}",
                f"{100 * max(run.errors.max() for run in runs):.0f} cm",
                f"{min(slowest):.2f} m/s",
                f"{min(run.least_clearance for run in runs):.2f} m",
            )


def stacked(rng: np.random.Generator, count: int) -> Array:
    """Random places that are 1.5 separations apart, two of them in a column."""
    while True:
        points = scattered(rng, count, 0.75, 2.0)
        points[1] = points[0] + [0, 0, 0.75]
        if np.sort(np.linalg.norm(points[:, None] - points, axis=2))[:, 1].min() > 0.74:
            return points * [1, 1, 2.5] + [0, 0, 2]


def downwash(share: float, vehicle: str) -> Rows:
    """From a random start to one stacked shape, and to another. The ellipsoid is 0.5 × 1.25 m."""
    yield "`assign`", "Both formed", "Closest, of the ellipsoid"
    for assign in (True, False):
        formed, closest = [], []
        for team in range(max(round(20 * share), 1)):
            rng, count = np.random.default_rng(team), 4 + team % 5
            with TemporaryDirectory() as folder:
                second = Path(folder) / "second.yaml"
                points = stacked(rng, count).tolist()
                second.write_text(json.dumps({"formation": {"points": points}}))
                events = [{"at": 45, "switch": second}]
                spec = {
                    "formation": {"points": stacked(rng, count)},
                    "safety": {"separation": 0.5, "vertical_separation": 1.25, "assign": assign},
                    "simulation": {**rough(vehicle), "duration": 90, "events": events},
                }
                runs = _fly(spec, 5)
            for run in runs:
                formed.append(run.errors[449] < run.tolerance and run.formed)
                offsets = (run.positions[:, None] - run.positions[:, :, None]) / [0.5, 0.5, 1.25]
                closest.append(np.sort(np.linalg.norm(offsets, axis=3))[..., 1].min())
        yield str(assign).lower(), f"{sum(formed)} of {len(formed)}", f"{min(closest):.0%}"


if __name__ == "__main__":
    run_parts(__doc__, routes, slower, senses, gap, downwash)
