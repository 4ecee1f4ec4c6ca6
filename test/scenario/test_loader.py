import re
from dataclasses import astuple
from math import inf
from pathlib import Path

import numpy as np
import pytest

from formation_ctrl import load_scenario
from formation_ctrl.fit import shape_error
from formation_ctrl.scenario.files.examples import config_folder
from formation_ctrl.scenario.schema.keys import KEYS
from formation_ctrl.sim.setup import check_switches, set_up

POINTS = {"a": [0, 0, 0], "b": [2, 0, 0], "c": [1, 2, 0], "d": [1, 1, 2]}
EXAMPLES = [path for path in sorted(config_folder().iterdir()) if path.suffix in (".yaml", ".csv")]


def team(formation=(), **sections):
    return load_scenario({"formation": {"points": POINTS, **dict(formation)}, **sections})


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_every_example_loads_and_can_be_planned(path):
    scenario = load_scenario(path)
    switches = [event for event in scenario.simulation.events if event.switch]
    switches += [step for step in scenario.mission if step.shape]
    assert len(check_switches(scenario, set_up(scenario))) == len(switches)
    assert scenario.notes == ()


def test_a_file_goes_before_an_example_of_its_name(write, monkeypatch):
    assert len(load_scenario("octahedron").names) == 6
    monkeypatch.chdir(write("octahedron", "formation: {points: [[0, 0], [1, 0]]}").parent)
    assert load_scenario("octahedron").names == ("d1", "d2")


def test_the_manual_lists_every_key():
    manual = (Path(__file__).parents[2] / "docs" / "scenario.md").read_text(encoding="utf-8")
    for section, keys in KEYS.items():
        page = manual.split(f"## `{section}`\n")[1].split("\n#")[0]
        assert sorted(re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)) == sorted(keys)


def test_defaults():
    scenario = team()
    simulation = scenario.simulation
    assert astuple(scenario.settings)[:7] == ("normalized", "level", 3, 20, 2, 0.5, 2)
    assert scenario.gains.of(1) == (1.5, 1.5, 1.5)
    assert (simulation.vehicle, simulation.start, simulation.seed) == ("integrator", "random", 0)
    assert (simulation.duration, simulation.tolerance) == (30, 0.05)
    assert not (scenario.leader.moves or scenario.safety.guarded or scenario.interfaces)


def test_defaults_that_follow_from_other_keys():
    assert team(control={"law": "paper"}).shape.orientation == "free"
    slow = team(control={"rate": 1}).settings
    assert (slow.timeout, slow.patience) == (2.5, 5)
    assert team(simulation={"events": [{"at": 100, "lose": "a"}]}).simulation.duration == 130
    assert team({"scale": 100}).simulation.duration > 500
    assert team(leader={"waypoints": [[100, 0, 0]]}).simulation.duration > 200
    assert team(control={"max_speed": 1e-320}).simulation.duration == 86_400
    robots = {"points": [[0, 0], [1, 0]], "dimensions": 2, "orientation": "free"}
    assert team(robots).shape.orientation == "level"


def test_yaml_words_and_numbers_are_names_too(write):
    text = """
        formation:
          points: {7: [0, 0], on: [1e-1, 0], Drone 1: [0, 1.0], null: [1, 1]}
          neighbors: {7: [], on: 7, Drone 1: [on, d7]}
          dimensions: 2.0
          sensing_range: .inf
        control: {law: Paper, gains: {Drone 1: 2, on: [3]}}
        simulation: {events: [{at: 5, rejoin: on}, {at: 3, lose: [on, 7]}]}
    """
    scenario = load_scenario(write("team.yaml", text))
    assert scenario.names == ("d7", "on", "Drone_1", "null")
    assert "'7' is d7, 'Drone 1' is Drone_1" in scenario.notes[0]
    assert (scenario.shape.leader, scenario.shape.neighbors) == (0, {1: (0,), 2: (1, 0)})
    assert (scenario.shape.points[1, 0], scenario.shape.sensing_range) == (0.1, inf)
    assert {agent: scenario.gains.of(agent) for agent in (1, 2)} == {2: (2, 2, 2), 1: (3, 1.5, 1.5)}
    events = [(event.at, event.action, event.agents) for event in scenario.simulation.events]
    assert events == [(3, "lose", (1, 0)), (5, "rejoin", (1,))]


def test_python_values_are_read_like_yaml():
    points = np.arange(6, dtype=np.float32).reshape(2, 3)
    scenario = team({"points": points, "scale": np.int64(2)}, safety={"assign": True})
    assert scenario.shape.points.tolist() == (2 * points).tolist()
    assert scenario.safety.assign


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("safety:\n  separation:", "line 3: safety.separation: is empty, so it counts as absent"),
        ("simulation: {lag: 1}", "simulation.lag: has no effect without vehicle: lag"),
        ("vehicles: {profile: mavros}", "taken to share one origin"),
        ("vehicles: {origins: {a: [1, 0], c: [0, 1]}}", "none is given for b, d, whose positions"),
    ],
)
def test_what_is_assumed_is_said(write, text, note):
    (said,) = load_scenario(write("team.yaml", f"formation: {{points: {POINTS}}}\n{text}")).notes
    assert note in said


