"""One vehicle fails in the offline simulator. benchmarks/faults.py repeats this on many more."""

import json

import numpy as np
import pytest

from formation_ctrl import InputError, load_scenario, simulate
from formation_ctrl.analysis.saved_run import load_run, save_run
from formation_ctrl.cli import main
from formation_ctrl.plugins import SensorModel
from formation_ctrl.sim.faults import SIMULATED

POINTS = np.array([[0, 0, 8], [6, 0, 8], [3, 5, 8], [3, 2, 11], [9, 5, 9]], dtype=float)
ROUGH = {"vehicle": "lag", "noise": 0.02, "delay": 0.1}
POSES = {"kind": "poses"}
GUARDED = {"separation": 2, "floor": 2}


def scenario_of(*events, sensor=POSES, formation=None, simulation=None, **sections):
    simulation = {**ROUGH, "start": POINTS, "duration": 10, "events": events, **(simulation or {})}
    formation = {"points": POINTS, "leader": "d1", **(formation or {})}
    return load_scenario(
        {"formation": formation, "sensor": sensor, "simulation": simulation, **sections}
    )


def noticed(run):
    return {run.names[f.agent]: f for f in run.faults if not f.text.startswith(SIMULATED)}


def moved(run):
    return np.linalg.norm(run.positions - run.positions[0], axis=2).max(axis=0)


class Spoilt(SensorModel):
    measures_own_pose = True

    def __init__(self, spoil):
        self.spoil = spoil

    def measure(self, truth, sample):
        return self.spoil(truth.copy(), sample.time)


@pytest.mark.parametrize("safety", [None, GUARDED], ids=["bare", "guarded"])
@pytest.mark.parametrize("who", ["d1", "d2"])
@pytest.mark.parametrize(
    ("action", "more", "words", "within"),
    [
        ("fall", {}, "drops at", 0.7),
        ("take_over", {"velocity": [0, -0.6, 0]}, "does not follow its commands", 2),
        ("take_over", {"velocity": [0, 0, -0.7]}, "off along z", 2),
        ("jump", {"by": [-5, 0, 0]}, "jumped by", 0.4),
        ("jump", {"by": [0, 0, 0.8]}, "jumped by", 0.4),
    ],
)
def test_a_failed_vehicle_is_named_and_the_rest_stay(action, more, words, within, who, safety):
    run = simulate(scenario_of({"at": 2, action: who, **more}, safety=safety))
    ((name, fault),) = noticed(run).items()
    assert (name, words in fault.text, fault.time < 2 + within) == (who, True, True), fault
    assert np.delete(moved(run), fault.agent).max() < 1.2
    assert run.formed
    assert np.isfinite(run.positions).all()


def test_swapped_bodies_stop_both_where_they_are():
    run = simulate(scenario_of({"at": 2, "swap": ["d2", "d3"]}, safety=GUARDED))
    assert set(noticed(run)) == {"d2", "d3"}
    assert moved(run).max() < 0.2


@pytest.mark.parametrize("who", ["d1", "d3"])
def test_a_frozen_pose_stops_its_vehicle(who):
    run = simulate(scenario_of({"at": 3, "freeze": who}, leader={"velocity": [0, 0.5, 0]}))
    fault = noticed(run)[who]
    assert "frozen" in fault.text
    assert np.linalg.norm(run.positions[-1] - run.positions[30], axis=1)[fault.agent] < 1


@pytest.mark.parametrize(("seconds", "fails"), [(0.3, False), (3, True)])
def test_a_placeholder_is_a_missing_pose_until_it_lasts(seconds, fails):
    def spoil(poses, time):
        poses[2] *= not 2 <= time < 2 + seconds
        return poses

    run = simulate(scenario_of(simulation={"noise": 0}), sensor=Spoilt(spoil))
    assert ["not seen" in fault.text for fault in run.faults] == [True] * fails
    assert moved(run).max() < 0.01


def test_one_wild_pose_is_passed_over():
    def spoil(poses, time):
        poses[0, 1] += 3 * (abs(time - 2) < 0.01)
        return poses

    run = simulate(scenario_of(), sensor=Spoilt(spoil))
    assert not run.faults
    assert moved(run).max() < 0.1


