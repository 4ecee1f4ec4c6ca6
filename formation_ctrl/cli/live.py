"""The `run` command."""

import os
from argparse import Namespace
from math import inf

from formation_ctrl.cli.common import read, tell
from formation_ctrl.cli.fly import fly_mission
from formation_ctrl.cli.prepared import prepared
from formation_ctrl.ros.launch.supervisor import Supervisor


def run(options: Namespace) -> int:
    """The `run` command: start the nodes and watch them. Returns the exit code."""
    scenario = read(options)
    if scenario.mission and not scenario.interfaces and not options.agents_only:
        return fly_mission(scenario, options)
    with prepared(scenario, options) as flight:
        from formation_ctrl.ros.launch.duplicates import not_yet_running
        from formation_ctrl.ros.launch.live_run import fly

        simulated = not scenario.interfaces and not options.agents_only
        duration = options.duration or (scenario.simulation.duration if simulated else inf)
        processes, kept = not_yet_running(flight.processes, bool(scenario.interfaces))
        tell("note", kept)
        flight.note_started(processes)
        tell("starting", [f"{len(processes)} processes"])
        if scenario.interfaces:
            command = "fly" if scenario.mission else "engage"
            tell("note", [f"disengaged until: formation-ctrl {command} {options.file}"])
        # The page is supervised apart, so that its end neither stops nor fails the flight.
        page = Supervisor()
        page.start([each for each in processes if each.executable == "viewer"], os.environ)
        try:
            outcome = fly([each for each in processes if each.executable != "viewer"], duration)
        finally:
            tell("warning", page.stop())
        flight.failed = bool(outcome.failures)

    formed = outcome.error is not None and outcome.error <= scenario.simulation.tolerance
    if outcome.survivors == 1 and not options.agents_only:
        formed = False
        print("not formed: only one vehicle is left flying")
    elif outcome.error is not None and not options.agents_only:
        print(f"{'formed' if formed else 'not formed'}: shape error {outcome.error:.3g} m")
    unfinished = simulated and outcome.route_left > scenario.arrival_radius
    if unfinished:
        print(f"the route is not finished: {outcome.route_left:.3g} m are left")
    breaches = [] if options.agents_only else outcome.breaches
    for breach in breaches:
        print(f"breach: {breach}")
    tell("fault", [f"{name}: {text}" for name, text in outcome.faults.items()])
    tell("failed", outcome.failures)
    # A flight on outside vehicles ends with a landing, so only one of a set length is judged.
    measured = simulated or (
        not options.agents_only and options.duration and not outcome.interrupted
    )
    return 1 if outcome.failures or breaches or unfinished or (measured and not formed) else 0
