"""The commands that fly a mission's steps: `fly`, `take-off` and `land`."""

import os
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Collection, Sequence
from math import inf

from formation_ctrl.cli.common import left_out, need_ros, read, tell
from formation_ctrl.cli.prepared import Prepared, prepared
from formation_ctrl.errors import InputError, StepError
from formation_ctrl.ros.launch.discovery import cyclone_environment, discovery_environment
from formation_ctrl.scenario.loader import load_step
from formation_ctrl.scenario.model import Scenario, Step


def fly(options: Namespace) -> int:
    """Start the nodes unless they are up, check, ask, and fly the mission."""
    scenario = read(options)
    if not scenario.mission:
        raise InputError(
            f"{scenario.source}: mission: missing; add mission: [take_off, form, land]"
        )
    return fly_mission(scenario, options)


def fly_mission(scenario: Scenario, options: Namespace) -> int:
    """The same for a scenario that has been read. `run` comes here for a simulated mission."""
    asks = options.command == "fly" and not options.yes
    with prepared(scenario, options) as flight:
        status = _fly(scenario, scenario.mission, options, flight, asks)
        flight.failed = status != 0
    return status


def take_off(options: Namespace) -> int:
    """Take off, by the mission's height unless one is given, and leave the team hovering."""
    scenario = read(options)
    planned = [step.amount for step in scenario.mission if step.action == "take_off"]
    step = load_step({"take_off": options.height or next(iter(planned), None)}, scenario)
    return _one_step(scenario, step, options)


def land(options: Namespace) -> int:
    """Land whichever of the team's vehicles are in the air."""
    scenario = read(options)
    return _one_step(scenario, load_step("land", scenario), options)


def _one_step(scenario: Scenario, step: Step, options: Namespace) -> int:
    need_ros()
    os.environ.update(discovery_environment(scenario))
    os.environ.update(cyclone_environment(os.environ))
    return _fly(scenario, [step], options, Prepared([], wants_record=False), asks=False)


def _fly(
    scenario: Scenario,
    steps: Sequence[Step],
    options: Namespace,
    flight: Prepared,
    asks: bool,
) -> int:
    from formation_ctrl.ros.remote import TeamError
    from formation_ctrl.ros.team import conduct, session

    without = left_out(options)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with session(scenario, flight.processes, without, options.command == "land") as team:
            conductor, watch, supervisor = team.conductor, team.watch, team.supervisor
            flight.note_started(supervisor.running if supervisor else [])
            conductor.check(steps, options.command != "run", getattr(options, "force", False))
            if asks and not _is_confirmed(scenario, without):
                tell("error", ["not confirmed, so nothing has moved; answer y, or pass --yes"])
                return 1
            team.turn.end()
            duration = getattr(options, "duration", None) or inf
            conduct(conductor, steps, _limited(watch, duration, conductor.interrupt))
            failures = [] if supervisor else conductor.lost_monitors()
    except (StepError, TeamError) as error:
        tell("error", [str(error)])
        return 1
    for breach in conductor.breaches:
        print(f"breach: {breach}")
    print("mission done" if len(steps) > 1 else f"done: {steps[0]}")
    failures += supervisor.failures if supervisor else []
    tell("failed", failures)
    return 1 if conductor.breaches or failures else 0


def _limited(
    watch: Callable[[], None], duration: float, interrupt: Callable[[str], bool]
) -> Callable[[], None]:
    ends_at = time.monotonic() + duration

    def watch_the_time() -> None:
        watch()
        if time.monotonic() > ends_at:
            interrupt(f"the {duration:g} s of --duration are over")

    return watch_the_time


def _is_confirmed(scenario: Scenario, without: Collection[str]) -> bool:
    team = ", ".join(name for name in scenario.names if name not in without)
    steps = "".join(f"  {number}. {step}\n" for number, step in enumerate(scenario.mission, 1))
    print(f"{steps}Fly this with {team}? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
