"""How well teams fly on short sight, and on a forward camera."""

import numpy as np

from benchmarks.shapes import Rows, grid, hexagon, rough, run_parts
from formation_ctrl import load_scenario
from formation_ctrl.scenario.model import Event
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array


def ring(count: int, spacing: float) -> Array:
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    radius = spacing / (2 * np.sin(np.pi / count))
    return radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


def wedge(count: int, spacing: float, half_angle: float = np.pi / 4) -> Array:
    steps, sides = (np.arange(count) + 1) // 2, (-1) ** np.arange(count)
    return spacing * np.column_stack(
        [-steps * np.cos(half_angle), steps * sides * np.sin(half_angle), 0 * steps]
    )


def thin(share: float, vehicle: str) -> Rows:
    """From a start 0.3 m off each place; the mean of the last 30 s of 120, for the worst seed."""
    yield "Shape", "Depth", "2 cm, still", "2 cm, 1 m/s", "10 cm, still", "10 cm, 1 m/s"
    turns = np.arange(24) * 0.5
    shapes = {
        "ring of 30": ring(30, 2),
        "line of 20": grid(20, 1, 1, spacing=2),
        "V of 21": wedge(21, 2),
        "helix of 24": np.column_stack([3.9 * np.cos(turns), 3.9 * np.sin(turns), 1.1 * turns]),
    }
    for name, points in shapes.items():
        cells = []
        for noise, speed in ((0.02, 0), (0.02, 1), (0.1, 0), (0.1, 1)):
            start = points + np.random.default_rng(0).normal(0, 0.3 / np.sqrt(3), points.shape)
            scenario = load_scenario(
                {
                    "formation": {"points": points, "sensing_range": 6.5},
                    "leader": {"velocity": [0.8 * speed, 0.6 * speed, 0]},
                    "simulation": {
                        **rough(vehicle),
                        "noise": noise,
                        "start": start,
                        "duration": 120,
                    },
                }
            )
            setups = [set_up(scenario, seed) for seed in range(max(round(10 * share), 1))]
            runs = fly_batch(scenario, setups, 0.5)
            cells.append(f"{100 * max(run.errors[-60:].mean() for run in runs):.1f} cm")
        yield name, setups[0].plan.depth, *cells


def camera(share: float, vehicle: str) -> Rows:
    """From a grid on the floor, 1 m apart, at random headings; the mean of the last 20 s of 60."""
    yield "Shape", "Speed", "Formed", "Median error", "Worst error", "Healed", "Closest pair"
    prism = np.vstack([ring(3, 4), ring(3, 4) * [-1, -1, 1] + [0, 0, 1]])
    shapes = {
        "hexagon and centre, 2 m apart": hexagon(2),
        "wedge of 9, 1.5 m apart": wedge(9, 1.5, np.pi / 6),
        "antiprism of 6, 1 m high": prism,
    }
    for name, points in shapes.items():
        for speed in (0, 0.5):
            scenario = load_scenario(
                {
                    "formation": {"points": points},
                    "sensor": {"kind": "camera"},
                    "leader": {"velocity": [speed, 0, 0]},
                    "safety": {"separation": 0.5, "floor": 0, "assign": True},
                    "simulation": {
                        "vehicle": vehicle,
                        "delay": 0.1,
                        "duration": 60,
                        "start": grid(3, 3, 1)[: len(points)],
                    },
                }
            )
            count, followers = max(round(100 * share), 1), set_up(scenario).plan.order[1:]
            events: list[list[Event]] = [[] for _ in range(count)]
            events += [
                [Event(30, "lose", (a,))] for a in followers for _ in range(max(count // 20, 1))
            ]
            setups = [set_up(scenario, seed) for seed in range(len(events))]
            runs = fly_batch(scenario, setups, 0.5, events=events)
            errors = np.array([run.errors[-40:].mean() for run in runs])
            whole, healed = errors[:count], errors[count:]
            yield (
                *(name, f"{speed} m/s", f"{(whole < 0.15).sum()}/{count}"),
                *(f"{100 * np.median(whole):.1f} cm", f"{100 * whole.max():.1f} cm"),
                f"{(healed < 0.15).sum()}/{len(healed)}",
                f"{min(run.closest_approach for run in runs):.2f} m",
            )


if __name__ == "__main__":
    run_parts(__doc__, thin, camera)
