"""Vehicles and teams of other makes and sizes. benchmarks/healthy.py flies many more."""

import json

import numpy as np
import pytest

from benchmarks.healthy import TUNED_ON
from benchmarks.shapes import hexagon, rough
from benchmarks.turning import stacked
from benchmarks.vehicles import Fleet
from formation_ctrl import load_scenario, run_trials, simulate
from formation_ctrl.cli import main
from formation_ctrl.dynamics import PRESETS, of_rows
from formation_ctrl.scenario.model import Event
from formation_ctrl.sim.faults import SIMULATED
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.parts import Parts
from formation_ctrl.sim.setup import set_up

POSES = {"kind": "poses"}
TRIANGLE = np.array([[0.0, 0, 0], [-1, 0.6, 0], [-1, -0.6, 0]])


def spec(points, simulation=None, **sections):
    points = np.asarray(points).tolist()
    simulation = {"start": points, **(simulation or {})}
    return {"formation": {"points": points, "leader": "d1"}, "simulation": simulation, **sections}


def team(*arguments, **sections):
    return load_scenario(spec(*arguments, **sections))


def flown_by_each_model(scenario):
    """Each model has PX4's numbers, and declares only the lag."""
    kinds = [kind for kind in TUNED_ON.values() for _ in scenario.names]
    fleet = Fleet(kinds, of_rows(PRESETS["px4"], np.arange(len(kinds))))
    fleet.lag = 0.75
    setups = [set_up(scenario, seed) for seed in range(len(TUNED_ON))]
    return fly_batch(scenario, setups, 1, parts=Parts(vehicle=fleet))


def test_vehicles_of_which_only_the_lag_is_known_fly_corners_and_a_descent_that_is_too_steep():
    route = {"waypoints": [[25, 0, 0], [25, 15, 0], [25, 15, -16]], "speed": 4, "acceleration": 1}
    sections = {"control": {"max_speed": 6}, "safety": {"separation": 2}, "sensor": POSES}
    scenario = team(hexagon(6), {"noise": 0.02, "duration": 50}, leader=route, **sections)
    for run in flown_by_each_model(scenario):
        assert (run.faults, run.breaches, run.route_left) == ((), (), 0)
        assert run.errors[-1] < 0.15
        assert any("set dynamics.max_descent" in text for text in run.advice)


def test_such_vehicles_stop_ringing_in_a_cruise():
    sections = {"control": {"max_speed": 5}, "leader": {"velocity": [3, 0, 0]}}
    safety, rough = {"separation": 2, "acceleration": 0.5}, {"noise": 0.02, "delay": 0.1}
    scenario = team(hexagon(6), {**rough, "duration": 35}, safety=safety, **sections)
    assert max(run.errors[-5:].mean() for run in flown_by_each_model(scenario)) < 0.1


def test_such_vehicles_stop_from_speed_before_a_fence():
    sections = {"control": {"max_speed": 12}, "leader": {"velocity": [10, 0, 0]}}
    safety = {"fence": [[-99, -99], [90, 99]]}
    for run in flown_by_each_model(
        team(30 * TRIANGLE, {"duration": 22}, safety=safety, **sections)
    ):
        assert 88 < run.positions[..., 0].max() < 90


def test_a_route_flies_what_the_weakest_vehicle_can():
    dynamics = {"preset": "px4", "max_speed": {"d3": 1.0}, "max_descent": {"d2": 0.5}}
    route = {"waypoints": [[8, 0, 0], [8, 0, -3]], "speed": 1.8}
    run = simulate(team(4 * TRIANGLE, {"duration": 26}, dynamics=dynamics, leader=route), every=1)
    velocities = np.diff(run.positions[:, 0], axis=0)
    assert (velocities[8, 0], velocities[18, 2]) == pytest.approx((0.7, -0.35), abs=0.03)
    assert (run.route_left, run.errors.max() < 0.6) == (0, True)


def test_a_wide_team_with_noisy_poses_flies_its_route_at_speed():
    sections = {"control": {"max_speed": 15, "rate": 10}, "safety": {"separation": 10}}
    route = {"waypoints": [[200, 0, 0]], "speed": 10, "acceleration": 1.2}
    simulation = {"vehicle": "multirotor", "noise": 0.5, "tolerance": 3, "duration": 36}
    run = simulate(team(30 * TRIANGLE, simulation, leader=route, sensor=POSES, **sections), every=1)
    assert (run.faults, run.route_left, run.formed) == ((), 0, True)
    assert np.diff(run.positions[:, 0, 0]).max() > 9.5


