"""docs/tutorial.md, with its files and commands as they are written, from step 2 on."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("viser", reason="the tutorial needs the extra `view`")

import fakes
from fakes.vehicle import xyz
from nav_msgs.msg import Odometry
from ros.bench import PATIENCE

from formation_ctrl import load_scenario
from formation_ctrl.fit import shape_error

TEXT = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")
STEPS = dict(re.findall(r"^## (\d)\. (.*?)(?=^## )", TEXT, re.MULTILINE | re.DOTALL))
HOVERING = [[1.5, 0, 1.2], [0.5, 1.5, 1], [0.5, -1.5, 1], [0, 0, 1.5], [-1.5, 0.5, 1]]


@pytest.fixture(autouse=True)
def saved_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in re.findall(r"Save this as `(.*?)`:\n\n```\w+\n(.*?)```", TEXT, re.DOTALL):
        Path(name).write_text(content)


def commands(step):
    """The arguments of each command of a step."""
    blocks = re.findall(r"```bash\n(.*?)```", STEPS[str(step)], re.DOTALL)
    lines = [shlex.split(line) for block in blocks for line in block.splitlines()]
    assert {line[0] for line in lines} == {"formation-ctrl"}
    return [line[1:] for line in lines]


def serving(bench, arguments):
    run = bench.start(*arguments)
    bench.until(lambda: "view: http://127.0.0.1:" in run.output)
    return run


def test_every_step_has_a_test():
    assert list(STEPS) == list("123456")


def test_a_team_forms(bench):
    errors, (watch,) = bench.errors(), commands(2)
    run = serving(bench, watch)
    bench.settles(errors, lambda error: error < 0.01)
    assert bench.interrupt(run) == 0


def test_a_shape_of_ones_own_forms_and_moves(bench):
    check, still, moving, trials = (bench.command(*line) for line in commands(3) + commands(4))
    assert "stand-ins" in check
    assert "formed in" in still
    assert "formed in" in moving
    assert "5 of 5 formed" in trials
    assert "warning" not in check + still + moving
    assert Path("kite.png").exists()
    assert "nose" in Path("route.html").read_text()


def test_a_fault_is_named_and_the_rest_fly_on(bench):
    offline, live = commands(5)
    assert re.search(r"left .*\n(.*\n)*formed in", bench.command(*offline))
    assert "4 of 5" in Path("fault.html").read_text()

    reports, errors = bench.diagnostics(), bench.errors()
    run = serving(bench, live)

    def failed():
        pairs = [(status, pair) for status in reports.values() for pair in status.values]
        return {status.hardware_id for status, pair in pairs if pair.key == "fault" and pair.value}

    # The end of the route, since the shape bends at its corners.
    leader = bench.listen(Odometry, "/nose/odom", lambda message: xyz(message.pose.pose.position))
    bench.until(failed)
    bench.until(lambda: leader and np.allclose(leader[-1], [8, 6, 3], atol=0.05), 2 * PATIENCE)
    bench.settles(errors, lambda error: error < 0.02, count=20)
    assert failed() == {"left"}
    assert bench.interrupt(run) == 0


def test_vehicles_are_engaged_and_released(bench):
    rehearse, start, preflight, engage, release = commands(6)
    assert "warning" not in bench.command(*rehearse)
    shape = load_scenario("lab.yaml").shape
    drones = [
        bench.add(fakes.MocapDrone, place, name, yaw=0.7 * at, command_frame="heading")
        for at, (name, place) in enumerate(zip(shape.names, HOVERING, strict=True))
    ]
    reports = bench.diagnostics()
    run = serving(bench, start)
    bench.until(
        lambda: all(reports[f"/{name}/bridge"].message == "released" for name in shape.names)
    )
    bench.command(*preflight)
    assert not any(drone.commands for drone in drones)

    bench.command(*engage)
    bench.until(
        lambda: shape_error(shape.points, np.array([d.position for d in drones]), "level") < 0.05
    )
    assert np.allclose(drones[0].position, HOVERING[0], atol=0.1)
    bench.command(*release)
    bench.until(lambda: all(np.linalg.norm(drone.velocity) < 0.01 for drone in drones))
    assert bench.interrupt(run) == 0
