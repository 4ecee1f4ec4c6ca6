"""The cost of drawing a run against that of simulating it, and the size of a replay."""

import json
import os
import subprocess
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.live import COMMAND
from benchmarks.shapes import hardware, lattice, print_table

_FLIGHT = 60.0  # s


def _cpu_seconds(folder: Path, line: str) -> float:
    """Of one whole command. A flight that did not form counts for nothing."""
    with (folder / "log").open("w") as log:
        process = subprocess.Popen([*COMMAND, *line.split()], cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{line}: {(folder / 'log').read_text().splitlines()[-1]}")
    return usage.ru_utime + usage.ru_stime


def _rows(folder: Path, count: int, repeats: int) -> Iterator[tuple[str, ...]]:
    np.savetxt(folder / "shape.csv", lattice(count), "%g", ",")
    scenario = {"formation": {"file": "shape.csv"}, "simulation": {"duration": _FLIGHT}}
    (folder / "team.yaml").write_text(json.dumps(scenario))
    lines = "simulate team.yaml --out run.csv", "simulate team.yaml", "plot run.csv team.yaml"
    rounds = [[_cpu_seconds(folder, line) for line in lines] for _ in range(repeats)]
    saving, bare, plot = np.median(rounds, axis=0)
    for label, base in (("`simulate --out`", saving), ("`simulate` alone", bare)):
        yield (
            f"CPU of `plot`, {count:,} agents, against {label}",
            f"{plot:.1f} s",
            f"{base:.1f} s",
            f"{plot / base:.2f}×",
            f"≤ 1×, {'met' if plot <= base else 'MISSED'}",
        )
    _cpu_seconds(folder, "simulate show --html show.html")
    size = (folder / "show.html").stat().st_size / 1e6
    yield "Replay of `show`", f"{size:.2f} MB", "", "", f"< 5 MB, {'met' if size < 5 else 'MISSED'}"


def main() -> None:
    """Print the table."""
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--agents", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=3, help="the median is taken")
    options = parser.parse_args()
    print(hardware())
    with TemporaryDirectory() as folder:
        rows = _rows(Path(folder), options.agents, options.repeats)
        print_table(("Figure", "Measured", "Baseline", "Ratio", "Target"), rows)


if __name__ == "__main__":
    main()
