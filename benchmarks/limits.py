"""Each cost against a baseline from the same run. It needs an idle machine."""

import json
import os
import subprocess
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks import live_team, one_agent
from benchmarks.live import COMMAND
from benchmarks.shapes import (
    ROUGH,
    add_shapes_option,
    hardware,
    hexagon,
    lattice,
    load_shapes,
    print_table,
)
from formation_ctrl import load_scenario, run_trials, simulate
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.setup import set_up

_REPEATS = 5
_TEAM_SIZES = (25, 50, 75, 100, 125, 150, 200, 250, 300, 400)
_FLIGHT = 60.0  # s
_LONG_FLIGHT = 120.0  # s; 100,000 agents start up to 160 m from their places

Row = tuple[str, ...]


def _compared(figure: str, ours: float, baseline: str, theirs: float, unit: str) -> Row:
    return figure, f"{ours:.3g} {unit}", f"{theirs:.3g} {unit}, {baseline}", f"{ours / theirs:.2f}×"


def _alone(figure: str, ours: float, unit: str) -> Row:
    return figure, f"{ours:.3g} {unit}", "", ""


def agent(_: Namespace) -> Iterator[Row]:
    kinds = [None, *one_agent.BASELINES.values()]
    rounds = [[one_agent.measure(kind, 10.0) for kind in kinds] for _ in range(_REPEATS)]
    for figure, key, scale, unit in (
        ("CPU of one agent at 50 Hz", "cpu", 100, "%"),
        ("Its memory", "memory", 1, "MB"),
        ("Its time to the first command", "start", 1, "s"),
    ):
        ours, *others = np.median([[getattr(c, key) for c in costs] for costs in rounds], axis=0)
        for name, theirs in zip(one_agent.BASELINES, others, strict=True):
            yield _compared(figure, ours * scale, name, theirs * scale, unit)
    age = np.percentile([age for costs in rounds for age in costs[0].ages], 99)
    yield _alone("Age of its measurement, 99th percentile", 1e3 * age, "ms")


def team(options: Namespace) -> Iterator[Row]:
    def largest(baseline: Path | None) -> int:
        best = 0
        for count in options.sizes:
            # Each may use whichever number of processes suits it.
            results = ((n, live_team.measure(count, n, baseline, 15.0)) for n in (2, 1, 4))
            for packs, result in results:
                if options.verbose:
                    kind = baseline.stem if baseline else "agents"
                    print(f"{count} {kind} in {packs}: {result}", flush=True)
                if result.passed:
                    break
            else:
                return best
            best = count
        return best

    ours = largest(None)
    for name, baseline in one_agent.BASELINES.items():
        theirs = largest(baseline)
        ratio = f"{ours / theirs:.2f}×" if theirs else ""
        figure = "Live team at 20 Hz, 99 % on time"
        yield figure, f"{ours} agents", f"{theirs}, {name}", ratio


class Timing(NamedTuple):
    cpu: float  # s
    memory: float  # GB at the peak
    formed: bool


def _timed(folder: str, *arguments: str) -> Timing:
    log = Path(folder, "log")
    with log.open("w") as sink:
        process = subprocess.Popen([*COMMAND, *arguments], stdout=sink, stderr=sink, cwd=folder)
        _, status, usage = os.wait4(process.pid, 0)
    if status and "shape error" not in log.read_text():
        raise SystemExit(log.read_text())
    cpu = usage.ru_utime + usage.ru_stime
    return Timing(cpu, usage.ru_maxrss * 1024 / 1e9, status == 0)


def _simulated(
    folder: str, count: int, guarded: bool, *flags: str, flight: float = _FLIGHT
) -> Timing:
    """A lattice, from a CSV file and a random start."""
    np.savetxt(Path(folder, "shape.csv"), lattice(count), "%g", ",")
    scenario = {
        "formation": {"file": "shape.csv"},
        "safety": {"separation": 0.5} if guarded else None,
        "simulation": {"duration": flight},
    }
    Path(folder, "team.yaml").write_text(json.dumps(scenario))
    return _timed(folder, "simulate", "team.yaml", *flags)


