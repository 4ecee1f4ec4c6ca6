"""The warnings and the noise gain, held against what the simulator does."""

import itertools
import re

import numpy as np
import pytest

from formation_ctrl import load_scenario, simulate
from formation_ctrl.analysis.noise import noise_gain
from formation_ctrl.analysis.review import review
from formation_ctrl.control.stability import fastest_stable_rate
from formation_ctrl.sim.setup import set_up

POINTS = [[0, 0, 0], [1, 0, 0], [0.5, 0.9, 0], [0.5, 0.3, 0.8]]
LADDER = {"points": list(itertools.product(range(2), range(16), [0])), "sensing_range": 1.5}
SLUGGISH = {"vehicle": "lag", "delay": 0.1}


def team(formation=(), **sections):
    return load_scenario({"formation": {"points": POINTS, **dict(formation)}, **sections})


def reviewed(scenario):
    return review(scenario, set_up(scenario))


def steady_error(scenario):
    errors = simulate(scenario, every=0.25).errors
    return np.sqrt(np.mean(errors[len(errors) // 2 :] ** 2))


def test_the_margins_that_have_a_formula():
    assert fastest_stable_rate(0.05, 0, 0, 0) == pytest.approx(2 / 0.05, rel=0.01)
    assert fastest_stable_rate(0.001, 0, 0.2, 0) == pytest.approx(np.pi / 2 / 0.2, rel=0.01)
    assert fastest_stable_rate(0.01, 0.5, 0, 3) == 0  # it learns faster than the vehicle follows


@pytest.mark.parametrize(
    ("control", "simulation", "stable"),
    [
        ({"gain": 30}, {}, True),
        ({"gain": 45}, {}, False),
        ({"gain": 4}, {"delay": 0.2}, True),
        ({"gain": 7}, {"delay": 0.2}, False),
        ({"gain": 3}, SLUGGISH, True),
        ({"gain": 6}, SLUGGISH, False),
        ({"gain": 5}, {**SLUGGISH, "dropout": 0.6}, False),
        ({"motion_gain": 50}, SLUGGISH, False),
        ({"law": "paper", "gain": 20}, {}, True),
        ({"law": "paper", "gain": 60}, {}, False),
    ],
)
def test_a_team_settles_exactly_when_its_loop_is_called_stable(control, simulation, stable):
    scenario = team(control=control, simulation=simulation)
    found = reviewed(scenario)
    assert found.stable == stable
    assert any("is unstable" in warning for warning in found.warnings) != stable
    assert (steady_error(scenario) < 1e-3) == stable


@pytest.mark.parametrize(
    ("formation", "law", "gain", "simulation", "fault"),
    [
        ({}, "normalized", 100, SLUGGISH, "is unstable"),
        ({}, "normalized", 30, {}, "will ring"),
        ({"scale": 8}, "paper", 1, {}, "is unstable"),
        (LADDER, "normalized", 3, SLUGGISH, "swings grow along a graph"),
    ],
)
def test_the_gain_that_is_advised_is_a_cure(formation, law, gain, simulation, fault):
    def with_gain(gain):
        return team(formation, control={"law": law, "gain": gain}, simulation=simulation)

    (warning,) = reviewed(with_gain(gain)).warnings
    assert fault in warning
    cured = with_gain(gain * float(re.search(r"multiply control.gain by ([\d.]+)", warning)[1]))
    assert reviewed(cured).warnings == []
    assert simulate(cured, every=10).formed


@pytest.mark.parametrize(
    ("sections", "warning"),
    [
        ({"control": {"gains": {"d2": 90, "d3": 90}}}, r"multiply control.gains.d[23] by"),
        ({"control": {"motion_gain": 50}, "simulation": SLUGGISH}, "lower control.motion_gain"),
        ({"control": {"gain": 0.1}}, "corrects at only 0.1/s, too slowly for a flight of 30 s"),
        ({"formation": {"scale": 0.1}, "control": {"law": "paper"}}, "slowly.*law: normalized"),
        (
            {"formation": {"points": [[x, 0] for x in range(5)]}, "control": {"law": "paper"}},
            "2 of the agents, .* fly the normalized law",
        ),
        (
            {"formation": {"leader": "d2"}, "control": {"gains": {"d2": 1}}},
            "gains.d2 has no effect",
        ),
        (
            {"simulation": {"duration": 9, "events": [{"at": 10, "lose": "d1"}]}},
            "ends at 9 s, before the event at 10 s",
        ),
        ({"simulation": {"dropout": 0.9}}, "stale 31% of the time"),
        (
            {"leader": {"waypoints": [[0, 0, 2], [0, 0, -1]]}, "safety": {"floor": 0}},
            r"waypoints\[1\] is under the floor",
        ),
        ({"vehicles": {}}, "nothing keeps these vehicles apart"),
        (
            {"leader": {"velocity": [1, 0, 0]}, "safety": {"separation": 0.9}},
            "the guards may hold the team",
        ),
        (
            {"simulation": {"start": [[0, 0, 0]] * 4}, "safety": {"separation": 0.5}},
            "start 0 m apart",
        ),
        ({"simulation": {"start": POINTS}, "safety": {"floor": 0.5}}, "d1 starts under the floor"),
    ],
)
def test_each_trouble_gets_one_warning(sections, warning):
    (said,) = reviewed(team(**sections)).warnings
    assert re.search(warning, said)


def test_a_later_shape_is_reviewed_too(tmp_path):
    (tmp_path / "large.yaml").write_text(f"formation: {{points: {POINTS}, scale: 10}}")
    events = [{"at": 5, "switch": tmp_path / "large.yaml"}]
    found = reviewed(team(control={"law": "paper"}, simulation={"events": events}))
    assert found.warnings[0].startswith("after the switch to large.yaml, the sampled loop is unst")


def test_a_floor_is_nothing_to_ground_robots():
    robots = {"points": [[0, 0], [1, 0]], "dimensions": 2}
    assert reviewed(team(robots, safety={"floor": 1})).warnings == []


@pytest.mark.parametrize(
    ("formation", "control", "simulation"),
    [
        ({}, {}, {}),
        ({"orientation": "free"}, {}, {**SLUGGISH, "dropout": 0.4}),
        ({}, {"law": "paper"}, {}),
        ({}, {"rate": 100, "gain": 2}, {"duration": 20}),
        ({**LADDER, "points": LADDER["points"][:4] + LADDER["points"][16:20]}, {}, SLUGGISH),
    ],
)
def test_the_noise_gain_predicts_the_steady_error(formation, control, simulation):
    simulation = {"noise": 0.02, "duration": 60, **simulation}
    scenario = team(formation, control=control, simulation=simulation)
    predicted = 0.02 * noise_gain(scenario, set_up(scenario))
    assert steady_error(scenario) == pytest.approx(predicted, rel=0.3)