@pytest.mark.parametrize(
    "axes",
    [[[1, 0, 0], [0, 0, 1], [0, -1, 0]], [[0, 1, 0], [1, 0, 0], [0, 0, -1]], 3.28 * np.eye(3)],
    ids=["y up", "north east down", "feet"],
)
def test_wrong_axes_or_units_are_caught_in_the_first_half_metre(axes):
    scenario = scenario_of(simulation={"noise": 0.001}, leader={"velocity": [0, 1, 0]})
    run = simulate(scenario, sensor=Spoilt(lambda poses, _: poses @ np.transpose(axes)))
    assert "axes and units" in noticed(run)["d1"].text
    assert moved(run)[0] < 0.5


def test_a_failed_vehicle_stays_out_until_it_rejoins():
    events = {"at": 1, "jump": "d3", "by": [3, 0, 0]}, {"at": 6, "rejoin": "d3"}
    leader = {"velocity": [-0.3, 0, 0]}
    run = simulate(scenario_of(*events, leader=leader, simulation={"duration": 25}))
    assert np.ptp(run.positions[30:60, 2], axis=0).max() < 0.01
    assert (run.failed[30, 2], run.survivors, run.formed) == (True, 5, True)


def test_the_others_avoid_a_vehicle_where_it_is_and_not_where_it_seems_to_be():
    line = np.array([[0, 0, 8], [4, 0, 8], [8, 0, 8], [2, 4, 8]], dtype=float)
    scenario = scenario_of(
        {"at": 1, "jump": "d2", "by": [0, -30, 0]},
        formation={"points": line, "orientation": "fixed"},
        simulation={"start": line, "duration": 30},
        leader={"velocity": [-0.4, 0, 0]},
        safety=GUARDED,
    )
    run = simulate(scenario)
    assert run.positions[-1, 2, 0] < run.positions[-1, 1, 0]
    assert run.closest_approach > 0.95 * 2


def test_gusts_lost_poses_and_sluggish_vehicles_raise_no_alarm():
    simulation = {"wind": {"gusts": 0.25}, "lag": 0.45, "dropout": 0.3, "duration": 60}
    sensor, leader = {**POSES, "rate": 10}, {"velocity": [0.5, 0, 0]}
    run = simulate(scenario_of(sensor=sensor, simulation=simulation, leader=leader))
    assert (run.faults, len(run.phases)) == ((), 1)
    assert run.errors[100:].mean() > 0.1


@pytest.mark.parametrize("who", ["d2", "d3", "d5"])
@pytest.mark.parametrize("orientation", ["level", "free"])
def test_a_follower_that_stalls_in_sight_is_left_behind(who, orientation):
    run = simulate(
        scenario_of(
            {"at": 3, "stall": who},
            sensor=None,
            formation={"orientation": orientation},
            leader={"velocity": [0, -0.5, 0]},
            simulation={"duration": 45},
        ),
        every=1,
    )
    assert run.errors[-1] < 0.05
    assert sum(moved(run) > 15) == 4


def test_a_dropped_neighbour_is_taken_back_when_it_agrees():
    events = {"at": 1, "stall": "d2"}, {"at": 14, "rejoin": "d2"}
    simulation, leader = {"duration": 40}, {"velocity": [-0.5, 0, 0]}
    run = simulate(scenario_of(*events, sensor=None, simulation=simulation, leader=leader))
    assert not any(1 in watched for watched in run.phase_at(130).neighbors)
    assert run.phases[-1].neighbors == run.phases[0].neighbors
    assert run.formed


@pytest.mark.parametrize("orientation", ["level", "free"])
@pytest.mark.parametrize("who", ["d1", "d2"])
def test_nobody_chases_a_falling_neighbour_without_a_bridge(who, orientation):
    start, formation = POINTS + np.array([0, 0, 20]), {"orientation": orientation}
    event = {"at": 3, "fall": who}
    run = simulate(
        scenario_of(event, sensor=None, formation=formation, simulation={"start": start})
    )
    assert sorted(moved(run))[-2] < (1 if orientation == "level" else 3)
    assert run.positions[-1, :, 2].min() == 0