def _if_formed(row: Row, *timings: Timing) -> Row:
    return row if all(each.formed for each in timings) else (*row[:-1], "FAILED: did not form")


def offline(_: Namespace) -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        small, large = (_simulated(folder, count, False) for count in (1000, 10_000))
        figure = "`simulate`, 10,000 agents, 60 s"
        row = _compared(figure, large.cpu, "1,000 agents", small.cpu, "s")
        yield _if_formed(row, small, large)
        yield _alone("Its memory", large.memory, "GB")
        guarded = _simulated(folder, 10_000, True)
        row = _compared("The same with guards", guarded.cpu, "unguarded", large.cpu, "s")
        yield _if_formed(row, large, guarded)
        yield _alone("Its memory", guarded.memory, "GB")
        huge = _simulated(folder, 100_000, False, "--every", "1", flight=_LONG_FLIGHT)
        row = _compared("100,000 agents", huge.cpu, "the time flown", _LONG_FLIGHT, "s")
        yield _if_formed(row, huge)


def drawing(_: Namespace) -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        _simulated(folder, 10_000, False, "--out", "run.csv")
        lines = "plot run.csv team.yaml", "simulate team.yaml", "simulate team.yaml --out run.csv"
        rounds = [[_timed(folder, *line.split()) for line in lines] for _ in range(3)]
        plot, *flights = np.median([[each.cpu for each in timings] for timings in rounds], axis=0)
        for name, cpu in zip(("`simulate` alone", "`simulate --out`"), flights, strict=True):
            yield _if_formed(
                _compared("CPU of `plot`, 10,000 agents", plot, name, cpu, "s"), *rounds[0]
            )
        _timed(folder, "simulate", "show", "--html", "show.html")
        yield _alone("Replay of `show`", Path(folder, "show.html").stat().st_size / 1e6, "MB")


def trials(_: Namespace) -> Iterator[Row]:
    scenario = load_scenario({"formation": {"points": hexagon(2)}, "simulation": ROUGH})

    def seconds(count: int) -> float:
        start = time.process_time()
        formed = run_trials(scenario, count).success_rate if count else simulate(scenario).formed
        if formed < 1:
            raise SystemExit(f"FAILED: not all of {count} trials formed")
        return time.process_time() - start

    single = median(seconds(0) for _ in range(_REPEATS))
    for count in (300, 1000):
        figure = f"{count:,} trials of 7 agents"
        yield _compared(figure, seconds(count), "one flight", single, "s")


def time_to_form(options: Namespace) -> Iterator[Row]:
    """Per shape, the median over ten random starts; then the median over the shapes."""
    medians = []
    for points in load_shapes(options.shapes).values():
        scenario, figures = load_scenario({"formation": {"points": points}}), []
        for run in fly_batch(scenario, [set_up(scenario, seed) for seed in range(10)], 0.05):
            if run.time_to_form is None:
                raise SystemExit(f"FAILED: a shape of {len(points)} did not form")
            longest = np.linalg.norm(run.positions[-1] - run.positions[0], axis=1).max()
            figures.append((run.time_to_form, longest / scenario.settings.max_speed))
        medians.append(np.median(figures, axis=0))
    taken, straight = np.median(medians, axis=0)
    yield _compared("Time to form to 5 cm", taken, "straight at full speed", straight, "s")


def main() -> None:
    parts = {part.__name__: part for part in (agent, team, offline, drawing, trials, time_to_form)}
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)} (all)")
    parser.add_argument("--verbose", action="store_true", help="print every team tried")
    parser.add_argument("--sizes", type=int, nargs="+", default=_TEAM_SIZES, help="of live teams")
    add_shapes_option(parser)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is called {min(unknown)}")
    print(hardware())
    rows = (row for name in options.parts or parts for row in parts[name](options))
    print_table(("Figure", "Measured", "Baseline", "Ratio"), rows)


if __name__ == "__main__":
    main()
