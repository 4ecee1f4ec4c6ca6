"""The `run` command."""

import os
import shutil
from argparse import Namespace
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

from formation_ctrl.analysis.output import replacing
from formation_ctrl.analysis.saved_run import load_run
from formation_ctrl.cli.common import draw, need_ros, read, tell
from formation_ctrl.errors import InputError
from formation_ctrl.ros.launch.discovery import crowd_environment, discovery_environment
from formation_ctrl.ros.launch.processes import prepare
from formation_ctrl.ros.launch.supervisor import Supervisor
from formation_ctrl.scenario.model import Scenario


def run(options: Namespace) -> int:
    """The `run` command: start the nodes and watch them. Returns the exit code."""
    scenario = read(options)
    if options.agents_only and (options.out or options.plot):
        raise InputError("--out and --plot need the monitor; drop them, or --agents-only")
    with TemporaryDirectory(prefix="formation_ctrl_") as folder:
        record = Path(folder, "run.csv") if options.out or options.plot else None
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
        from formation_ctrl.ros.launch.duplicates import not_yet_running
        from formation_ctrl.ros.launch.live_run import fly

        tell("note", scenario.notes)
        tell("warning", warnings)
        os.environ.update(discovery_environment(scenario, options.discovery))
        os.environ.update(crowd_environment(len(processes), Path(folder), os.environ))
        simulated = not scenario.interfaces and not options.agents_only
        duration = options.duration or (scenario.simulation.duration if simulated else inf)
        processes, kept = not_yet_running(processes, bool(scenario.interfaces))
        tell("note", kept)
        tell("starting", [f"{len(processes)} processes"])
        if scenario.interfaces:
            tell("note", [f"disengaged until: formation-ctrl engage {options.file}"])
        # The page is supervised apart, so that its end neither stops nor fails the flight.
        page = Supervisor()
        page.start([each for each in processes if each.executable == "viewer"], os.environ)
        try:
            outcome = fly([each for each in processes if each.executable != "viewer"], duration)
        finally:
            tell("warning", page.stop())
        if record and record.exists():
            _keep(record, scenario, options, bool(outcome.failures))
        elif record:
            tell("warning", ["no positions were heard, so there is nothing to save or draw"])

    formed = outcome.error is not None and outcome.error <= scenario.simulation.tolerance
    if outcome.survivors == 1 and not options.agents_only:
        formed = False
        print("not formed: only one vehicle is left flying")
    elif outcome.error is not None and not options.agents_only:
        print(f"{'formed' if formed else 'not formed'}: shape error {outcome.error:.3g} m")
    breaches = [] if options.agents_only else outcome.breaches
    for breach in breaches:
        print(f"breach: {breach}")
    tell("fault", [f"{name}: {text}" for name, text in outcome.faults.items()])
    tell("failed", outcome.failures)
    # A flight on outside vehicles ends with a landing, so only one of a set length is judged.
    measured = simulated or (
        not options.agents_only and options.duration and not outcome.interrupted
    )
    return 1 if outcome.failures or breaches or (measured and not formed) else 0


def _keep(record: Path, scenario: Scenario, options: Namespace, failed: bool) -> None:
    """A failed flight's record is kept too, but never in the place of an earlier file."""
    for flag in ("out", "plot"):
        path = getattr(options, flag)
        if failed and path and path.is_file():
            setattr(options, flag, path.with_suffix(f".failed{path.suffix}"))
    if options.out:
        with (
            replacing(options.out) as target,
            record.open("rb") as source,
            target.open("ab") as sink,
        ):
            shutil.copyfileobj(source, sink)
        tell("wrote", [str(options.out)])
    if options.plot:
        draw(load_run(record, scenario), scenario, options)
