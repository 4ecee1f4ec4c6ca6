"""Whether a team of a given size gets its commands out on time."""

import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
from geometry_msgs.msg import PointStamped, TwistStamped
from std_msgs.msg import Float64

from benchmarks.live import NODE, Stage, stage
from benchmarks.shapes import lattice
from formation_ctrl import load_scenario
from formation_ctrl.ros.launch.processes import prepare
from formation_ctrl.ros.messages import seconds
from formation_ctrl.sim.setup import set_up

RATE = 20.0
_LATE = 1.5  # periods after the command before
_START_TIME = 120.0  # s
_WARM_UP = 8.0  # s


@dataclass(frozen=True)
class Punctuality:
    on_time: float  # share of the commands due that came on time and were no order to stop
    sensor_rate: float  # share of the set rate that the simulator reached
    load: float  # share of the machine
    stolen: float  # share of it that a virtual machine's host withheld

    def __str__(self) -> str:
        return (
            f"{self.on_time:.1%} on time, sensors at {self.sensor_rate:.0%}, "
            f"load {self.load:.0%}, stolen {self.stolen:.0%}"
        )

    @property
    def passed(self) -> bool:
        return self.on_time >= 0.99 and self.sensor_rate >= 0.95


def measure(count: int, packs: int, baseline: Path | None, duration: float) -> Punctuality:
    """Agents and baselines run with the same simulator, monitor and listener, on the same cores."""
    with stage() as here:
        file = here.write({"formation": {"points": lattice(count).tolist()}})
        scenario = load_scenario(file)
        plan = set_up(scenario).plan
        entries = [
            f"{name}:{','.join(plan.names[other] for other in others)}"
            for name, others in zip(plan.names, plan.neighbors, strict=True)
        ]
        errors: list[Float64] = []
        here.probe.node.add_subscription(Float64, "/formation/error", errors.append)
        for spec in prepare(scenario, here.folder, packs=packs)[0]:
            if not baseline or spec.executable in ("simulator", "monitor"):
                here.start([*NODE, spec.executable, *spec.arguments])
        for pack in range((packs or count) if baseline else 0):
            here.start([sys.executable, baseline, RATE, *entries[pack :: packs or count]])
        topics = [f"/{name}/cmd_vel" for name in plan.names]
        counted = here.probe.node.count_publishers
        if not here.probe.wait_until(lambda: errors and all(map(counted, topics)), _START_TIME):
            return Punctuality(0.0, 0.0, np.nan, np.nan)
        edge = f"/{plan.names[plan.order[1]]}/neighbors/{plan.names[plan.leader]}"
        return _listen(here, topics, edge, duration)


def _listen(here: Stage, topics: list[str], edge: str, duration: float) -> Punctuality:
    """Messages queue up in the middleware and are read afterwards, to take little from the team."""
    node, depth = here.probe.node, int(RATE * (duration + _WARM_UP + 30))
    heard: dict[str, list[TwistStamped]] = {topic: [] for topic in [*topics, edge]}
    for topic, messages in heard.items():
        node.add_subscription(
            PointStamped if topic == edge else TwistStamped, topic, messages.append, depth
        )
    time.sleep(_WARM_UP)
    psutil.cpu_times_percent()
    start = time.time()
    time.sleep(duration)
    cpu = psutil.cpu_times_percent()
    here.stop()
    total = -1
    while total < (total := sum(map(len, heard.values()))):
        here.probe.wait(0.5)

    def punctual(messages: list[TwistStamped]) -> float:
        stamps = np.array([seconds(m.header.stamp) for m in messages if m.header.frame_id])
        within = (stamps[1:] >= start) & (stamps[1:] < start + duration)
        good = (within & (np.diff(stamps) <= _LATE / RATE)).sum()
        return float(good / max(within.sum(), RATE * duration - 1))

    sensed = sum(start <= seconds(m.header.stamp) < start + duration for m in heard[edge])
    on_time = float(np.mean([punctual(heard[topic]) for topic in topics]))
    load = (100 - cpu.idle - cpu.steal) / 100
    return Punctuality(on_time, sensed / (RATE * duration), load, cpu.steal / 100)