def test_a_rounded_line_is_taken_as_straight():
    scenario = team({"points": [[0, 0], [0.87, 0.5], [1.73, 1]]})
    assert np.linalg.matrix_rank(np.diff(scenario.shape.points, axis=0), tol=1e-9) == 1
    assert "taken as a straight line" in scenario.notes[0]


def test_a_start_file_is_matched_by_name_or_else_by_row(write):
    named = write("named.csv", "name,x,y\nd,4,0\nc,3,0\nspare,9,9\nb,2,0\na,1,0\n")
    assert team(simulation={"start": named}).simulation.start[:, 0].tolist() == [1, 2, 3, 4]
    scenario = team(simulation={"start": write("bare.csv", "x,y\n4,0\n3,0\n2,0\n2,0\n")})
    assert scenario.simulation.start[:, 0].tolist() == [4, 3, 2, 2]
    assert "rows are taken in order" in scenario.notes[0]


def test_a_later_shape_is_matched_by_name_and_its_files_are_known(write):
    table = write("next.csv", "name,x,y\nb,5,0\na,0,0\n")
    later = write("next.yaml", "formation: {file: next.csv, scale: 2, leader: b}")
    text = "formation: {points: {a: [0, 0], b: [1, 0]}, sensing_range: 12}\n"
    path = write("team.yaml", text + "simulation: {events: [{at: 1, switch: next.yaml}]}")
    scenario = load_scenario(path)
    shape = scenario.simulation.events[0].switch.shape
    assert (shape.points[:, 0].tolist(), shape.leader, shape.sensing_range) == ([0, 10], 1, 12)
    assert set(scenario.files) == {path, later, table}


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_distances_give_their_shape_in_any_key_order(seed, dimensions):
    rng = np.random.default_rng(seed)
    points = np.zeros((12, 3))
    points[1:3] = [[2, 0, 0], [1, 2, 0]]
    points[3:, :dimensions] = 4 * rng.random((9, dimensions))
    distances, signs = {}, {}
    for agent in rng.permutation(range(1, 12)):
        watched = rng.permutation(agent)[:dimensions]
        lengths = np.linalg.norm(points[watched] - points[agent], axis=1)
        distances[f"d{agent + 1}"] = {f"d{o + 1}": d for o, d in zip(watched, lengths, strict=True)}
        if agent > 2:
            first, *rest = points[[*sorted(watched), agent], :dimensions]
            signs[f"d{agent + 1}"] = np.sign(np.linalg.det(rest - first))
    formation = {"distances": distances, "volume_signs": signs, "dimensions": dimensions}
    shape = load_scenario({"formation": formation}).shape
    expected = points[[int(name[1:]) - 1 for name in shape.names]]
    assert shape_error(expected, shape.points, "fixed") < 1e-6


def test_signs_that_go_against_the_order_of_the_keys_are_noted():
    base = {"a": 1, "b": 1, "c": 1}
    distances = {"b": {"a": 1}, "c": {"a": 1, "b": 1}, "e": base, "d": base}
    distances["f"] = {"a": 1, "e": 1.5, "d": 1.5}
    formation = {"distances": distances, "volume_signs": {"d": 1, "e": -1, "f": 1}}
    assert (
        "the sign of f is for the order a, d, e" in load_scenario({"formation": formation}).notes[0]
    )


def test_a_fence_may_have_no_top_and_a_floor_raises_its_bottom():
    safety = team(safety={"fence": [[-5, -6], [5, 6]], "floor": 1}).safety
    assert (safety.low, safety.high) == ((-5, -6, 1), (5, 6, inf))


def test_vehicles_are_overridden_for_all_or_one_by_one():
    vehicles = {
        "profile": "ardupilot_dds",
        "ids": {"a": 11, "b": 12.0, "c": 13, "d": 14},
        "origins": {name: [at, 0, 0, 1.5] for at, name in enumerate(POINTS)},
        "pose_topic": {"c": "/mocap/{a}"},
        "command_type": "twist",
    }
    _, second, third, _ = team(vehicles=vehicles).interfaces
    assert (second.pose_topic, third.pose_topic) == ("/ap/v12/pose/filtered", "/mocap/c")
    assert (third.command_type, third.origin) == ("Twist", (2, 0, 0, 1.5))
    copter = team(vehicles={"profile": "mavros", "autopilot": "ardupilot", "origins": "gps"})
    assert (copter.interfaces[0].idle, copter.interfaces[0].use_gps) == ("silent", True)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_start_keeps_the_separation_and_the_fence(seed):
    safety = {"separation": 1, "fence": [[10, 10, 1], [14, 14, 4]]}
    start = set_up(team(safety=safety), seed).start
    assert ((start >= [10, 10, 1]) & (start <= [14, 14, 4])).all()
    assert np.linalg.norm(start[:, None] - start, axis=2)[np.triu_indices(4, 1)].min() >= 1


def test_the_second_shape_on_the_crazyflie_page_suits_its_example(tmp_path):
    page = (Path(__file__).parents[2] / "docs/stacks/crazyswarm2_sim.md").read_text("utf-8")
    (tmp_path / "stacked.yaml").write_text(re.search(r"```yaml\n(formation:.*?)```", page, re.S)[1])
    example = (config_folder() / "crazyswarm2_sim.yaml").read_text("utf-8")
    team = tmp_path / "team.yaml"
    team.write_text(example.replace("- form\n", "- form\n  - switch: stacked.yaml\n"))
    assert len(load_scenario(team).mission) == 5
