"""Flying a node list as processes, without ROS launch."""

import os
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64
from tqdm import tqdm

from formation_ctrl.ros import names
from formation_ctrl.ros.launch.own_nodes import START_TIME
from formation_ctrl.ros.launch.processes import ProcessSpec
from formation_ctrl.ros.launch.supervisor import Supervisor
from formation_ctrl.ros.remote import Remote
from formation_ctrl.ros.reports import read_reports
from formation_ctrl.ros.shutdown import Shutdown

_ERROR_LIFE = 3.0  # s
_LINE_PERIOD = 2.0  # s between lines of progress where there is no terminal


@dataclass(frozen=True)
class Outcome:
    """How a flight went."""

    error: float | None  # the last shape error, if the monitor had one
    failures: Sequence[str]
    interrupted: bool
    faults: Mapping[str, str]  # the last of each vehicle that failed
    breaches: Sequence[str]
    survivors: int | None
    route_left: float  # m


def fly(processes: Sequence[ProcessSpec], duration: float) -> Outcome:
    """Run until `duration` is up, a signal comes, or the simulator or every process has died.

    A dead agent is reported, but the rest fly on: they have stand-ins, and may be in the air.
    """
    shutdown, supervisor, news = Shutdown(), Supervisor(), _News()
    with Remote("run") as remote:  # closed last: amid news of other nodes, that can hang
        try:
            remote.node.add_subscription(DiagnosticArray, names.DIAGNOSTICS, news.hear, depth=100)
            supervisor.start(processes, os.environ)
            error = _watch(remote, supervisor, shutdown, duration)
        finally:
            shutdown.finish()
            for line in supervisor.stop():
                print(line, file=sys.stderr)
    interrupted, breaches = shutdown.requested.is_set(), news.monitor.get("breaches", "")
    survivors = int(news.monitor["survivors"]) if news.monitor else None
    return Outcome(
        error,
        supervisor.failures,
        interrupted,
        news.faults,
        breaches.splitlines(),
        survivors,
        news.route_left,
    )


class _News:
    """What the nodes have said on /diagnostics that the verdict depends on."""

    def __init__(self) -> None:
        self.faults: dict[str, str] = {}
        self.monitor: dict[str, str] = {}
        self.route_left = 0.0

    def hear(self, message: DiagnosticArray) -> None:
        for _, vehicle, _, _, details in read_reports(message):
            if details.get("fault"):
                self.faults[vehicle] = details["fault"]
            self.route_left = float(details.get("route_left", self.route_left))
            if "survivors" in details:  # a monitor that started later has seen less
                breaches = details["breaches"] or self.monitor.get("breaches", "")
                self.monitor = {**details, "breaches": breaches}


def _watch(
    remote: Remote, supervisor: Supervisor, shutdown: Shutdown, duration: float
) -> float | None:
    def simulating() -> bool:
        return any(spec.executable == "simulator" for spec in supervisor.running)

    latest: list[tuple[float, float]] = [(-inf, 0.0)]  # when it came, and the error
    remote.node.add_subscription(
        Float64, names.ERROR, lambda m: latest.__setitem__(0, (time.monotonic(), m.data))
    )
    simulated, launched = simulating(), time.monotonic()
    started = None if simulated else launched
    deadline = launched + START_TIME + len(supervisor.running)
    with _Progress(duration) as progress:
        while True:
            remote.wait(0.1)
            now, (heard_at, value) = time.monotonic(), latest[0]
            error = value if now - heard_at <= _ERROR_LIFE else None
            for line in supervisor.newly_ended():
                tqdm.write(line, file=sys.stderr)
            if started is None and error is not None:
                started = now
            if started is None and (now > deadline or supervisor.failures):
                supervisor.failures.append("the flight did not start")
                return None
            ended = not supervisor.running or simulated != simulating()
            if ended or shutdown.requested.is_set() or (started and now - started >= duration):
                return error
            if started is not None:
                progress.show(now - started, error)


class _Progress:
    def __init__(self, duration: float) -> None:
        self._next_line = 0.0
        self._bar = None
        if sys.stderr.isatty():
            layout = (
                "{n:.0f} s{postfix}" if duration == inf else "{bar} {n:.0f}/{total:.0f} s{postfix}"
            )
            self._bar = tqdm(
                total=None if duration == inf else duration, bar_format=layout, leave=False
            )

    def __enter__(self) -> "_Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def show(self, elapsed: float, error: float | None) -> None:
        text = "no shape error to show" if error is None else f"shape error {error:.4f} m"
        if self._bar is not None:
            self._bar.n = elapsed
            self._bar.set_postfix_str(text)
        elif error is not None and elapsed >= self._next_line:
            self._next_line = elapsed + _LINE_PERIOD
            print(f"{elapsed:5.0f} s  {text}", file=sys.stderr, flush=True)
