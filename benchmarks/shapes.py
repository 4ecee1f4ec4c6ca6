"""The shapes that the benchmarks fly: a folder of the user's, or a set made here."""

import itertools
import platform
from argparse import ArgumentParser
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from formation_ctrl.planning.shape import tightest_pair
from formation_ctrl.scenario.files.shape_file import read_points
from formation_ctrl.vector import Array

ROUGH = {"vehicle": "lag", "noise": 0.02, "delay": 0.1}

Rows = Iterator[tuple[object, ...]]


def run_parts(description: str | None, *parts: Callable[[float, str], Rows]) -> None:
    """A command line for parts that each take the share of their trials, and the vehicle."""
    named = {part.__name__: part for part in parts}
    parser = ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(named)} (all)")
    parser.add_argument("--share", type=float, default=1.0, help="of the trials to fly (1)")
    add_vehicle_option(parser)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(named):
        parser.error(f"no part is called {min(unknown)}")
    for name in options.parts or named:
        rows = named[name](options.share, options.vehicle)
        print_table([str(cell) for cell in next(rows)], rows)


def hexagon(radius: float) -> Array:
    """Its centre, and then its corners."""
    angles = np.arange(6) * np.pi / 3
    return radius * np.vstack(
        [[0, 0, 0], np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])]
    )


def scattered(rng: np.random.Generator, count: int, spacing: float, height: float) -> Array:
    """Random places at least `spacing` apart, the first at zero. `height` is in spacings."""
    points = np.zeros((1, 3))
    while len(points) < count:
        more = np.vstack([points, spacing * rng.uniform(0, [3.2, 3.2, height])])
        points = more if tightest_pair(more)[0] >= spacing else points
    return points * (spacing / tightest_pair(points)[0])


def rough(vehicle: str) -> dict[str, Any]:
    return {**ROUGH, "vehicle": vehicle}


def add_vehicle_option(parser: ArgumentParser) -> None:
    models = "multirotor", "lag"
    parser.add_argument("--vehicle", choices=models, default=models[0], help="(%(default)s)")


def add_shapes_option(parser: ArgumentParser) -> None:
    parser.add_argument("--shapes", type=Path, metavar="DIR", help="a folder of CSV shapes")


def grid(*counts: int, spacing: float = 1.0) -> Array:
    return spacing * np.array(list(itertools.product(*map(range, counts))), dtype=float)


def lattice(count: int, spacing: float = 2.0) -> Array:
    """The `count` points of a cubic lattice that are nearest to its middle."""
    side = int(np.ceil(1.3 * count ** (1 / 3))) + 1
    points = grid(side, side, side, spacing=spacing)
    distances = np.abs(points - points.mean(axis=0)).max(axis=1)
    return points[np.sort(np.argsort(distances, kind="stable")[:count])]


def sphere(count: int, radius: float) -> Array:
    steps = np.arange(count) + 0.5
    z, angle = 1 - 2 * steps / count, steps * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - z * z)
    return radius * np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])


def load_shapes(folder: Path | None) -> dict[str, Array]:
    if folder is not None:
        shapes = {path.stem: read_points(path).points for path in sorted(folder.glob("*.csv"))}
        if not shapes:
            raise SystemExit(f"{folder}: no CSV files")
        return shapes
    return {
        "line_5": grid(5, 1, 1, spacing=2),
        "wall_6": grid(3, 1, 2, spacing=2),
        "cube_8": grid(2, 2, 2, spacing=3),
        "sphere_15": sphere(15, 10.0),
        "floor_49": grid(7, 7, 1, spacing=0.5),
    }


def with_size(shapes: dict[str, Array], count: int) -> tuple[str, Array]:
    for name, points in shapes.items():
        if len(points) == count:
            return name, points
    raise SystemExit(f"this needs a shape of {count} agents among the shapes")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row at a time, since rows may take minutes."""
    print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def hardware() -> str:
    models = (line for line in Path("/proc/cpuinfo").read_text().splitlines() if "name" in line)
    model = next(models, ": unknown processor").partition(":")[2].strip()
    memory = psutil.virtual_memory().total / 2**30
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}"
    return f"{model}, {psutil.cpu_count()} cores, {memory:.0f} GiB; {versions}"
