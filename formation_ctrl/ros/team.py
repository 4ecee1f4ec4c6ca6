"""`connect`: a team of ROS nodes, flown step by step from Python."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from formation_ctrl.errors import StepError
from formation_ctrl.ros.census import DISCOVERY_TIME
from formation_ctrl.ros.client.conductor import Conductor
from formation_ctrl.ros.client.preflight import present
from formation_ctrl.ros.launch.discovery import crowd_environment, discovery_environment
from formation_ctrl.ros.launch.own_nodes import own_nodes
from formation_ctrl.ros.launch.processes import ProcessSpec, prepare
from formation_ctrl.ros.launch.supervisor import Supervisor
from formation_ctrl.ros.launch.turn import TAKEN, Turn
from formation_ctrl.ros.remote import Remote, TeamError
from formation_ctrl.ros.shutdown import STOP_SIGNALS
from formation_ctrl.scenario.files.names import ros_name
from formation_ctrl.scenario.loader import load_scenario, load_step
from formation_ctrl.scenario.model import Scenario, Step

_NOHUP = signal.SIGHUP, signal.SIG_IGN
_LOOK = 1.0  # s


def say(line: str) -> None:
    """Tell the operator. A terminal that has gone must not end a landing."""
    with suppress(OSError):
        print(line, file=sys.stderr, flush=True)


class Team:
    """Each method flies one step of a mission, and returns when that is done.

    One that cannot be finished lands the team, and then raises `StepError`.
    """

    def __init__(self, scenario: Scenario, conductor: Conductor, watch: Callable[[], None]) -> None:
        self._scenario, self._conductor, self._watch = scenario, conductor, watch

    def take_off(self, height: float | None = None) -> None:
        """Climb by `height` metres from where each vehicle stands."""
        self._do({"take_off": height})

    def form(self) -> None:
        """Enable the agents, and wait until the shape is formed."""
        self._do("form")

    def go(self, waypoints: Any) -> None:
        """Fly the leader to a point, or through a list of points, in the world frame."""
        self._do({"go": waypoints})

    def switch(self, file: str | PathLike[str]) -> None:
        """Change to the shape in `file`, and wait until it is formed."""
        self._do({"switch": file})

    def turn_deg(self, degrees: float) -> None:
        """Turn the shape about its leader, counter-clockwise from above."""
        self._do({"turn_deg": degrees})

    def scale(self, share: float) -> None:
        """Change to this share of the shape's size as drawn, and wait until it is formed."""
        self._do({"scale": share})

    def wait(self, seconds: float) -> None:
        """Hold. Unlike a sleep, this watches the vehicles and their batteries."""
        self._do({"wait": seconds})

    def land(self) -> None:
        """Spread out if the shape is stacked, and land."""
        self._do("land")

    def _do(self, entry: Any) -> None:
        steps = [load_step(entry, self._scenario)]
        try:
            self._conductor.check(steps)
        except TeamError as error:
            raise StepError(str(error)) from None
        conduct(self._conductor, steps, self._watch)


@contextmanager
def connect(file: str | PathLike[str], without: Collection[str] = ()) -> Iterator[Team]:
    """Fly the team of a scenario from a script, leaving out the vehicles named in `without`.

    It starts the nodes unless they are up. The team is landed if the block raises, and also if it
    ends while nodes that were started here still fly it.
    """
    scenario = load_scenario(file)
    absent = {ros_name(name) for name in ([without] if isinstance(without, str) else without)}
    with TemporaryDirectory(prefix="formation_ctrl_") as folder:
        processes, _ = prepare(scenario, Path(folder))
        os.environ.update(discovery_environment(scenario))
        os.environ.update(crowd_environment(len(processes), Path(folder), os.environ))
        with session(scenario, processes, absent) as flight:
            flight.turn.end()  # a script may idle for long before its first step
            yield Team(scenario, flight.conductor, flight.watch)


@dataclass(frozen=True)
class Session:
    """What a command needs to fly a team."""

    conductor: Conductor
    watch: Callable[[], None]  # to be called all the while
    supervisor: Supervisor | None  # None if the team was up already
    turn: Turn  # no other command can start the team until this is ended


@contextmanager
def session(
    scenario: Scenario,
    processes: Sequence[ProcessSpec],
    without: Collection[str],
    urgent: bool = False,
) -> Iterator[Session]:
    """Start `processes` if need be. Only an `urgent` landing does not wait for its turn."""
    present(scenario, without)  # a wrong name is refused before any node starts
    with ExitStack() as stack:
        remote, real = stack.enter_context(Remote("mission")), bool(scenario.interfaces)
        turn = Turn(remote, scenario.names)
        if not urgent and not turn.take(DISCOVERY_TIME):
            raise StepError(TAKEN)
        supervisor = (
            stack.enter_context(own_nodes(remote, processes, real, say)) if processes else None
        )
        conductor = Conductor(remote, scenario, without, say)

        def watch() -> None:
            for line in supervisor.newly_ended() if supervisor else ():
                say(line)

        def land_if_flown(must_end: bool = True) -> None:
            if conductor.has_flown and conductor.is_aloft:
                conductor.must_end = must_end
                conduct(conductor, [Step("land")], watch, taking_over=False)

        def outlast_the_flight() -> None:
            say("the nodes keep running until the team is down or released; Ctrl-C lands it")
            try:
                while conductor.is_aloft and supervisor and supervisor.running:
                    remote.wait(_LOOK)
                    watch()
                remote.wait(_LOOK)  # for the other command to hear the same
            except KeyboardInterrupt:
                land_if_flown()
                raise

        try:
            yield Session(conductor, watch, supervisor, turn)
        except BaseException:
            if supervisor and conductor.is_overruled:
                outlast_the_flight()
            elif not conductor.mission.failure and not conductor.mission.doing:
                land_if_flown()
            raise
        if supervisor and real:
            land_if_flown(must_end=False)


def conduct(
    conductor: Conductor, steps: Sequence[Step], watch: Callable[[], None], taking_over: bool = True
) -> None:
    """Fly the steps. A signal lands the team and a second one releases it; both then interrupt."""
    signals: list[int] = []

    def watch_signals() -> None:
        if signals.count(signal.SIGINT) > 1:
            raise KeyboardInterrupt
        if signals and conductor.interrupt("interrupted"):
            say("interrupted, so the team lands; press Ctrl-C again to release it in the air")
        watch()

    with _handling(lambda number, _: signals.append(number)):
        try:
            conductor.fly(steps, watch_signals, taking_over)
        except KeyboardInterrupt:
            conductor.release()
            raise
    if signals:
        raise KeyboardInterrupt
    if conductor.mission.failure:
        raise StepError(conductor.mission.failure)


@contextmanager
def _handling(handler: Any) -> Iterator[None]:
    on_main = threading.current_thread() is threading.main_thread()
    numbers = [n for n in STOP_SIGNALS if on_main and (n, signal.getsignal(n)) != _NOHUP]
    before = [signal.signal(number, handler) for number in numbers]
    try:
        yield
    finally:
        for number, old in zip(numbers, before, strict=True):
            signal.signal(number, old)
