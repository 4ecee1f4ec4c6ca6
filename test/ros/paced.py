"""A bench whose fake vehicles and real processes share a /clock that waits for the slowest."""

from contextlib import suppress
from math import inf

import psutil
from ros.bench import PATIENCE, Bench
from ros.stepper import STEP, Host, Stepper, real_monotonic, real_sleep
from rosgraph_msgs.msg import Clock

_STEPS = 5  # for each message on /clock, which wakes every node
_RECOUNT = 0.5  # s between searches for new processes
_IDLE = (psutil.STATUS_SLEEPING, psutil.STATUS_ZOMBIE)


class PacedBench(Bench):
    """Time goes on once every process has been seen idle, and no faster than real time."""

    def __init__(self, domain, folder, monkeypatch):
        self.stepper = Stepper(monkeypatch)
        super().__init__(domain, folder, Host(self.stepper))
        self._clock = self.probe.create_publisher(Clock, "/clock", 1)
        self._team, self._counted_at = [], -inf

    def start(self, *arguments):
        return super().start(*arguments, *["--use-sim-time"] * (arguments[0] == "run"))

    def _turn(self):
        began = real_monotonic()
        for _ in range(_STEPS):
            self.stepper.step()
        self._clock.publish(Clock(clock=self.stepper.clock.now().to_msg()))
        real_sleep(max(began + _STEPS * STEP / 1e9 - real_monotonic(), 0.002))
        if began - self._counted_at > _RECOUNT:
            self._team, self._counted_at = psutil.Process().children(recursive=True), began
        for process in self._team:
            with suppress(psutil.NoSuchProcess):
                while process.status() not in _IDLE:
                    assert real_monotonic() < began + PATIENCE, f"never idle: {process.cmdline()}"
                    real_sleep(0.005)
                    self.stepper.deliver(everything=True)  # calls have deadlines in real time
        self.stepper.deliver(everything=True)

    def _destroy_nodes(self):
        self.stepper.close()
