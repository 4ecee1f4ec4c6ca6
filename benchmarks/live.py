"""What the benchmarks on real processes share."""

import itertools
import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from formation_ctrl.ros.remote import Remote

_DOMAINS = itertools.cycle(range(40, 60))

NODE = (sys.executable, "-m", "formation_ctrl.ros.main")
COMMAND = (sys.executable, "-m", "formation_ctrl")


class Stage:
    """A domain on this machine, with a folder, a probe and the processes started in it."""

    def __init__(self, folder: Path, probe: Remote) -> None:
        self.folder, self.probe = folder, probe
        self.processes: list[psutil.Popen] = []
        self.log = folder / "output.log"

    def write(self, scenario: dict[str, Any]) -> Path:
        path = self.folder / "team.yaml"
        path.write_text(json.dumps(scenario))
        return path

    def start(self, arguments: Sequence[object]) -> psutil.Popen:
        with self.log.open("a") as log:
            process = psutil.Popen([*map(str, arguments)], stdout=log, stderr=log)
        self.processes.append(process)
        return process

    def stop(self) -> None:
        for process in self.processes:
            if process.poll() is None:
                process.terminate()
        for process in self.processes:
            try:
                process.wait(60)
            except (subprocess.TimeoutExpired, psutil.TimeoutExpired):
                process.kill()
        self.processes = []


@contextmanager
def stage(discovery: str = "LOCALHOST") -> Iterator[Stage]:
    os.environ["ROS_DOMAIN_ID"] = str(next(_DOMAINS))
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = discovery
    os.environ["OPENBLAS_NUM_THREADS"] = (
        "1"  # as the product sets it, so that baselines have it too
    )
    with TemporaryDirectory() as folder, Remote("benchmark") as probe:
        opened = Stage(Path(folder), probe)
        try:
            yield opened
        finally:
            opened.stop()


def cpu_seconds(process: psutil.Process) -> float:
    return float(sum(process.cpu_times()[:2]))
