import fcntl
import itertools
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

DOMAINS = itertools.islice(itertools.cycle(range(1, 40)), os.getpid() % 39, None)


@contextmanager
def free_domain():
    """A ROS domain that no other test holds, not even one of another test run."""
    for domain in DOMAINS:
        lock = Path(tempfile.gettempdir(), f"formation_ctrl-domain-{os.getuid()}-{domain}.lock")
        with lock.open("w") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield domain
            return


@pytest.fixture
def bench(monkeypatch, tmp_path):
    pytest.importorskip("rclpy")
    from ros.bench import Bench

    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    with free_domain() as domain:
        bench = Bench(domain, tmp_path)
        yield bench
        bench.close()