@pytest.mark.parametrize(("size", "speed", "duration"), [(0.3, 0.05, 30), (25, 10, 32)])
def test_a_pole_is_passed_at_any_scale(size, speed, duration):
    sections = {
        "control": {"rate": 10, "max_speed": max(1.5 * speed, 2)},
        "leader": {"velocity": [speed, 0, 0]},
        "safety": {"clearance": size / 4},
        "obstacles": [{"cylinder": [12 * speed, 0], "radius": size / 4}],
    }
    run = simulate(
        team(size * TRIANGLE, {"vehicle": "multirotor", "duration": duration}, **sections)
    )
    assert (run.faults, run.least_clearance > size / 4) == ((), True)
    assert run.positions[-1, 0, 0] > 12 * speed + size


@pytest.mark.parametrize("vehicle", ["lag", "multirotor"])
@pytest.mark.parametrize("sensor", ["poses", "ideal"])
def test_a_slower_runaway_is_got_away_from(vehicle, sensor):
    points = [[0, 0, 3], [4, 0, 3], [2, 4, 3]]
    sections = {"safety": {"separation": 1}, "sensor": {"kind": sensor}}
    scenario = team(points, {"vehicle": vehicle, "noise": 0.01, "duration": 9}, **sections)
    ways = (-1.2, 0, 0), (-0.4, 0, 0), (-1.2, 0.1, 0), (-1.2, -0.1, 0.1), (-0.6, 1.2, 0)
    events = [[Event(1, "take_over", (1,), way)] for way in ways]
    for run in fly_batch(scenario, [set_up(scenario)] * len(ways), 1, events=events):
        assert run.closest_approach > 0.95
        assert {f.agent for f in run.faults if not f.text.startswith(SIMULATED)} <= {1}


@pytest.mark.parametrize(("times", "flies_on"), [((1, 4, 7), True), ((4, 4, 4), False)])
def test_simulated_bridges_miss_their_lost_peers_as_real_ones_do(times, flies_on):
    events = [{"at": at, "lose": f"d{n}"} for at, n in zip(times, (3, 4, 5), strict=True)]
    points = [[0, 0, 0], [0, 3, 0], [-3, 0, 0], [-3, 3, 0], [-6, 1, 0]]
    sections = {"safety": {"separation": 1}, "sensor": POSES, "leader": {"velocity": [0.3, 0, 0]}}
    formation = {"points": points, "neighbors": {"d2": ["d1"]}}
    scenario = team(points, {"events": events, "duration": 14}, formation=formation, **sections)
    run = simulate(scenario, every=1)
    assert (run.positions[-1, :2, 0] - run.positions[-3, :2, 0] > 0.3).tolist() == [flies_on] * 2


@pytest.mark.parametrize(
    "simulation", [{"duration": 3}, {"duration": 9, "events": [{"at": 1, "stall": "d1"}]}]
)
def test_a_route_that_is_cut_short_is_no_success(simulation, tmp_path, capsys):
    file = tmp_path / "team.yaml"
    file.write_text(json.dumps(spec(TRIANGLE, simulation, leader={"waypoints": [[3, 0, 0]]})))
    assert main(["simulate", str(file)]) == 1
    said = capsys.readouterr().out
    assert said.startswith("formed")
    assert "the route is not finished" in said
    assert run_trials(load_scenario(file), 2).success_rate == 0


def test_two_that_the_guards_have_parted_do_not_rush_back_together():
    rng = np.random.default_rng(3)
    points = [stacked(rng, 7) for _ in range(2)][1]
    safety = {"separation": 0.5, "vertical_separation": 1.25}
    simulation = {**rough("multirotor"), "duration": 8}
    scenario = load_scenario(
        {"formation": {"points": points}, "safety": safety, "simulation": simulation}
    )
    assert not any(
        run.breaches for run in fly_batch(scenario, [set_up(scenario, s) for s in range(40)], 1)
    )
