import itertools

import pytest

DOMAINS = itertools.cycle(range(1, 100))


@pytest.fixture
def bench(monkeypatch, tmp_path):
    pytest.importorskip("rclpy")
    from ros.bench import Bench

    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    bench = Bench(next(DOMAINS), tmp_path)
    yield bench
    bench.close()
