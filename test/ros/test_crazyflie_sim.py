"""The steps of the manual's page, as written, against Crazyswarm2's real simulator."""

import re
import shlex
import shutil
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

if not (find_spec("crazyflie_sim") and find_spec("cffirmware") and shutil.which("ros2")):
    pytest.skip(
        "needs a Crazyswarm2 workspace: ros2, crazyflie_sim, and the firmware's cffirmware",
        allow_module_level=True,
    )

from fakes.vehicle import xyz
from rclpy.qos import QoSProfile, ReliabilityPolicy
from tf2_msgs.msg import TFMessage

from formation_ctrl import load_scenario
from formation_ctrl.fit import shape_error

ROOT = Path(__file__).parents[2]
PAGE = re.sub(r"(?m)^   ", "", (ROOT / "docs/stacks/crazyswarm2_sim.md").read_text())
PATIENCE = 3600.0  # s; the simulator may run at a fiftieth of real time


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.live
def test_one_fly_takes_three_crazyflies_through_two_shapes_and_a_route(bench, monkeypatch):
    monkeypatch.chdir(bench.folder)
    example = (ROOT / "config/crazyswarm2_sim.yaml").read_text()
    Path("team.yaml").write_text(example.replace("- form\n", "- form\n  - switch: stacked.yaml\n"))
    for name, text in zip(["crazyflies.yaml", "stacked.yaml"], blocks("yaml"), strict=True):
        Path(name).write_text(text)
    (_, *fly), (ros2, *launch) = map(shlex.split, blocks("bash"))
    flight = []  # simulated times and positions

    def note(message):
        stamp = message.transforms[0].header.stamp
        time = stamp.sec + stamp.nanosec * 1e-9
        if not flight or time >= flight[-1][0] + 0.1:
            flight.append((time, [xyz(each.transform.translation) for each in message.transforms]))

    newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    bench.probe.create_subscription(TFMessage, "/tf", note, newest)
    simulator = bench.python(shutil.which(ros2), *launch)
    try:
        bench.until(lambda: flight, PATIENCE)
        process = bench.start(*fly, "--yes")
        bench.until(lambda: process.poll() is not None, PATIENCE)
    finally:
        # ros2 launch passes on only SIGINT, which a test run in the background ignores.
        for child in simulator.descendants() if simulator.poll() is None else []:
            child.kill()
    assert process.returncode == 0, process.output
    times, positions = map(np.array, zip(*flight, strict=True))
    descent = (-np.diff(positions[..., 2], axis=0) / np.diff(times)[:, None]).max()
    print(f"{times[-1]:.1f} simulated s; the fastest descent was {descent:.2f} m/s")
    for file in ("team.yaml", "stacked.yaml"):
        points = load_scenario(file).shape.points
        assert min(shape_error(points, each, "level") for each in positions) < 0.1
    assert descent < 1.0
    assert positions[-1, :, 2].max() < 0.1
