"""The commands that need rclpy."""

import os
import shutil
import signal
import sys
from argparse import Namespace
from collections.abc import Callable
from importlib.util import find_spec
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from formation_ctrl.cli.common import draw, read, tell
from formation_ctrl.errors import InputError
from formation_ctrl.report.output import replacing
from formation_ctrl.report.saved_run import load_run
from formation_ctrl.ros.discovery import crowd_environment, discovery_environment
from formation_ctrl.ros.processes import prepare
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.scenario.names import ros_name


def run(options: Namespace) -> int:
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
        )
        _need_ros()
        from formation_ctrl.ros.live_run import fly

        tell("note", scenario.notes)
        tell("warning", warnings)
        os.environ.update(discovery_environment(scenario, options.discovery))
        os.environ.update(crowd_environment(len(processes), Path(folder), os.environ))
        simulated = not scenario.links and not options.agents_only
        duration = options.duration or (scenario.simulation.duration if simulated else inf)
        tell("starting", [f"{len(processes)} processes"])
        if scenario.links:
            tell("note", [f"disengaged until: formation-ctrl engage {options.file}"])
        outcome = fly(processes, duration)
        if record and record.exists():
            _keep(record, scenario, options, bool(outcome.failures))
        elif record:
            tell("warning", ["no positions were heard, so there is nothing to save or draw"])

    formed = outcome.error is not None and outcome.error <= scenario.simulation.tolerance
    if outcome.error is not None and not options.agents_only:
        print(f"{'formed' if formed else 'not formed'}: shape error {outcome.error:.3g} m")
    tell("failed", outcome.failures)
    # A flight on outside vehicles ends with a landing, so only one of a set length is judged.
    measured = simulated or (
        not options.agents_only and options.duration and not outcome.interrupted
    )
    return 1 if outcome.failures or (measured and not formed) else 0


def switch(options: Namespace) -> int:
    from formation_ctrl.scenario.loader import names_in

    names_in(options.file)  # a bad file is refused before any waiting
    without = {ros_name(name.strip()) for name in options.without.split(",") if name.strip()}

    def act(remote: Any) -> int:
        from formation_ctrl.ros.switch import switch_to_file

        notes: list[str] = []
        plan = switch_to_file(remote, options.file, without, notes)
        tell("note", notes)
        changed = [plan.names[agent] for agent in plan.order if plan.names[agent] not in without]
        print(f"switched to {options.file}. Changed: {', '.join(changed)}.")
        return 0

    return _talk("switch", None, act)


def preflight(options: Namespace) -> int:
    scenario = read(options)
    if not scenario.links:
        raise InputError(f"{scenario.source}: vehicles: missing; add the section to check them")
    return _talk("preflight", scenario, lambda remote: 0 if _checks(remote, scenario) else 1)


def engage(options: Namespace) -> int:
    scenario = read(options)

    def act(remote: Any) -> int:
        from formation_ctrl.ros import engagement

        plan = _checks(remote, scenario) if scenario.links else None
        if scenario.links and plan is None:
            tell("error", ["the checks failed, so nobody was engaged"])
            return 1
        notes: list[str] = []
        engagement.engage(remote, scenario, plan, notes)
        tell("note", notes)
        print(f"engaged {', '.join(scenario.names)}")
        return 0

    return _talk("engage", scenario, act)


def release(options: Namespace) -> int:
    scenario = read(options)

    def act(remote: Any) -> int:
        from formation_ctrl.ros import engagement

        faults = engagement.release(remote, scenario)
        unsure = {service.split("/")[1] for service in faults}
        released = [name for name in scenario.names if name not in unsure]
        print(f"released {', '.join(released) or 'nobody for sure'}")
        tell("error", [f"{service}: {fault}" for service, fault in faults.items()])
        return 1 if faults else 0

    return _talk("release", scenario, act)


def _checks(remote: Any, scenario: Scenario) -> Any:
    """Print the table, and return the plan if every check passed."""
    from formation_ctrl.ros import preflight

    tell("note", scenario.notes)
    rows, plan = preflight.preflight(remote, scenario)
    print(preflight.table(rows), flush=True)
    return None if any(row.failures for row in rows) else plan


def _talk(purpose: str, scenario: Scenario | None, act: Callable[[Any], int]) -> int:
    _need_ros()
    from formation_ctrl.ros.remote import Remote, TeamError

    # Stopping must reach as far as it can; starting must not reach real drones by mistake.
    if scenario and purpose == "engage":
        os.environ.update(discovery_environment(scenario))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with Remote(purpose) as remote:
            return act(remote)
    except TeamError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1


def _need_ros() -> None:
    if find_spec("rclpy") is None:
        raise InputError(
            "this command needs rclpy; source a ROS 2 install, or install this package with its "
            "extra `ros`"
        )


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
