"""How well teams form, move, keep apart and survive losses, in the offline simulator."""

import json
from argparse import ArgumentParser
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.shapes import (
    Rows,
    add_shapes_option,
    add_vehicle_option,
    grid,
    load_shapes,
    print_table,
    rough,
    sphere,
    with_size,
)
from formation_ctrl import Run, load_scenario, run_trials, simulate
from formation_ctrl.scenario.model import Event
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

ORIENTATIONS = ("free", "level", "fixed")


@dataclass(frozen=True)
class Inputs:
    shapes: dict[str, Array]
    seeds: int
    vehicle: str

    @property
    def few_seeds(self) -> range:
        return range(max(self.seeds // 10, 1))


def forming(inputs: Inputs) -> Rows:
    yield "Shape", "Under 1 cm", "Median time to 1 cm", "Worst final error"
    for name, points in inputs.shapes.items():
        scenario = {
            "formation": {"points": points},
            "simulation": {"tolerance": 0.01, "vehicle": inputs.vehicle},
        }
        trials = run_trials(load_scenario(scenario), inputs.seeds)
        formed = f"{round(trials.success_rate * inputs.seeds)}/{inputs.seeds}"
        yield name, formed, f"{trials.percentile(50):.1f} s", f"{trials.final_errors.max():.0e} m"


def starts(inputs: Inputs) -> Rows:
    """An octahedron. The seeds draw the agents' frames, and the random start."""
    octahedron = np.vstack([np.eye(3), -np.eye(3)]) / np.sqrt(2)
    kinds = {
        "random": None,
        "one point": np.zeros((6, 3)),
        "line": np.outer(range(6), [0.8, 0.6, 0]),
        "stack": np.outer(range(6), [0, 0, 1]),
        "flat": grid(3, 2, 1),
        "mirrored": octahedron * [1, -1, 1],
    }
    yield "Edge", *(f"`{orientation}`" for orientation in ORIENTATIONS)
    for edge in (0.3, 3, 30):
        cells = []
        for orientation in ORIENTATIONS:
            formation = {"points": octahedron, "scale": edge, "orientation": orientation}
            errors = []
            for kind, start in kinds.items():
                simulation = {"start": None if start is None else start * edge}
                scenario = load_scenario({"formation": formation, "simulation": simulation})
                seeds = range(inputs.seeds) if kind == "random" else inputs.few_seeds
                errors += run_trials(scenario, len(seeds), every=10).final_errors.tolist()
            cells.append(f"{np.sum(np.array(errors) < 0.01 * edge)}/{len(errors)}")
        yield f"{edge:g} m", *cells


def _steady(scenario: dict[str, Any], seeds: range, seconds: float) -> tuple[object, ...]:
    """The graph's depth; and of the last `seconds`, the worst seed's mean and the highest peak."""
    loaded = load_scenario(scenario)
    runs = fly_batch(loaded, [set_up(loaded, seed) for seed in seeds], 0.1)
    tails = 100 * np.array([run.errors[run.times > run.times[-1] - seconds] for run in runs])
    return set_up(loaded).plan.depth, f"{tails.mean(axis=1).max():.1f} cm", f"{tails.max():.1f} cm"


def noise(inputs: Inputs) -> Rows:
    yield "Shape", "`sensing_range`", "Depth", "Steady error", "Peak"
    simulation = {**rough(inputs.vehicle), "dropout": 0.2, "duration": 70}
    cube = "5×5×5 grid, 2 m apart", grid(5, 5, 5, spacing=2)
    for (name, points), limit in ((with_size(inputs.shapes, 15), 12), (cube, 3.5)):
        for reach in (None, limit):
            scenario = {"formation": {"points": points, "sensing_range": reach}}
            figures = _steady({**scenario, "simulation": simulation}, inputs.few_seeds, 20)
            yield name, f"{reach} m" if reach else "none", *figures


def moving(inputs: Inputs) -> Rows:
    yield "Path at 0.5 m/s", "`orientation`", "`sensing_range`", "Depth", "Steady error", "Peak"
    _, points = with_size(inputs.shapes, 15)
    angles = np.linspace(0, 6 * np.pi, 3 * 72 + 1)
    circle = points.mean(axis=0) + 5 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    lap = 2 * np.pi * 5 / 0.5
    paths = {
        "line": ({"velocity": [0.5, 0, 0]}, 80, 20),
        "circle, 5 m radius": ({"waypoints": circle, "speed": 0.5}, 60 + lap, lap),
    }
    for path, (leader, duration, window) in paths.items():
        for orientation, reach in (("fixed", None), ("level", None), ("free", None), ("fixed", 12)):
            scenario = {
                "formation": {"points": points, "orientation": orientation, "sensing_range": reach},
                "leader": leader,
                "simulation": {**rough(inputs.vehicle), "duration": duration},
            }
            figures = _steady(scenario, inputs.few_seeds, window)
            yield path, f"`{orientation}`", f"{reach} m" if reach else "none", *figures


def takeoff(inputs: Inputs) -> Rows:
    """From the floor to a 4×4×3 block with a tip, and at 30 s on to a sphere, both 1 m apart.

    Each seed deals the names out anew, so without `assign` the paths cross at random.
    """
    yield "`assign`", "Sensors", "Both formed", "Median times", "Closest pair", "Lowest"
    _, floor = with_size(inputs.shapes, 49)
    block, ball = np.vstack([grid(4, 4, 3), [1.5, 1.5, 3]]), sphere(49, 2.25)
    lossy = {**rough(inputs.vehicle), "dropout": 0.2}
    for assign, sensors in ((True, {}), (True, lossy), (False, {})):
        scenarios, figures = [], []
        for seed in range(inputs.seeds):
            rng = np.random.default_rng(seed)
            with TemporaryDirectory() as folder:
                second = Path(folder, "ball.yaml")
                points = rng.permutation(ball).tolist()
                second.write_text(json.dumps({"formation": {"points": points}}))
                simulation = {"vehicle": inputs.vehicle, "start": floor, "duration": 60, **sensors}
                scenario = {
                    "formation": {"points": rng.permutation(block)},
                    "safety": {"separation": 0.4, "floor": 0, "assign": assign},
                    "simulation": {**simulation, "events": [{"at": 30, "switch": second}]},
                }
                scenarios.append(load_scenario(scenario))
        setups = [set_up(scenario, seed) for seed, scenario in enumerate(scenarios)]
        events = [scenario.simulation.events for scenario in scenarios]
        for run in fly_batch(scenarios[0], setups, 0.1, events=events):
            times = _settled(run, 0, 30), _settled(run, 30, 61)
            figures.append((*times, run.closest_approach, run.positions[..., 2].min()))
        table = np.array(figures)
        yield (
            "yes" if assign else "no",
            "rough" if sensors else "exact",
            f"{np.isfinite(table[:, :2]).all(axis=1).sum()}/{inputs.seeds}",
            "{:.1f} s, {:.1f} s".format(*np.nanmedian(table[:, :2], axis=0)),
            f"{table[:, 2].min():.3f} m",
            f"{1000 * table[:, 3].min():.3f} mm",
        )


def _settled(run: Run, start: float, end: float) -> float:
    """Seconds from `start` until the error stays under 5 cm up to `end`; NaN if it does not."""
    within = (run.times >= start) & (run.times < end)
    times, outside = run.times[within], run.errors[within] >= 0.05
    return np.nan if outside[-1] else float(times[outside].max(initial=start) - start)


def loss(inputs: Inputs) -> Rows:
    """Every single agent; and of the triples, all among the first five and random others."""
    yield "`orientation`", "`sensing_range`", "One lost", "Three lost"
    _, points = with_size(inputs.shapes, 15)
    for orientation, reach in (*((o, None) for o in ORIENTATIONS), ("level", 12)):
        formation = {"points": points, "orientation": orientation, "sensing_range": reach}
        scenario = load_scenario(
            {"formation": formation, "simulation": {**rough(inputs.vehicle), "duration": 60}}
        )
        team, rng = set_up(scenario).plan.order, np.random.default_rng(0)
        triples = [list(some) for some in combinations(team[:5], 3)]
        triples += [rng.choice(team, 3, replace=False) for _ in range(inputs.seeds // 2 - 10)]
        cells = []
        for losses in ([[agent] for agent in team], triples):
            events = [[Event(at, "lose", tuple(lost))] for lost in losses for at in (0, 30)]
            setups = [set_up(scenario, trial // 2) for trial in range(len(events))]
            formed = [run.formed for run in fly_batch(scenario, setups, 10, events=events)]
            cells.append(f"{sum(formed)}/{len(formed)}")
        yield f"`{orientation}`", f"{reach} m" if reach else "none", *cells


def quadrotors(inputs: Inputs) -> Rows:
    yield "Formed", "Median time to 5 cm", "Worst final error", "Closest pair"
    runs = [simulate(load_scenario("quadrotors"), seed=s, every=0.05) for s in inputs.few_seeds]
    times = [run.time_to_form for run in runs if run.time_to_form is not None]
    yield (
        f"{len(times)}/{len(runs)}",
        f"{np.median(times):.1f} s",
        f"{100 * max(run.errors[-1] for run in runs):.1f} cm",
        f"{min(run.closest.min() for run in runs):.2f} m",
    )


PARTS: dict[str, Callable[[Inputs], Rows]] = {
    part.__name__: part for part in (forming, starts, noise, moving, takeoff, loss, quadrotors)
}


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (all)")
    parser.add_argument("--seeds", type=int, default=100, help="a tenth of it for steady errors")
    add_shapes_option(parser)
    add_vehicle_option(parser)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is called {min(unknown)}")
    inputs = Inputs(load_shapes(options.shapes), options.seeds, options.vehicle)
    for name in options.parts or PARTS:
        rows = PARTS[name](inputs)
        print_table([str(cell) for cell in next(rows)], rows)


if __name__ == "__main__":
    main()
