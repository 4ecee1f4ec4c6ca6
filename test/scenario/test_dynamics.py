"""The `dynamics` section, and the defaults that follow from it."""

from math import inf

import numpy as np
import pytest

from formation_ctrl import InputError, load_scenario
from formation_ctrl.analysis.review import review
from formation_ctrl.dynamics import KEYS, PRESETS, USUAL, of_vehicle
from formation_ctrl.plugins import Dynamics
from formation_ctrl.sim.parts import Parts
from formation_ctrl.sim.setup import set_up
from formation_ctrl.sim.vehicles.integrator import Integrator

POINTS = [[0, 0, 50], [9, 0, 50], [0, 9, 50]]


def team(**sections):
    return load_scenario({"formation": {"points": POINTS, "leader": "d1"}, **sections})


def numbers(dynamics):
    return [getattr(dynamics, key) for key in KEYS]


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({}, Dynamics()),
        ({"simulation": {"vehicle": "lag", "lag": 0.4, "delay": 0.2}}, Dynamics(0.4)),
        ({"simulation": {"vehicle": "multirotor"}}, USUAL),
        ({"vehicles": {"profile": "generic"}}, USUAL),
        ({"vehicles": {"profile": "mavros"}}, PRESETS["px4"]),
        ({"vehicles": {"profile": "mavros", "autopilot": "ardupilot"}}, PRESETS["arducopter"]),
        ({"vehicles": {"profile": "crazyswarm2"}}, PRESETS["crazyflie"]),
        (
            {"vehicles": {"profile": "px4"}, "dynamics": {"preset": "Crazyflie"}},
            PRESETS["crazyflie"],
        ),
        (
            {"vehicles": {"profile": "px4"}, "simulation": {"vehicle": "lag", "lag": 0.5}},
            Dynamics(0.5, 0.1, 12, 3, 1.5, 3),
        ),
        (
            {"dynamics": {"preset": "px4", "lag": 0.9, "max_speed": "none"}},
            Dynamics(0.9, 0.1, inf, 3, 1.5, 3),
        ),
    ],
)
def test_the_description_comes_from_the_file_then_the_stack_then_the_model(sections, expected):
    assert numbers(team(**sections).dynamics) == numbers(expected)


def test_each_key_can_be_given_for_some_vehicles_and_the_team_plans_for_the_weakest():
    scenario = team(dynamics={"preset": {"d1": "px4"}, "lag": {"d3": 1.2}, "max_climb": {"d3": 2}})
    assert numbers(of_vehicle(scenario.dynamics, 0)) == numbers(PRESETS["px4"])
    assert numbers(of_vehicle(scenario.dynamics, 1)) == numbers(USUAL)
    assert numbers(scenario.weakest) == [1.2, 0.1, 12, 2, 1.5, 2.5]
    assert scenario.simulation.vehicle == "multirotor"
    assert scenario.limits.reaction_time == pytest.approx(1.4)


def test_the_gain_follows_from_the_lag_and_both_delays_unless_it_is_given():
    slow = {"dynamics": {"lag": 0.775, "delay": 0.2}, "simulation": {"delay": 0.1}}
    assert (team().gains.gain, team(**slow).gains.gain) == (1.5, 0.5)
    assert team(**slow, control={"gains": {"d2": [0.3]}}).gains.of(1) == (0.3, 0.5, 0.5)
    assert team(**slow, control={"gain": 2}).gains.gain == 2
    assert not review(team(**slow), set_up(team(**slow))).warnings


def test_a_plug_in_declares_its_dynamics_and_the_file_overrules_it():
    class Heavy(Integrator):
        dynamics = Dynamics(lag=1.075, max_speed=4)

    scenario = Parts(vehicle=Heavy()).fitted(team(dynamics={"max_speed": 3}))
    assert (numbers(scenario.dynamics), scenario.gains.gain) == ([1.075, 0, 3, inf, inf, inf], 0.5)


def test_a_plug_in_that_gives_only_a_lag_is_not_trusted_to_brake_without_limit():
    class Old(Integrator):
        lag, dynamics = 0.5, "a name that it uses for something else"

    assert numbers(Parts(vehicle=Old()).fitted(team()).dynamics) == [0.5, 0, inf, inf, inf, 2.5]


@pytest.mark.parametrize(
    ("dynamics", "message"),
    [
        ("px4", r"write dynamics: \{preset: px4\}"),
        ({"preset": "ardupilot"}, "did you mean arducopter"),
        ({"lag": -1}, "dynamics.lag: -1 is too small"),
        ({"delay": 100}, "for 100 ms, write 0.1"),
        ({"max_descent": -1.5}, "write a number above 0"),
        ({"max_speed": {"d9": 1}}, "no agent is called 'd9'"),
        ({"max_accel": 3}, "did you mean max_acceleration"),
    ],
)
def test_a_bad_description_is_refused(dynamics, message):
    with pytest.raises(InputError, match=message):
        team(dynamics=dynamics)


@pytest.mark.parametrize(
    ("leader", "warning"),
    [
        ({"velocity": [0, 0, -2]}, "the weakest vehicle flies 1.5 m/s at most"),
        ({"waypoints": [[0, 0, 50], [0, 0, 9]], "speed": 3}, "the route slows to 1 m/s"),
    ],
)
def test_check_says_where_the_task_asks_too_much(leader, warning):
    scenario = team(dynamics={"preset": "px4"}, control={"max_speed": 5}, leader=leader)
    assert any(warning in text for text in review(scenario, set_up(scenario)).warnings)


def test_the_default_duration_covers_a_route_at_the_acceleration_that_is_flown():
    corners = np.array([[20 * (n % 2), 20 * (n // 2), 50] for n in range(1, 12)])
    sections = {
        "leader": {"waypoints": corners, "speed": 1.9},
        "dynamics": {"max_acceleration": 0.1},
    }
    assert team(**sections).simulation.duration > 11 * 2 * np.sqrt(20 / 0.07)
