"""A bench whose commands and nodes all run in the test's process, on a `Stepper`."""

import io
import os
import signal
import subprocess
import sys
import time
from functools import partial
from threading import Event
from types import SimpleNamespace

from rclpy.impl.rcutils_logger import RcutilsLogger
from ros.bench import Bench, Program
from ros.stepper import Host, Stepper

from formation_ctrl import cli
from formation_ctrl.ros import main, remote
from formation_ctrl.ros.launch import live_run, supervisor


class Task(Host, Program):
    """What `Popen` and psutil offer, for a program that has no process."""

    stdin = returncode = None

    def __init__(self, stepper, arguments, program, output):
        super().__init__(stepper, output)
        self.args, self.children, self.requested = arguments, [], Event()
        self.handlers = {}

        def run():
            self.returncode = program(self)

        stepper.spawn(self, run)

    @property
    def output(self):
        return self.stream.getvalue()

    def cmdline(self):
        return self.args

    def descendants(self):
        return [child for child in self.children if child.returncode is None]

    def poll(self):
        return self.returncode

    def wait(self):
        while self.returncode is None:
            time.sleep(0.05)

    def send_signal(self, number):
        assert number != signal.SIGKILL, "use kill()"
        if (
            callable(handler := self.handlers.get(number))
            and handler is not signal.default_int_handler
        ):
            handler(number, None)
        self.requested.set()

    def terminate(self):
        self.requested.set()

    def kill(self):
        if self.returncode is None:
            self.returncode = -signal.SIGKILL
            self.suspend()
            self.destroy_nodes()

    def destroy_nodes(self):
        while self.nodes:
            self.nodes.pop().destroy_node()


class _RemoteExecutor(Host):
    """Like a real one, it serves its node only while someone spins it."""

    def __init__(self, stepper, context):
        super().__init__(stepper)
        self.suspend()

    def spin_once(self, timeout_sec):
        self.resume()
        time.sleep(timeout_sec)
        self.suspend()


class SteppedBench(Bench):
    """All times are simulated, the patience too. A node that raises fails the test at once."""

    def __init__(self, domain, folder, monkeypatch):
        self.stepper = stepper = Stepper(monkeypatch)
        super().__init__(domain, folder, Host(stepper))
        join = remote.Remote.__init__

        def join_ours(instance, purpose="remote", context=None):
            join(instance, purpose, self.context)

        def shutdown():
            return SimpleNamespace(requested=stepper.running.requested, finish=lambda: None)

        def popen(arguments, **_):
            parent = stepper.running
            parent.children.append(self._task(arguments[1:], parent.stream))
            return parent.children[-1]

        def handle(number, handler):
            handlers = getattr(stepper.running, "handlers", {})
            before, handlers[number] = handlers.get(number), handler
            return before

        def log(_, message, *__, **___):
            print(message, file=sys.stderr)

        patch = monkeypatch.setattr
        patch(remote.Remote, "__init__", join_ours)
        patch(remote, "SingleThreadedExecutor", partial(_RemoteExecutor, stepper))
        patch(live_run, "Shutdown", shutdown)
        patch(supervisor, "subprocess", SimpleNamespace(**vars(subprocess) | {"Popen": popen}))
        patch(RcutilsLogger, "log", log)
        # The commands set these for a process of their own.
        patch(signal, "signal", handle)
        patch(os, "environ", dict(os.environ))

    def close(self):
        for process in self.processes:
            for task in (process, *process.children):
                task.kill()
        super().close()

    def python(self, *arguments):
        self.processes.append(self._task(list(map(str, arguments)), io.StringIO()))
        return self.processes[-1]

    def _turn(self):
        self.stepper.step()

    def _destroy_nodes(self):
        self.stepper.close()

    def _task(self, arguments, output):
        programs = {
            "formation_ctrl": lambda _: cli.main(arguments[2:]),
            "formation_ctrl.ros.main": lambda task: self._run_nodes(task, *arguments[2:]),
        }
        assert arguments[1] in programs, "this needs a process; mark the test as live"
        return Task(self.stepper, arguments, programs[arguments[1]], output)

    def _run_nodes(self, task, kind, *arguments):
        listed = main._packed(arguments[0]) if kind == "pack" else [(kind, {"cli_args": arguments})]
        for node_kind, options in listed:
            node = main.node_class(node_kind)(context=self.context, **options)
            if hasattr(node, "tick"):
                node.create_timer(node.period, node.tick)
            task.add_node(node)
        while task.busy or not task.requested.is_set():
            time.sleep(0.05)
        task.busy = True
        for node in task.nodes:
            node.stop()
        status = max(node.exit_status for node in task.nodes)
        task.destroy_nodes()
        return status
