"""The cost and the latency of one agent, against two baselines."""

import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PointStamped, TwistStamped

from benchmarks.live import NODE, cpu_seconds, stage
from formation_ctrl.ros.messages import seconds, write_vector

RATE = 50.0
BASELINES = {
    "stock rclpy": Path(__file__).with_name("bare.py"),
    "the same loop without the law": Path(__file__).with_name("lawless.py"),
}

_OFFSETS = {"a": (2.0, 0.0, 0.0), "b": (0.0, 2.0, 0.0), "c": (1.0, 1.0, 2.0)}
_MARK = 1e-7  # m added to each set of measurements, so that a command shows which set it used
_WARM_UP = 2.0  # s


@dataclass(frozen=True)
class Cost:
    cpu: float  # cores
    memory: float  # MB resident
    start: float  # s from the process's start to its first command
    ages: list[float]  # s; for an agent only


def measure(baseline: Path | None, duration: float) -> Cost:
    with stage() as here:
        node, commands = here.probe.node, []
        node.add_subscription(TwistStamped, "/d/cmd_vel", commands.append, depth=100)
        senders = {
            name: node.add_publisher(PointStamped, f"/d/neighbors/{name}") for name in _OFFSETS
        }
        sent_at: list[float] = []

        def feed() -> None:
            message = PointStamped()
            message.header.stamp = node.stamp()
            for name, (x, y, z) in _OFFSETS.items():
                write_vector(message.point, (x, y, z + _MARK * len(sent_at)))
                senders[name].publish(message)
            sent_at.append(seconds(message.header.stamp))

        node.add_timer(1 / RATE, feed)
        parameters = {
            "neighbors": list(_OFFSETS),
            "offsets": np.ravel([*_OFFSETS.values()]).tolist(),
        }
        # The motion estimate is still computed, but adds nothing to the mark.
        parameters |= {"rate": RATE, "gains": [1, 1, 1], "motion_gain": 0}
        file = here.folder / "agent.yaml"
        file.write_text(json.dumps({"/**": {"ros__parameters": parameters}}))
        agent = [*NODE, "agent", "--ros-args", "-r", "__ns:=/d", "--params-file", file]
        launched = time.time()
        process = here.start([sys.executable, baseline, RATE, "d:a,b,c"] if baseline else agent)
        if not here.probe.wait_until(lambda: commands, 30):
            raise SystemExit(f"no command came:\n{here.log.read_text()}")
        start = time.time() - launched
        here.probe.wait(_WARM_UP)
        commands.clear()
        before, began = cpu_seconds(process), time.monotonic()
        here.probe.wait(duration)
        cpu = (cpu_seconds(process) - before) / (time.monotonic() - began)
        if baseline:
            return Cost(cpu, process.memory_info().rss / 1e6, start, [])
        # A mix of two sets counts as the older one.
        used = [int(command.twist.linear.z / _MARK + 1e-3) for command in commands]
        ages = [seconds(c.header.stamp) - sent_at[at] for c, at in zip(commands, used, strict=True)]
        return Cost(cpu, process.memory_info().rss / 1e6, start, ages)