def test_faults_are_saved_with_the_run(tmp_path):
    scenario = scenario_of({"at": 1, "fall": "d4"}, {"at": 5, "rejoin": "d4"})
    run = simulate(scenario)
    save_run(run, tmp_path / "run.csv")
    saved = load_run(tmp_path / "run.csv", scenario)
    assert [(f.agent, f.text) for f in saved.faults] == [(f.agent, f.text) for f in run.faults]
    assert np.array_equal(saved.failed, run.failed)
    assert saved.errors == pytest.approx(run.errors, abs=1e-5)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"freeze": "d2"}, "add sensor: {kind: poses}"),
        ({"take_over": "d2"}, "take_over needs velocity"),
        ({"fall": "d2", "by": [1, 0, 0]}, "goes with jump only"),
    ],
)
def test_a_bad_event_is_refused(event, message):
    with pytest.raises(InputError, match=message):
        scenario_of({"at": 1, **event}, sensor=None)


def simulated(tmp_path, capsys, *flags, command="simulate", **sections):
    file = tmp_path / "team.yaml"
    file.write_text(json.dumps({"formation": {"points": POINTS.tolist()}, **sections}))
    status = main([command, str(file), *flags])
    return status, "".join(capsys.readouterr())


@pytest.mark.parametrize("count", [3, 70])
def test_the_closest_approach_does_not_depend_on_the_sampling(count):
    points = np.array([[0, 0, 1], [3, 0, 1], [-3, 0, 1], *([0, 5 + 3 * n, 1] for n in range(67))])
    start = points[:count] * [-1, 1, 1] + points[:count, :1] * [0, 0.07, 0]
    scenario = load_scenario(
        {
            "formation": {"points": points[:count], "leader": "d1", "orientation": "fixed"},
            "safety": {"separation": 0.5},
            "simulation": {"start": start, "duration": 10},
        }
    )
    fine, coarse = (simulate(scenario, every=every) for every in (0.05, 10))
    assert coarse.closest_approach == pytest.approx(fine.closest.min())
    assert coarse.closest.min() > coarse.closest_approach + 0.5


def test_a_short_reaction_time_is_warned_of_and_its_breach_is_a_failure(tmp_path, capsys):
    sections = {
        "safety": {"separation": 4, "reaction_time": 0.1},
        "simulation": {"vehicle": "lag", "lag": 0.6, "delay": 0.1, "start": "mirrored"},
    }
    status, output = simulated(tmp_path, capsys, **sections)
    assert status == 1
    assert "warning: safety.reaction_time 0.1 s is shorter than the lag" in output
    assert "against a separation of 4 m" in output
    assert simulated(tmp_path, capsys, "--trials", "2", **sections)[0] == 1


def test_check_allows_real_vehicles_a_lag(tmp_path, capsys):
    sections = {"vehicles": {}, "safety": {"separation": 1, "reaction_time": 0.2}}
    _, output = simulated(tmp_path, capsys, command="check", control={"gain": 30}, **sections)
    assert "reaction_time 0.2 s is shorter than the lag" in output
    assert "the sampled loop" in output


@pytest.mark.parametrize(("wind", "where"), [([0, 0, -3], "under the floor"), ([3, 0, 0], "fence")])
def test_a_flight_that_is_blown_through_a_wall_fails(tmp_path, capsys, wind, where):
    safety = {"floor": 5, "fence": [[-20, -20, 0], [20, 20, 20]]}
    status, output = simulated(tmp_path, capsys, safety=safety, simulation={"wind": wind})
    assert (status, where in output) == (1, True)


def test_a_lone_survivor_is_no_formation(tmp_path, capsys):
    events = [{"at": 1, "lose": ["d2", "d3", "d4"]}, {"at": 1, "stall": "d5"}]
    status, output = simulated(tmp_path, capsys, simulation={"events": events})
    assert status == 1
    assert "only one vehicle is left flying" in output
    assert "fault: d5 at 1.00 s" in output
