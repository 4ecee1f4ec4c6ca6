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
def bench(request, tmp_path):
    """Stepped in this process, unless the test is marked `live` or `paced`."""
    pytest.importorskip("rclpy")
    pytest.importorskip("greenlet", reason="rosdep has no key for python3-greenlet; install it")
    from ros.bench import Bench
    from ros.paced import PacedBench
    from ros.stepped import SteppedBench

    with free_domain() as domain, pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))
        if request.node.get_closest_marker("live"):
            bench = Bench(domain, tmp_path)
        elif request.node.get_closest_marker("paced"):
            bench = PacedBench(domain, tmp_path, monkeypatch)
        else:
            bench = SteppedBench(domain, tmp_path, monkeypatch)
        yield bench
        bench.close()
