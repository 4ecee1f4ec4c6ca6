"""Files of a released format version open for ever, with the same meaning."""

from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest

from formation_ctrl import load_scenario
from formation_ctrl.analysis.saved_run import load_run
from formation_ctrl.control.configuration import Gains
from formation_ctrl.scenario.model import Safety
from formation_ctrl.scenario.vehicle_interface import VehicleInterface

V1 = Path(__file__).parent / "formats" / "v1"
SQUARE = np.array([[0, 0, 1], [2, 0, 1], [2, 2, 1], [0, 2, 1]])


def figures(simulation):
    keys = ("vehicle", "seed", "duration", "tolerance", "noise", "delay", "dropout")
    return tuple(getattr(simulation, key) for key in keys)


def test_version_1_scenario():
    scenario = load_scenario(V1 / "scenario.yaml")
    shape, simulation = scenario.shape, scenario.simulation
    assert scenario.names == ("d1", "d2", "d3", "d4")
    assert shape.points.tolist() == [[0, 0, 0], [2, 0, 0], [1, 2, 0], [1, 1, 2]]
    assert (shape.leader, shape.sensing_range) == (0, 10)
    assert shape.neighbors == {1: (0,), 2: (0, 1), 3: (0, 1, 2)}
    assert astuple(scenario.settings)[:7] == ("normalized", "level", 3, 20, 2, 0.5, 2)
    assert scenario.gains == Gains(1.5, {3: (1, 1, 1)})
    assert scenario.leader.velocity == (0.5, 0, 0)
    assert scenario.safety == Safety(0.5, (-10, -10, 0), (10, 10, 8), assign=True)
    assert (simulation.start, figures(simulation)) == (
        "random",
        ("integrator", 0, 30, 0.05, 0, 0, 0),
    )
    loss, switch = simulation.events
    assert (loss.at, loss.agents, switch.at, switch.switch.assign) == (20, (2,), 40, True)
    assert switch.switch.shape.points.tolist() == (1.5 * SQUARE).tolist()
    assert [link.origin[0] for link in scenario.interfaces] == [0, 3, 0, 0]
    assert scenario.interfaces[1].pose_topic == "/d2/mavros/local_position/pose"


def test_version_1_alternatives():
    scenario = load_scenario(V1 / "alternatives.yaml")
    simulation = scenario.simulation
    tetrahedron = [[0, 0, 0], [2, 0, 0], [1, 1.732, 0], [1, 0.577, 1.633]]
    assert scenario.shape.points.round(3).tolist() == tetrahedron
    assert astuple(scenario.settings)[:7] == ("paper", "fixed", 3, 50, 3, 0.2, 4)
    assert scenario.gains == Gains(0.5, {}, 0.1)
    assert (scenario.leader.waypoints, scenario.leader.speed) == (((5, 0, 2), (5, 5, 2)), 0.4)
    assert scenario.safety == Safety(reaction_time=0.6)
    assert (simulation.lag, figures(simulation)) == (0.3, ("lag", 7, 12, 0.1, 0.02, 0.1, 0.2))
    assert simulation.start.tolist() == SQUARE.tolist()
    events = [(event.at, event.action, event.agents) for event in simulation.events]
    assert events == [(2, "lose", (1, 2)), (6, "rejoin", (1,))]
    assert scenario.interfaces[1] == VehicleInterface(
        *("/uav12/odom", "Odometry", "/d2/go", "Twist", "body", "d2/base_link", "zeros"),
        profile="mavros",
        gps_topic="/d2/fix",
        use_gps=True,
    )


def test_version_1_run():
    run = load_run(V1 / "run.csv", load_scenario(V1 / "scenario.yaml"))
    assert run.times.tolist() == [0, 15, 30]
    assert run.positions[1, 1] == pytest.approx([7.355633, 0.44114, 2.081991])
    assert np.isnan(run.positions[2]).any(axis=1).tolist() == [False, False, True, False]
    assert run.phases[0].points.tolist() == [[0, 0, 0], [1, 1, 2], [1, 2, 0], [2, 0, 0]]
    assert [(phase.first, phase.neighbors) for phase in run.phases] == [
        (0, ((), (0, 3, 2), (0, 3), (0,))),
        (2, ((), (0, 3), (0, 3), (0,))),
    ]
    assert run.time_to_form == 15
