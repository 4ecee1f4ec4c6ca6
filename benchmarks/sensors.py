"""How well teams fly on short sight, and on a forward camera."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.shapes import Rows, grid, hexagon, rough, run_parts
from formation_ctrl import load_scenario
from formation_ctrl.estimation.mount import AXES
from formation_ctrl.estimation.tags import centre_behind
from formation_ctrl.fit import yaw_rotation
from formation_ctrl.scenario.model import Event
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

_UNTUNED = 4000  # the first seed; lower ones were flown while the guard was made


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


def alone(share: float, vehicle: str) -> Rows:
    """Take off, form, go 6 m at 0.5 m/s and land, with guards that have only the camera."""
    yield "Shape", "Start", "All pairs 0.3 m apart", "Closest pair", "Finished", "Median time"
    shapes = {"hexagon and centre": hexagon(2), "wedge of 9": wedge(9, 1.5, np.pi / 6)}
    for name, points in shapes.items():
        for label, start in (("grid", grid(3, 3, 1)[: len(points)]), ("random", "random")):
            scenario = load_scenario(
                {
                    "formation": {"points": points},
                    "sensor": {"kind": "camera", "alone": True},
                    "leader": {"speed": 0.5},
                    "safety": {"separation": 0.5, "assign": True},
                    "mission": [{"take_off": 1.5}, "form", {"go": [[6, 0, 1.5]]}, "land"],
                    "simulation": {
                        "vehicle": vehicle,
                        "delay": 0.1,
                        "tolerance": 0.15,
                        "start": start,
                    },
                }
            )
            seeds = range(_UNTUNED, _UNTUNED + max(round(100 * share), 1))
            first = set_up(scenario)  # from one start, all have one plan
            setups = [
                replace(first, seed=seed) if label == "grid" else set_up(scenario, seed)
                for seed in seeds
            ]
            runs = fly_batch(scenario, setups, 1.0)
            closest = np.array([run.closest_approach for run in runs])
            yield (
                *(name, label, f"{(closest >= 0.3).sum()}/{len(runs)}", f"{closest.min():.2f} m"),
                f"{sum(not run.unfinished for run in runs)}/{len(runs)}",
                f"{np.median([run.times[-1] for run in runs]):.0f} s",
            )


def tags(share: float, _: str) -> Rows:
    """How far a real detector finds 85 % of tag cubes at any yaw, and their centres' error."""
    from benchmarks.tag_images import TagCamera

    yield "Image", "Tag", "Range", "Error there", "Range without decimation"
    rng, count = np.random.default_rng(0), max(round(40 * share), 4)

    def errors(camera: TagCamera, distance: float) -> Iterator[float]:
        for bearing, yaw in rng.uniform([-0.6, 0], [0.6, np.pi / 2], (count, 2)):
            centre = distance * np.array([np.sin(bearing), 0.0, np.cos(bearing)])
            image = camera.render([(centre, AXES["optical"].T @ yaw_rotation(yaw), range(4))])
            offset = np.array([0.0, 0.0, camera.half_cube])
            if found := [centre_behind(*pose, offset) for _, *pose in camera.find(image)]:
                yield float(np.linalg.norm(np.mean(found, axis=0) - centre))

    def reach(camera: TagCamera) -> tuple[str, str]:
        distance, last = 0.5, [np.nan]
        while len(more := list(errors(camera, distance + 0.5))) >= 0.85 * count:
            distance, last = distance + 0.5, more
        return f"{distance:g} m", f"{100 * np.sqrt(np.mean(np.square(last))):.1f} cm"

    for image, size in product(((640, 480), (1280, 720)), (0.1, 0.16)):
        usual, fine = (reach(TagCamera(*image, size, decimation)) for decimation in (2.0, 1.0))
        yield "{} × {}".format(*image), f"{size} m", *usual, fine[0]


if __name__ == "__main__":
    run_parts(__doc__, thin, camera, alone, tags)
