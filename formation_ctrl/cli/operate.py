"""The commands that talk to a team that is running."""

import os
import signal
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from formation_ctrl.cli.common import need_ros, read, tell
from formation_ctrl.errors import InputError
from formation_ctrl.ros.launch.discovery import discovery_environment
from formation_ctrl.scenario.files.names import ros_name
from formation_ctrl.scenario.model import Scenario


def switch(options: Namespace) -> int:
    from formation_ctrl.scenario.loader import names_in

    names_in(options.file)  # a bad file is refused before any waiting
    without = {ros_name(name.strip()) for name in options.without.split(",") if name.strip()}

    def act(remote: Any) -> int:
        from formation_ctrl.ros.client.switch import switch_to_file

        notes: list[str] = []
        plan = switch_to_file(remote, options.file, without, notes)
        tell("note", notes)
        changed = [plan.names[agent] for agent in plan.order if plan.names[agent] not in without]
        print(f"switched to {options.file}. Changed: {', '.join(changed)}.")
        return 0

    return _talk("switch", None, act)


def preflight(options: Namespace) -> int:
    scenario = read(options)
    if not scenario.interfaces:
        raise InputError(f"{scenario.source}: vehicles: missing; add the section to check them")
    return _talk("preflight", scenario, lambda remote: 0 if _checks(remote, scenario) else 1)


def engage(options: Namespace) -> int:
    scenario = read(options)

    def act(remote: Any) -> int:
        from formation_ctrl.ros.client import engagement

        plan = _checks(remote, scenario) if scenario.interfaces else None
        if scenario.interfaces and plan is None:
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
        from formation_ctrl.ros.client import engagement

        faults = engagement.release(remote, scenario)
        unsure = {service.split("/")[1] for service in faults}
        released = [name for name in scenario.names if name not in unsure]
        print(f"released {', '.join(released) or 'nobody for sure'}")
        tell("error", [f"{service}: {fault}" for service, fault in faults.items()])
        return 1 if faults else 0

    return _talk("release", scenario, act)


def _checks(remote: Any, scenario: Scenario) -> Any:
    """Print the table, and return the plan if every check passed."""
    from formation_ctrl.ros.client import preflight

    tell("note", scenario.notes)
    rows, plan = preflight.preflight(remote, scenario)
    print(preflight.table(rows), flush=True)
    return None if any(row.failures for row in rows) else plan


def _talk(purpose: str, scenario: Scenario | None, act: Callable[[Any], int]) -> int:
    need_ros()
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
