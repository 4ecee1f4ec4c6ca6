"""What `run` and `fly` share: the processes to start, and the record that they leave."""

import os
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from formation_ctrl.analysis.output import failed_path, keep_record, spare_path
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
    wants_record: bool
    failed: bool = True
    records: bool = False  # otherwise a file at the record's path is another command's

    def note_started(self, processes: Sequence[ProcessSpec]) -> None:
        """Take note of those that this command starts, and does not find running."""
        self.records = any(process.executable == "monitor" for process in processes)
        if self.wants_record and not self.records:
            cure = "give them to the command that starts it"
            tell("warning", [f"the team is up already, so --out and --plot get nothing; {cure}"])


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
        flight = Prepared(processes, record is not None)
        try:
            yield flight
        finally:
            if written := bool(record and flight.records and record.exists()):
                assert record is not None
                _keep(record, scenario, options, flight.failed)
        if record and flight.records and not written:
            tell("warning", ["no positions were heard, so there is nothing to save or draw"])


def _keep(record: Path, scenario: Scenario, options: Namespace, failed: bool) -> None:
    """A failed flight's record is kept too, but never in the place of an earlier file."""
    if failed and options.plot:
        options.plot = failed_path(options.plot)
    try:
        run = load_run(record, scenario) if options.plot else None
    finally:
        if options.out:
            tell("wrote", [str(keep_record(record, options.out, failed))])
    if run:
        draw(run, scenario, options)
