"""A ROS domain of one test's own, with a node to probe it and the processes started in it."""

import json
import os
import signal
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import psutil
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from fakes.vehicle import xyz
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64

import formation_ctrl

PATIENCE = 60.0  # s; only a failing test waits this long
HOME = str(Path(formation_ctrl.__file__).parent.parent)


class Program:
    def node(self, kind, agent=None):
        """The child that holds this node."""
        return next(
            child
            for child in self.descendants()
            if kind in child.cmdline() and (not agent or f"__ns:=/{agent}" in child.cmdline())
        )


class Process(subprocess.Popen, Program):
    def __init__(self, arguments, log, environment):
        self.log = log
        with log.open("w") as file:
            super().__init__(arguments, stdout=file, stderr=file, env=environment)

    @property
    def output(self):
        return self.log.read_text()

    def descendants(self):
        return psutil.Process(self.pid).children(recursive=True)


class Bench:
    """Real processes, in real time."""

    def __init__(self, domain, folder, executor=None):
        self.domain, self.folder = domain, folder
        self.environment = {**os.environ, "ROS_DOMAIN_ID": str(domain)}
        self.processes = []
        self.context = rclpy.Context()
        self.context.init(domain_id=domain)
        self.executor = executor or SingleThreadedExecutor(context=self.context)
        self.probe = rclpy.create_node("probe", context=self.context)
        self.executor.add_node(self.probe)

    def close(self):
        running = [process for process in self.processes if process.poll() is None]
        for process in running:
            process.terminate()
        try:
            self.until(lambda: all(process.poll() is not None for process in running))
        finally:
            for process in self.processes:
                process.kill()
                process.wait()
                print(f"--- {process.args[2:]}\n{process.output}")
            self._destroy_nodes()
            self.context.shutdown()

    def _destroy_nodes(self):
        nodes = self.executor.get_nodes()
        self.executor.shutdown()
        for node in nodes:
            node.destroy_node()

    def _turn(self):
        self.executor.spin_once(timeout_sec=0.02)

    def add(self, kind, position=(3.0, 4.0, 2.0), name="d1", **options):
        """A fake vehicle."""
        vehicle = kind(name, position=position, context=self.context, **options)
        self.executor.add_node(vehicle)
        return vehicle

    def write(self, content, name="team.yaml"):
        path = self.folder / name
        path.write_text(json.dumps(content))
        return path

    def python(self, *arguments):
        paths = [*filter(None, [self.environment.get("PYTHONPATH")]), HOME]
        environment = {**self.environment, "PYTHONPATH": os.pathsep.join(paths)}
        log = self.folder / f"process_{len(self.processes)}.log"
        self.processes.append(Process([sys.executable, *map(str, arguments)], log, environment))
        return self.processes[-1]

    def start(self, *arguments):
        """`formation-ctrl ...`, left running."""
        return self.python("-m", "formation_ctrl", *arguments)

    def command(self, *arguments, status=0):
        """`formation-ctrl ...` to its end. Returns what it printed."""
        process = self.start(*arguments)
        assert self.finish(process) == status, process.output
        return process.output

    def node(self, kind, name, **parameters):
        """One node, started as `ros2 run` would with a parameter file."""
        file = self.write({"/**": {"ros__parameters": parameters}}, f"{name}.{kind}.yaml")
        arguments = "--ros-args", "-r", f"__ns:=/{name}", "--params-file", file
        return self.python("-m", "formation_ctrl.ros.main", kind, *arguments)

    def finish(self, process):
        self.until(lambda: process.poll() is not None)
        return process.returncode

    def interrupt(self, process, number=signal.SIGINT):
        process.send_signal(number)
        return self.finish(process)

    def until(self, condition, timeout=PATIENCE):
        deadline = time.monotonic() + timeout
        while not condition():
            assert time.monotonic() < deadline, "timed out"
            self._turn()

    def more(self, items, count=1):
        """Wait for `count` new entries in the list `items`, and return the last."""
        wanted = len(items) + count
        self.until(lambda: len(items) >= wanted)
        return items[-1]

    def settles(self, items, condition, count=10):
        """Wait until `count` new entries in a row meet `condition`."""
        wanted = len(items) + count
        self.until(lambda: len(items) >= wanted and all(map(condition, items[-count:])))

    def listen(self, kind, topic, read=lambda message: message):
        heard = []
        self.probe.create_subscription(
            kind, topic, lambda message: heard.append(read(message)), qos_profile_sensor_data
        )
        return heard

    def errors(self):
        return self.listen(Float64, "/formation/error", lambda message: message.data)

    def diagnostics(self):
        """The latest status of each node, by its full name."""
        latest = defaultdict(DiagnosticStatus)

        def note(message):
            latest.update({status.name.split()[-1]: status for status in message.status})

        self.probe.create_subscription(DiagnosticArray, "/diagnostics", note, 50)
        return latest

    def stream(self, topic, message, rate=20.0):
        """Repeat `message`, as it is at the time, until the returned timer is cancelled."""
        publisher = self.probe.create_publisher(type(message), topic, 10)
        return self.probe.create_timer(1 / rate, lambda: publisher.publish(message))

    def call(self, kind, name, **fields):
        client = self.probe.create_client(kind, name)
        self.until(client.service_is_ready)
        future = client.call_async(kind.Request(**fields))
        self.until(future.done)
        return future.result()

    def subscriptions(self, agent, node="agent"):
        if (node, f"/{agent}") not in self.probe.get_node_names_and_namespaces():
            return None
        found = self.probe.get_subscriber_names_and_types_by_node(node, f"/{agent}")
        return {topic for topic, _ in found}

    def flies(self, vehicle, velocity):
        self.until(lambda: np.allclose(vehicle.velocity, velocity, atol=0.03))


def linear(message):
    return np.array(xyz(message.twist.linear))


def is_zero(vector):
    return not np.any(vector)


def near(wanted, within=1e-6):
    return lambda vector: np.allclose(vector, wanted, atol=within)
