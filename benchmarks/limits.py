"""Each cost as a ratio to a baseline from the same run. Run it on an otherwise idle machine."""

import json
import os
import subprocess
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import live_team, one_agent
from benchmarks.live import COMMAND
from benchmarks.shapes import add_shapes_option, hardware, lattice, load_shapes, print_table
from formation_ctrl import load_scenario, simulate

_REPEATS = 5
_TEAM_SIZES = (25, 50, 75, 100, 125, 150, 200, 250, 300, 400)
_FLIGHT = 60.0  # s


def _row(figure: str, ours: float, base: float, unit: str, most: float) -> tuple[str, ...]:
    verdict = f"≤ {most:g}×, {'met' if ours / base <= most else 'MISSED'}"
    return figure, f"{ours:.3g} {unit}", f"{base:.3g} {unit}", f"{ours / base:.2f}×", verdict


def agent(_: Namespace) -> Iterator[tuple[str, ...]]:
    pairs = [[one_agent.measure(bare, 10.0) for bare in (False, True)] for _ in range(_REPEATS)]
    for figure, key, scale, unit, most in (
        ("CPU of one agent at 50 Hz", "cpu", 100, "%", 1.25),
        ("Its memory", "memory", 1, "MB", 1.25),
        ("Its time to the first command", "start", 1, "s", 1.5),
    ):
        ours, bare = (median(getattr(c, key) for c in costs) for costs in zip(*pairs, strict=True))
        yield _row(figure, ours * scale, bare * scale, unit, most)
    age = np.percentile([age for ours, _ in pairs for age in ours.ages], 99)
    yield _row("Age of its measurement, 99th percentile", 1e3 * age, 1e3 / one_agent.RATE, "ms", 1)


def team(options: Namespace) -> Iterator[tuple[str, ...]]:
    def largest(bare: bool) -> int:
        best = 0
        for count in _TEAM_SIZES:
            # Either may use whichever number of processes suits it.
            results = ((n, live_team.measure(count, n, bare, 15.0)) for n in (2, 1, 4))
            for packs, result in results:
                if options.verbose:
                    print(
                        f"{count} {'bare' if bare else 'agents'} in {packs}: {result}", flush=True
                    )
                if result.passed:
                    break
            else:
                return best
            best = count
        return best

    ours, bare = largest(False), largest(True)
    verdict = f"≥ 50, aim 100; {'met' if ours >= 100 else 'least met' if ours >= 50 else 'MISSED'}"
    ratio = f"{ours / bare:.2f}×" if bare else "-"
    yield "Live team at 20 Hz, 99 % on time", f"{ours} agents", f"{bare} nodes", ratio, verdict


def _offline(count: int, guarded: bool, verbose: bool) -> tuple[float, float]:
    """Seconds and peak MB of the whole command, from a CSV file and a random start."""
    with TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "shape.csv"), lattice(count), "%g", ",")
        scenario = {
            "formation": {"file": "shape.csv"},
            "safety": {"separation": 0.5} if guarded else None,
            "simulation": {"duration": _FLIGHT},
        }
        file = Path(folder, "team.yaml")
        file.write_text(json.dumps(scenario))
        start = time.monotonic()
        log = Path(folder, "log")
        with log.open("w") as sink:
            process = subprocess.Popen([*COMMAND, "simulate", str(file)], stdout=sink, stderr=sink)
            usage = os.wait4(process.pid, 0)[2]
        elapsed, verdict = time.monotonic() - start, log.read_text().splitlines()[-1]
        if "shape error" not in verdict:
            raise SystemExit(verdict)
        if verbose:
            print(f"{count} agents{', guarded' * guarded}: {verdict}", flush=True)
        return elapsed, usage.ru_maxrss * 1024 / 1e6


def offline(options: Namespace) -> Iterator[tuple[str, ...]]:
    for guarded, label in ((False, ""), (True, ", guarded")):
        (small, _memory), (large, memory) = (
            _offline(count, guarded, options.verbose) for count in (1000, 10_000)
        )
        yield _row(f"`simulate`, 10,000 agents, 60 s{label}", large, _FLIGHT, "s", 1)
        yield _row("Its memory", memory / 1000, 1, "GB", 1)
        yield _row("Its time, against 1,000 agents", large, small, "s", 12)


def time_to_form(options: Namespace) -> Iterator[tuple[str, ...]]:
    """Per shape, the median over ten random starts; then the median over the shapes."""
    medians = []
    for points in load_shapes(options.shapes).values():
        scenario, figures = load_scenario({"formation": {"points": points}}), []
        for seed in range(10):
            run = simulate(scenario, seed=seed, every=0.05)
            longest = np.linalg.norm(run.positions[-1] - run.positions[0], axis=1).max()
            straight = longest / scenario.settings.max_speed
            taken = np.inf if run.time_to_form is None else run.time_to_form
            figures.append((taken, straight, (taken - 2) / straight))
        medians.append(np.median(figures, axis=0))
    taken, straight, ratio = np.median(medians, axis=0)
    verdict = f"≤ 1.25× + 2 s, {'met' if ratio <= 1.25 else 'MISSED'}"
    yield (
        "Time to form to 5 cm",
        f"{taken:.1f} s",
        f"{straight:.1f} s",
        f"{ratio:.2f}× + 2 s",
        verdict,
    )


def main() -> None:
    parts = {part.__name__: part for part in (agent, team, offline, time_to_form)}
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)} (all)")
    parser.add_argument("--verbose", action="store_true", help="print every team tried")
    add_shapes_option(parser)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is called {min(unknown)}")
    print(hardware())
    rows = (row for name in options.parts or parts for row in parts[name](options))
    print_table(("Figure", "Measured", "Baseline", "Ratio", "Target"), rows)


if __name__ == "__main__":
    main()
