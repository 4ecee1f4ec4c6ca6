"""Starting, watching and ending the processes of `run`. Needs no ROS."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from formation_ctrl.ros.launch.processes import ProcessSpec
from formation_ctrl.ros.shutdown import WATCH_PARENT

_GRACE = 15.0  # s to exit in, and one more for each process, since each says goodbye to all
_MONITOR_GRACE = 120.0  # it may have a long recording to save
_LOOK = 0.05  # s


class Supervisor:
    """Leaves no process behind: unless `outliving`, each also ends if this one is killed."""

    def __init__(self, outliving: bool = False) -> None:
        self._watch_parent = "" if outliving else "1"
        self.failures: list[str] = []
        self._running: list[tuple[ProcessSpec, subprocess.Popen[bytes]]] = []

    @property
    def running(self) -> list[ProcessSpec]:
        """The processes that were started and have not been seen to end."""
        return [spec for spec, _ in self._running]

    def start(self, specs: Sequence[ProcessSpec], environment: Mapping[str, str]) -> None:
        """Start each process with these environment variables."""
        # A run from a checkout that is not installed must find this same package.
        package_home = str(Path(__file__).absolute().parents[3])
        search_path = [*filter(None, [environment.get("PYTHONPATH")])]
        if "site-packages" not in package_home:
            search_path.append(package_home)
        for spec in specs:
            process = subprocess.Popen(
                [sys.executable, "-m", "formation_ctrl.ros.main", spec.executable, *spec.arguments],
                stdin=subprocess.PIPE,
                env={
                    **environment,
                    WATCH_PARENT: self._watch_parent,
                    "PYTHONPATH": os.pathsep.join(search_path),
                },
                start_new_session=True,  # Ctrl-C comes here, and is passed on once
            )
            self._running.append((spec, process))

    def newly_ended(self) -> list[str]:
        """A line for each process that has ended since the last call."""
        ended = [entry for entry in self._running if entry[1].poll() is not None]
        self._running = [entry for entry in self._running if entry not in ended]
        lines = [self._close(spec, process) for spec, process in ended]
        self.failures += lines
        return lines

    def stop(self) -> list[str]:
        """End every process. Returns a line for each that did not exit cleanly."""
        lines = []
        for _, process in self._running:
            process.send_signal(signal.SIGTERM)
        self._wait_for_exits()
        for spec, process in self._running:
            process.kill()
            process.wait()
            line = self._close(spec, process)
            # It may not yet have got as far as to catch our signal, or have hung in its goodbye.
            if process.returncode not in (0, -signal.SIGTERM, -signal.SIGALRM):
                lines.append(line)
        self._running = []
        self.failures += lines
        return lines

    def _wait_for_exits(self) -> None:
        """On a busy host all are slow, so the grace starts anew whenever one has ended."""
        waited, before = 0.0, len(self._running)
        while left := [spec.executable for spec, child in self._running if child.poll() is None]:
            waited, before = waited + _LOOK if len(left) == before else 0.0, len(left)
            if waited > (_MONITOR_GRACE if "monitor" in left else _GRACE + len(self._running)):
                return
            time.sleep(_LOOK)

    @staticmethod
    def _close(spec: ProcessSpec, process: "subprocess.Popen[bytes]") -> str:
        if process.stdin:
            process.stdin.close()
        code = process.returncode
        how = f"killed by {signal.Signals(-code).name}" if code < 0 else f"exit status {code}"
        return f"node {spec.label} died ({how})"
