"""What `run` and `fly` share: the processes to start, and the record that they leave."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from formation_ctrl.analysis.output import move, spare_path
from formation_ctrl.analysis.saved_run import load_run
from formation_ctrl.cli.common import draw, need_ros, tell
from formation_ctrl.errors import InputError
from formation_ctrl.ros.launch.discovery import crowd_environment, discovery_environment
from formation_ctrl.ros.launch.processes import ProcessSpec, prepare
from formation_ctrl.scenario.model import Scenario


@dataclass
class Prepared:
    """This host's processes. The caller says whether the flight has `failed`."""

    processes: list[ProcessSpec]
    failed: bool = True


@contextmanager
def prepared(scenario: Scenario, options: Namespace) -> Iterator[Prepared]:
    """Set up the processes and the environment. Afterwards, keep the record if that was asked."""
    if options.agents_only and (options.out or options.plot):
        raise InputError("--out and --plot need the monitor; drop them, or --agents-only")
    with TemporaryDirectory(prefix="formation_ctrl_") as folder:
        record = spare_path(options.out.absolute()) if options.out else None
        record = record or (Path(folder, "run.csv") if options.out or options.plot else None)
        processes, warnings = prepare(
            scenario,
            Path(folder),
            agents=options.agents,
            agents_only=options.agents_only,
            packs=options.processes,
            record=record,
            use_sim_time=options.use_sim_time,
            view=options.view_at or ("" if options.view else None),
        )
        need_ros()
        tell("note", scenario.notes)
        tell("warning", warnings)
        os.environ.update(discovery_environment(scenario, options.discovery))
        os.environ.update(crowd_environment(len(processes), Path(folder), os.environ))
        flight = Prepared(processes)
        try:
            yield flight
        finally:
            if written := bool(record and record.exists()):
                assert record is not None
                _keep(record, scenario, options, flight.failed)
        if record and not written:
            tell("warning", ["no positions were heard, so there is nothing to save or draw"])


def _keep(record: Path, scenario: Scenario, options: Namespace, failed: bool) -> None:
    """A failed flight's record is kept too, but never in the place of an earlier file."""
    with record.open("rb") as file:  # a full disk leaves it empty, or cut off within a row
        file.seek(max(record.stat().st_size - 1, 0))
        failed = failed or file.read() != b"\n"
    in_place = options.out and record == options.out.absolute()
    for flag in ("plot",) if in_place else ("out", "plot"):
        path = getattr(options, flag)
        if failed and path and path.is_file():
            setattr(options, flag, path.with_suffix(f".failed{path.suffix}"))
    try:
        run = load_run(record, scenario) if options.plot else None
    finally:
        if options.out and not in_place:
            move(record, options.out)
        tell("wrote", [str(options.out)] if options.out else [])
    if run:
        draw(run, scenario, options)
