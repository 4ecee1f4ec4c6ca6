"""Whole flights in the offline simulation."""

import json

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from formation_ctrl import InputError, load_scenario, run_trials, simulate
from formation_ctrl.analysis.review import review
from formation_ctrl.cli import main
from formation_ctrl.mission.spots import spot_gap, spread
from formation_ctrl.sim.setup import set_up

TOWER = {"d1": [0, 0, 0], "d2": [1.2, 0, 0], "d3": [0, 0, 1], "d4": [0, 0, 2]}
STANDS = [[0, 0, 0], [1.2, 0, 0], [0, 1, 0], [-1, 0, 0]]
TRIP = [{"take_off": 0.8}, {"go": [1, 0, 0.8]}, "land"]


def task(mission=TRIP, events=(), safety=None, simulation=None, **sections):
    return {
        "formation": {"points": TOWER, "leader": "d1"},
        "control": {"rate": 10},
        "dynamics": {"preset": "crazyflie"},
        "sensor": {"kind": "poses"},
        "safety": {"separation": 0.5, "floor": 0.4, **(safety or {})},
        "simulation": {"start": STANDS, "noise": 0.003, "events": events, **(simulation or {})},
        "mission": mission,
        **sections,
    }


def fly(*arguments, **sections):
    return simulate(load_scenario(task(*arguments, **sections)))


def began(run, words):
    return run.times.searchsorted(next(time for time, text in run.steps if text.startswith(words)))


def assert_down(run, agents=slice(None)):
    assert run.positions[-1, agents, 2] == pytest.approx(0, abs=1e-6)
    assert run.breaches == ()


@pytest.mark.parametrize("sensor", ["ideal", "poses"])
def test_a_tower_takes_off_forms_travels_spreads_out_and_lands(sensor):
    run = fly(sensor={"kind": sensor}, simulation={"wind": [0.1, 0, 0]})
    assert (run.succeeded, run.unfinished) == (True, "")
    assert run.positions[began(run, "go"), :, 2] == pytest.approx(0.8, abs=0.1)
    landing = run.positions[began(run, "land") :]
    assert landing[0, 0] == pytest.approx([1, 0, 0.8], abs=0.1)
    assert landing[0, :, 2] == pytest.approx([0.8, 0.8, 1.8, 2.8], abs=0.1)
    assert run.errors[began(run, "land")] < 0.1
    assert -np.diff(landing[..., 2], axis=0).min() / 0.1 < 1.0
    assert pdist(landing[-1]).min() > 0.7
    assert_down(run)


@pytest.mark.parametrize(
    "event",
    [{"stall": "d1"}, {"freeze": "d1"}, {"jump": "d1", "by": [0, 0, 3]}, {"fall": "d1"}],
    ids=lambda event: next(iter(event)),
)
def test_without_its_leader_the_team_lands_and_so_does_the_leader(event):
    run = fly([TRIP[0], {"go": [9, 0, 0.8]}, "land"], [{"at": 14, **event}])
    assert run.unfinished.startswith("go to 9 0 0.8: d1 has dropped out")
    assert "in the air" not in run.unfinished
    assert_down(run)


def test_a_follower_that_drops_out_is_left_behind_and_landed_at_the_end():
    run = fly([TRIP[0], {"go": [3, 0, 0.8]}, "land"], [{"at": 11, "stall": "d4"}])
    assert run.succeeded
    assert any(text.startswith("d4 has dropped out") for _, text in run.steps)
    assert run.positions[-1, 0, 0] == pytest.approx(3, abs=0.7)
    assert_down(run)


def test_a_vehicle_that_does_not_come_down_is_named():
    run = fly(events=[{"at": 10, "take_over": "d4", "velocity": [0, 0, 0.5]}])
    assert run.unfinished == "land: d4 may still be in the air; land by hand"
    assert_down(run, slice(3))


def test_a_step_that_cannot_finish_says_why_and_lands():
    run = fly(["take_off", "form", "land"], control={"rate": 10, "gain": 0.01, "motion_gain": 0})
    assert run.unfinished.startswith("form: the shape error is")
    assert_down(run)


def test_a_team_takes_off_again_after_it_has_landed():
    run = fly([{"take_off": 0.6}, "land", {"wait": 1}, {"take_off": 1.2}, "land"])
    assert run.succeeded
    assert run.positions[began(run, "wait"), :, 2] == pytest.approx(0)
    assert run.positions[..., 2].max(axis=0) == pytest.approx(1.2, abs=0.15)


