"""The commands that talk to a team that is running."""

import os
import signal
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from formation_ctrl.cli.common import left_out, need_ros, read, tell
from formation_ctrl.errors import InputError
from formation_ctrl.ros.launch.discovery import (
    cyclone_environment,
    discovery_environment,
    uses_zenoh,
)
from formation_ctrl.scenario.model import Scenario


def switch(options: Namespace) -> int:
    """Give the running team the shape in a file. Like the others, returns the exit status."""
    from formation_ctrl.scenario.loader import names_in

    names_in(options.file)  # a bad file is refused before any waiting
    without = left_out(options)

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
    """Check a scenario's vehicles without commanding them."""
    scenario = read(options)
    if not scenario.interfaces:
        raise InputError(f"{scenario.source}: vehicles: missing; add the section to check them")
    without = left_out(options)
    return _talk("preflight", scenario, lambda remote: int(not _checks(remote, scenario, without)))


def engage(options: Namespace) -> int:
    """Run the preflight checks, then take control of every vehicle."""
    scenario, without = read(options), left_out(options)

    def act(remote: Any) -> int:
        from formation_ctrl.ros.client import engagement
        from formation_ctrl.ros.client.preflight import present

        team, plan, flying = present(scenario, without), None, []
        if scenario.interfaces:
            if (checks := _checks(remote, scenario, without, options.force)) is None:
                tell("error", ["the checks failed, so nobody was engaged"])
                return 1
            plan, flying = checks.plan, checks.flying
        notes: list[str] = []
        engagement.engage(remote, scenario, plan, notes, flying, without)
        tell("note", notes)
        print(f"engaged {', '.join(team)}")
        return 0

    return _talk("engage", scenario, act)


def release(options: Namespace) -> int:
    """Stop every agent, and hand every vehicle back to its own stack."""
    scenario = read(options)

    def act(remote: Any) -> int:
        from formation_ctrl.ros.client import engagement

        notes: list[str] = []
        faults = engagement.release(remote, scenario, notes)
        tell("note", notes)
        unsure = {service.split("/")[1] for service in faults}
        released = [name for name in scenario.names if name not in unsure]
        print(f"released {', '.join(released) or 'nobody for sure'}")
        tell("error", [f"{service}: {fault}" for service, fault in faults.items()])
        return 1 if faults else 0

    return _talk("release", scenario, act)


def _checks(remote: Any, scenario: Scenario, without: set[str], force: bool = False) -> Any:
    """Print the table, and return the result if the team may be engaged."""
    from formation_ctrl.ros.client import preflight

    tell("note", scenario.notes)
    checks = preflight.preflight(remote, scenario, without)
    print(checks.table(force), flush=True)
    tell("note", checks.notes)
    return checks if checks.passed(force) else None


def _talk(purpose: str, scenario: Scenario | None, act: Callable[[Any], int]) -> int:
    need_ros()
    from formation_ctrl.ros.remote import Remote, TeamError

    # Stopping must reach as far as it can; starting must not reach real drones by mistake.
    if scenario and purpose == "engage" and not uses_zenoh(os.environ):
        os.environ.update(discovery_environment(scenario))
    os.environ.update(cyclone_environment(os.environ))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with Remote(purpose) as remote:
            return act(remote)
    except TeamError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
