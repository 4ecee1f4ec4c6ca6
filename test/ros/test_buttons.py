"""The page's Hold and Land without a browser, and the record that such a flight leaves."""

import io

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("greenlet")

import numpy as np
from ros.stepped import Task
from ros.test_missions import Field
from std_msgs.msg import String

from formation_ctrl import load_scenario
from formation_ctrl.analysis.run_file import read_run
from formation_ctrl.control.command_log import ASKED, SENT, STATE, State
from formation_ctrl.ros.client.buttons import Buttons


def press(field, button):
    buttons = Buttons(load_scenario(field.file), field.bench.context)
    task = Task(
        field.bench.stepper, [], lambda _: getattr(buttons, button)(lambda: None), io.StringIO()
    )
    return field.bench.finish(task)


def test_hold_ends_a_mission_in_the_air_and_land_brings_it_down(bench):
    field, out = (
        Field(bench, "generic", [{"take_off": 0.5}, {"go": [20, 0, 0.5]}]),
        bench.folder / "run.csv",
    )
    steps = bench.listen(String, "/formation/step", lambda message: message.data)
    flight = field.fly_until("go to", "--out", out)
    bench.until(lambda: field.positions[0, 0] > 0.3)
    assert steps[-1] == "go to 20 0 0.5 (2 of 2)"

    so_far = read_run(out, commands=True)  # while it is being written
    moving = so_far.commands[-1, 0]
    assert moving[STATE] in (State.FLYING, State.GUARDED) and moving[ASKED][0] > 0.1
    assert np.allclose(moving[SENT], field.vehicles[0].velocity, atol=0.2)

    assert press(field, "hold") == "Stopped everyone."
    assert all(np.linalg.norm(v.velocity) < 0.02 and not v.landed for v in field.vehicles)
    assert flight.poll() is None and "the nodes keep running" in flight.output
    assert press(field, "land") == "Landed."
    field.assert_landed()
    assert field.finish(flight) == 1

    states = read_run(out, commands=True).commands[:, 2, STATE]
    wanted = State.RELEASED, State.TAKING_OFF, State.FLYING, State.LANDING, State.GROUND
    firsts = [np.flatnonzero(states == state)[0] for state in wanted]
    assert firsts == sorted(firsts) and State.STOPPED in states


def test_land_takes_no_vehicle_that_is_not_the_teams(bench):
    field = Field(bench, "generic", ["take_off"])
    field.run()
    assert press(field, "land").startswith("No vehicle flies on the team's commands")
    assert not any(vehicle.commands for vehicle in field.vehicles)
