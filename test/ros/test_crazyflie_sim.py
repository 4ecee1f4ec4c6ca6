"""The steps of the manual's page, as written, against Crazyswarm2's real simulator."""

import re
import shlex
import shutil
import time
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
PATIENCE = 1200.0  # s; the simulator may run at a fiftieth of real time


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.live
def test_three_crazyflies_take_off_form_switch_and_land(bench, monkeypatch):
    monkeypatch.chdir(bench.folder)
    shutil.copy(ROOT / "config/crazyswarm2_sim.yaml", "team.yaml")
    for name, text in zip(["crazyflies.yaml", "wide.yaml"], blocks("yaml"), strict=True):
        Path(name).write_text(text)
    steps = map(shlex.split, "".join(blocks("bash")).splitlines())
    flight, alarms = [], set()  # simulated times and positions

    def note(message):
        stamp = message.transforms[0].header.stamp
        positions = np.array([xyz(each.transform.translation) for each in message.transforms])
        flight.append((stamp.sec + stamp.nanosec * 1e-9, positions))

    def start():
        program, *arguments = next(steps)
        if program == "formation-ctrl":
            return bench.start(*arguments)
        return bench.python(shutil.which(program), *arguments)

    def step():
        process = start()
        bench.until(lambda: process.poll() is not None, PATIENCE)
        assert process.returncode == 0, process.output

    def fly(seconds):
        end = flight[-1][0] + seconds
        bench.until(lambda: flight[-1][0] >= end, PATIENCE)
        return flight[-1][1]

    def form(file):
        points, since = load_scenario(file).shape.points, flight[-1][0]
        while shape_error(points, fly(0.1), "level") > 0.05:
            alarms.update(s.message for s in status.values() if s.level == s.ERROR)
            assert not alarms
            assert flight[-1][0] < since + 15
        took, error = flight[-1][0] - since, shape_error(points, fly(2.0), "level")
        print(f"{file}: within 5 cm after {took:.1f} s, and {1000 * error:.1f} mm 2 s later")
        assert error < 0.05

    newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    bench.probe.create_subscription(TFMessage, "/tf", note, newest)
    status, began = bench.diagnostics(), time.monotonic()
    simulator, _ = start(), start()
    try:
        bridges = [f"/cf{number}/bridge" for number in (1, 2, 3)]
        bench.until(lambda: all(status[b].message == "released" for b in bridges), PATIENCE)
        step()  # take off
        assert fly(2.5)[:, 2] == pytest.approx(1.0, abs=0.1)
        step()  # preflight
        step()  # engage
        form("team.yaml")
        step()  # switch
        form("wide.yaml")
        assert [status[bridge].message for bridge in bridges] == ["engaged"] * 3
        step()  # release
        released = flight[-1][1]
        drift = np.linalg.norm(fly(1.0) - released, axis=1).max()
        step()  # land
        heights = fly(2.5)[:, 2]
        print(f"drift after release {1000 * drift:.1f} mm; landed at {heights.round(3)} m")
        print(f"{flight[-1][0]:.1f} simulated s in {time.monotonic() - began:.0f} s")
        assert drift < 0.05
        assert heights.max() < 0.1
        assert next(steps, None) is None
    finally:
        # ros2 launch passes on only SIGINT, which a test run in the background ignores.
        for child in simulator.descendants() if simulator.poll() is None else []:
            child.kill()
