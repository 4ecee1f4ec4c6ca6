"""`identify`, on vehicles that another model flies than the one that it fits."""

import numpy as np
import pytest
import yaml

from formation_ctrl import load_scenario
from formation_ctrl.analysis.run_writer import write_run
from formation_ctrl.cli import main
from formation_ctrl.control.command_log import State
from formation_ctrl.dynamics import Dynamics
from formation_ctrl.sim.vehicles.lag import Lagging
from formation_ctrl.sim.vehicles.multirotor import Multirotor

NAMES = ("a", "b", "on")


def record(path, vehicles, dynamics, speed=1.0, period=0.1, commands=True):
    """a and b fly steps of `speed` with 5 mm of noise in their positions, and `on` hovers."""
    rng = np.random.default_rng(0)
    sent = rng.uniform(-speed, speed, (6, 3, 3)).repeat(round(2 / period), axis=0) * [[1], [1], [0]]
    vehicles.dynamics, positions = dynamics, [np.zeros((3, 3))]
    vehicles.start(positions[0])
    positions += [vehicles.step(command, period).copy() for command in sent]
    positions += rng.normal(0, 0.005, np.shape(positions))
    sent = np.concatenate([sent[:1] * 0, sent])
    told = np.dstack([sent, sent, np.full(sent.shape[:2], State.FLYING)]) if commands else None
    write_run(path, NAMES, np.arange(len(sent)) * period, positions, commands=told)
    return main(["identify", str(path)])


def test_it_prints_a_section_that_a_scenario_takes(tmp_path, capsys):
    assert record(tmp_path / "run.csv", Multirotor(), Dynamics(0.7, 0.1, max_speed=0.8)) == 0
    printed = capsys.readouterr().out
    assert (
        "taken to be like the others: on" in printed and "max_acceleration: not reached" in printed
    )
    team = {"formation": {"shape": "ring", "count": 3, "spacing": 2}, **yaml.safe_load(printed)}
    found = load_scenario(team).dynamics
    assert (found.lag, found.max_speed) == pytest.approx((0.7, 0.8), rel=0.1)
    assert found.delay == pytest.approx(0.1, abs=0.04)


def test_unlike_vehicles_get_their_own_lags_and_an_unmeasured_one_the_worst(tmp_path, capsys):
    assert record(tmp_path / "run.csv", Lagging(), Dynamics(np.array([0.3, 0.9, 0.3]))) == 0
    lags = yaml.safe_load(capsys.readouterr().out)["dynamics"]["lag"]
    assert lags == pytest.approx({"a": 0.3, "b": 0.9, "on": 0.9}, rel=0.1)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ({"speed": 0.02}, 1, "too little motion"),
        ({"period": 0.5}, 2, "samples are 0.5 s apart"),
        ({"commands": False}, 2, "run.csv: this run holds no commands"),
    ],
)
def test_it_says_when_a_run_cannot_tell(tmp_path, capsys, options, status, message):
    assert record(tmp_path / "run.csv", Lagging(), Dynamics(0.5), **options) == status
    printed = capsys.readouterr()
    assert (printed.out, message in printed.err) == ("", True)