def test_one_that_falls_silent_on_the_ground_is_not_left_behind_by_the_next_take_off():
    steps = [{"take_off": 0.6}, "land", {"wait": 20}, {"take_off": 0.6}, "land"]
    run = fly(steps, [{"at": 25, "lose": "d3"}])
    assert run.unfinished == "take off by 0.6 m: d3 has dropped out: it is silent"
    assert np.nanmax(run.positions[began(run, "wait") :, :, 2]) == 0


def test_the_leader_holds_its_place_against_the_wind():
    run = fly([TRIP[0], "form", {"wait": 20}], simulation={"wind": [0.15, 0, 0]})
    assert np.ptp(run.positions[-100:, 0], axis=0).max() < 0.03


def test_a_duration_that_cuts_the_mission_short_is_a_failure(tmp_path, capsys):
    (file := tmp_path / "m.yaml").write_text(json.dumps(task()))
    assert main(["simulate", str(file), "--duration", "2", "--json"]) == 1
    assert "simulation.duration is over" in json.loads(capsys.readouterr().out)["unfinished"]


def test_each_trial_of_a_batch_ends_as_it_would_alone():
    scenario = load_scenario(task(["take_off", "form"], simulation={"start": "random"}))
    times = run_trials(scenario, 3).times_to_form
    assert np.ptp(times) > 0
    assert times.tolist() == [simulate(scenario, seed=seed).times[-1] for seed in range(3)]


def test_the_example_is_done(capsys):
    assert main(["simulate", "mission"]) == 0
    assert capsys.readouterr().out.startswith("mission done")


@pytest.mark.parametrize("seed", range(20))
def test_spots_are_apart_within_the_fence_and_clear_of_obstacles_and_wrecks(seed):
    rng, box = np.random.default_rng(seed), {"box": [[0.5, -1, 0], [1.5, 1, 0.5]]}
    scenario = load_scenario(task(safety={"fence": [[-4, -1.5, 0], [4, 4, 9]]}, obstacles=[box]))
    positions, wreck = rng.uniform([-1, -1, 1], [1.5, 1, 3], (9, 3)), np.arange(9) == 0
    spots = spread(scenario, positions, np.zeros(9), wreck, 0.5 * wreck)
    assert (spots[0].tolist(), spots[:, 2].tolist()) == (positions[0].tolist(), [*positions[:, 2]])
    assert pdist(spots[:, :2]).min() > spot_gap(scenario) - 1e-6
    assert np.linalg.norm(spots[1:, :2] - spots[0, :2], axis=1).min() > spot_gap(scenario) + 0.499
    assert spots[:, 1].min() > -1.5
    assert scenario.obstacles.distances(spots[1:] * [1, 1, 0]).min() > 0.25


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([{"take_off": 0.2}], "mission[0], take off by 0.2 m: it ends under safety.floor"),
        ([{"take_off": 5}], "above the fence's top"),
        (["take_off", {"go": [[1, 0, 1], [9, 0, 1]]}], "at waypoint 2, the leader is outside"),
        (["take_off", {"go": [1, 0, 0.3]}], "z = 0.3 m, which is under the floor"),
        (["take_off", {"go": [1, 0, 2.5]}], "reaches up to z = 4.5 m"),
        (["take_off", {"go": [3, 3, 1]}], "within the clearance of an obstacle"),
        (["take_off", {"go": [2, -2, 1]}], None),
    ],
)
def test_check_reads_every_step_against_the_bounds(steps, words):
    fence, pole = {"fence": [[-4, -4, 0], [4, 4, 4]]}, {"cylinder": [3, 3], "radius": 0.2}
    scenario = load_scenario(task([*steps, "land"], safety=fence, obstacles=[pole]))
    found = [text for text in review(scenario, set_up(scenario)).warnings if "mission" in text]
    assert words in found[0] if words else found == []


@pytest.mark.parametrize(
    ("mission", "words"),
    [
        ("take_off", "is not a list"),
        (["takeoff"], "did you mean take_off"),
        (["take_off", "go"], "go needs a value"),
        (["take_off", {"go": [1, 2]}], "has no height"),
        ([{"take_off": -1}], r"mission\[0\].take_off"),
        ([{"take_off": 1, "wait": 2}], "needs one step"),
        ([{"land": 2}], "takes no value"),
        (["take_off", "form", "take_off"], r"mission\[2\]: the team is in the air"),
        (["take_off", "land", "form"], "has landed by then"),
        ([{"switch": "absent.csv"}], "absent.csv"),
    ],
)
def test_a_bad_mission_is_refused_with_its_cause(mission, words):
    with pytest.raises(InputError, match=words):
        load_scenario(task(mission))
