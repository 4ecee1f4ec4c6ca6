"""Turning, and changing shape on the move. benchmarks/turning.py flies many more."""

import json

import numpy as np
import pytest

from benchmarks.turning import along, circle
from formation_ctrl import InputError, load_scenario, simulate
from formation_ctrl.analysis.history import History
from formation_ctrl.analysis.review import review
from formation_ctrl.control.morph import Morph, MorphingArray
from formation_ctrl.fit import heading_of_fit
from formation_ctrl.planning.named_shapes import named_shape
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import wrapped

VEE = named_shape("vee", 5, 1.5, 2.0)
TOWER = np.array([[0, 0, 1], [0, 0, 2.2], [1.5, 0, 1], [0, 1.5, 1]])  # d3 has the first bearing


def spec(points=VEE, simulation=None, **sections):
    simulation = {"vehicle": "lag", "noise": 0.005, "start": points, **(simulation or {})}
    formation = {"points": points, "leader": "d1", **sections.pop("formation", {})}
    return {"formation": formation, "control": {"rate": 10}, "simulation": simulation, **sections}


def fly(*arguments, **sections):
    return simulate(load_scenario(spec(*arguments, **sections)))


def degrees(run, sample=-1):
    points = run.phase_at(sample % len(run.times)).points
    return np.degrees(heading_of_fit(points, run.positions[sample]))


def speeds(run):
    return np.linalg.norm(run.positions[10:] - run.positions[:-10], axis=2)


def shape_file(folder, points, **sections):
    path = folder / "next.yaml"
    path.write_text(json.dumps({"formation": {"points": np.asarray(points).tolist()}, **sections}))
    return path


def test_a_vee_points_along_a_circle():
    error, peak, off, speed = along(VEE, circle()[:75], "lag", 2)
    assert error < 0.1 and peak < 0.35 and off < 10 and speed > 0.95


@pytest.mark.parametrize(("heading", "wanted"), [("route", -135), ("steered", 0), (None, 0)])
def test_only_route_points_the_team_along_its_way(heading, wanted):
    leader = {"velocity": [-0.5, -0.5, 0], "heading": heading}
    run = fly(leader=leader, sensor={"kind": "poses"}, simulation={"duration": 25})
    assert degrees(run) == pytest.approx(wanted, abs=5)
    assert run.succeeded and not run.faults


@pytest.mark.parametrize(("points", "angle"), [(VEE, -90), (TOWER, 400)])
def test_a_mission_turns_by_its_angle_within_the_speed_limit(points, angle):
    neighbors = {"d2": ["d1"], "d3": ["d1", "d2"]}
    run = fly(points, formation={"neighbors": neighbors}, mission=[{"turn_deg": angle}])
    turned = wrapped(np.diff(heading_of_fit(points, run.positions))).sum()
    assert np.degrees(turned) == pytest.approx(angle, abs=4)
    assert run.succeeded and run.errors.max() < 0.2 and speeds(run).max() < 1.95


def test_a_team_draws_together_and_opens_out_without_a_stop():
    first, second, third = ({"go": [x, 0, 2]} for x in (3, 5, 14))
    mission = [first, {"scale": 0.5}, second, {"scale": 1}, third]
    run = fly(mission=mission, leader={"speed": 0.8}, safety={"separation": 0.3})
    x, width = run.positions[:, 0, 0], np.ptp(run.positions[..., 1], axis=1)
    assert width[(x > 5).argmax()] < 0.55 * width[0]
    assert speeds(run)[(x[:-10] > 1) & (x[:-10] < 12), 0].min() > 0.25
    assert width[-1] == pytest.approx(width[0], abs=0.1)
    assert run.succeeded and run.errors.max() < 0.25


@pytest.mark.parametrize("heading", ["hold", "route"])
def test_a_switch_on_the_move_is_gradual_and_keeps_the_heading(tmp_path, heading):
    ring = shape_file(tmp_path, named_shape("ring", 5, 1.5, 2.0), safety={"assign": True})
    simulation = {"duration": 22, "events": [{"at": 8, "switch": ring}]}
    leader = {"velocity": [0.5, 0, 0], "heading": heading}
    run = simulate(scenario := load_scenario(spec(simulation=simulation, leader=leader)))
    assert len(run.phases) > 20 and run.phases[0].neighbors == run.phases[-1].neighbors
    assert History(run, scenario).changes().switch.tolist() == [81]
    assert run.errors[60:].max() < 0.2 and abs(degrees(run)) < 5
    assert run.succeeded


def test_a_switch_whose_ways_cross_is_made_at_once_and_keeps_the_heading_too(tmp_path):
    swapped = shape_file(tmp_path, VEE[[0, 2, 1, 4, 3]])
    run = fly(mission=[{"turn_deg": 60}, {"switch": swapped}], safety={"separation": 0.4})
    assert len(run.phases) == 2 and run.succeeded
    assert degrees(run) == pytest.approx(60, abs=6)


def test_a_morph_starts_and_ends_at_rest_and_can_be_overtaken():
    morph, times = Morph(), np.linspace(1, 5, 401)
    morph.begin(1.0, 4.0)
    shares = np.array([morph.share(time) for time in times])
    assert (shares[0], shares[-1], morph.share(0.0)) == (0, 1, 1)
    assert np.gradient(shares, times) == pytest.approx([*map(morph.rate, times)], abs=1e-4)
    values = MorphingArray(np.zeros(1))
    values.change(np.ones(1), 0.0, 2.0)
    values.change(np.full(1, 3.0), 1.0, 2.0)
    assert [values.at(time)[0] for time in (1.0, 2.0, 3.0)] == [0.5, 1.75, 3.0]


@pytest.mark.parametrize(
    ("sections", "said"),
    [
        ({"leader": {"heading": "hold"}, "mission": [{"turn_deg": 9}]}, "write steered"),
        ({"leader": {"heading": "route"}, "formation": {"orientation": "fixed"}}, "level"),
        ({"leader": {"heading": "north"}}, "route"),
        ({"mission": [{"scale": 0.2}], "safety": {"separation": 0.5}}, r"mission\[0\].* 0.3 m"),
        ({"mission": [{"scale": 0}]}, "scale"),
        ({"mission": ["turn_deg"]}, "needs a value"),
    ],
)
def test_what_cannot_be_flown_is_refused(sections, said):
    with pytest.raises(InputError, match=said):
        load_scenario(spec(**sections))


@pytest.mark.parametrize(
    ("points", "sections", "said"),
    [
        (VEE, {"leader": {"waypoints": circle(), "speed": 1}}, ""),
        (VEE, {"leader": {"waypoints": circle() / 4, "speed": 1}}, "in the route's bends"),
        (TOWER[:2], {}, "column"),
        (VEE, {"sensor": {"kind": "camera"}}, "cameras"),
        (named_shape("line", 12, 1.5, 2), {"formation": {"sensing_range": 3.1}}, "chain of 11"),
    ],
)
def test_check_warns_where_a_team_cannot_turn(points, sections, said):
    leader = {**sections.pop("leader", {}), "heading": "route"}
    scenario = load_scenario(spec(points, leader=leader, **sections))
    found = [text for text in review(scenario, set_up(scenario)).warnings if "turn" in text]
    assert said in found[0] if said else not found
