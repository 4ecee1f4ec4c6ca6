"""docs/tutorial.md, with its files and commands as they are written, from step 2 on."""

import io
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy")
pytest.importorskip("viser", reason="the tutorial needs the extra `view`")

import fakes
from fakes.vehicle import xyz
from nav_msgs.msg import Odometry
from ros.bench import PATIENCE

from formation_ctrl import load_scenario

TEXT = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")
STEPS = dict(re.findall(r"^## (\d)\. (.*?)(?=^## )", TEXT, re.MULTILINE | re.DOTALL))
STANDS = [[1.6, 0, 0], [0, 1.2, 0], [0, -1.2, 0], [0, 0, 0], [-1.6, 0, 0]]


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


def test_a_mission_is_flown_and_explained(bench, monkeypatch):
    fly, plot, identify = commands(6)
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    said = bench.command(*fly)
    assert "mission done" in said and "warning" not in said
    assert "wrote: flight.top.png" in bench.command(*plot)
    assert yaml.safe_load(bench.command(*identify))["dynamics"]["lag"] == pytest.approx(
        0.3, rel=0.2
    )


def test_the_same_mission_passes_the_checks_on_vehicles(bench, monkeypatch):
    with open("mission.yaml", "a") as file:
        file.write(re.search(r"```yaml\n(vehicles:.*?)```", STEPS["6"], re.DOTALL)[1])
    drones = [
        bench.add(fakes.MocapDrone, place, name, yaw=0.7 * at, command_frame="heading")
        for at, (name, place) in enumerate(
            zip(load_scenario("mission.yaml").names, STANDS, strict=True)
        )
    ]
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))
    said = bench.command(*commands(6)[0], status=1)
    assert "Fly this with nose" in said and "warning" not in said
    assert not any(drone.commands for drone in drones)
