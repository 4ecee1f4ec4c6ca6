"""The separation as an upright ellipsoid."""

import numpy as np
import pytest

from benchmarks.turning import stacked
from formation_ctrl import InputError, load_scenario, simulate
from formation_ctrl.analysis.review import review
from formation_ctrl.safety.envelope import Envelope
from formation_ctrl.safety.limits import Limits
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.safety.separation import Separation
from formation_ctrl.sim.setup import set_up

TALL = {"separation": 0.4, "vertical_separation": 1.2}
STACKED = {"points": [[0, 0, 1], [0.8, 0, 1], [0, 0.8, 1], [0, 0, 1.45]]}


def warnings_of(**sections):
    scenario = load_scenario(sections)
    return " ".join(review(scenario, set_up(scenario)).warnings)


def test_each_gap_ends_at_a_plane_that_touches_the_ellipsoid():
    nearby = np.random.default_rng(0).normal(size=(1, 30, 3)) * 2
    others = Separation(nearby, 0 * nearby, 0 * nearby[:, 0], Limits(0.4, squash=1 / 3))
    reach = np.linalg.norm(others.normals * [0.4, 0.4, 1.2], axis=2)  # its support function
    assert (others.normals * nearby).sum(axis=2) - reach == pytest.approx(2 * others.gaps)


@pytest.mark.parametrize(("safety", "kept"), [(TALL, True), ({"separation": 0.4}, False)])
def test_a_follower_does_not_pass_through_the_downwash(safety, kept):
    formation = {"points": {"a": [0, 0, 3], "b": [1.5, 0, 2.3], "c": [-1.5, 0, 3]}, "leader": "a"}
    formation["orientation"] = "fixed"
    start = {"a": [0, 0, 3], "b": [-1.5, 0.05, 2.3], "c": [-1.5, 2, 3]}
    simulation = {"start": start, "vehicle": "lag", "duration": 12}
    run = simulate(
        load_scenario({"formation": formation, "safety": safety, "simulation": simulation})
    )
    apart = np.linalg.norm((run.positions[:, 0] - run.positions[:, 1]) / [0.4, 0.4, 1.2], axis=1)
    assert run.succeeded and (apart.min() > 0.95) == kept


@pytest.mark.parametrize("count", [2, 70])
def test_a_breach_is_reported_with_the_true_distance(count):
    envelope = Envelope(Limits(0.4, squash=1 / 3), [f"d{n}" for n in range(count)], Obstacles())
    positions = np.outer(range(count), [0.7, 0.0, 0.0])
    envelope.watch(0.0, positions, np.ones(count, dtype=bool))
    assert not envelope.breaches()
    positions[0] = [0.7, 0.0, 1.0]
    envelope.watch(1.0, positions, np.ones(count, dtype=bool))
    assert envelope.breaches() == (
        "d0 and d1 came within 1 m at 1.0 s, against a separation of 0.4 m, and 1.2 m vertically",
    )


@pytest.mark.parametrize(
    ("formation", "safety", "said"),
    [
        (STACKED, TALL, "0.45 m apart in the shape, .* vertical_separation 1.2"),
        (STACKED, {"vertical_separation": 1}, "goes with safety.separation"),
        (STACKED | {"orientation": "free"}, TALL, "which way is up"),
    ],
)
def test_what_cannot_be_kept_is_refused(formation, safety, said):
    with pytest.raises(InputError, match=said):
        load_scenario({"formation": formation, "safety": safety})


def test_check_warns_of_stacked_multirotors_only():
    rotors, sphere = {"dynamics": {"preset": "crazyflie"}}, {"separation": 0.4}
    said = warnings_of(formation=STACKED, safety=sphere, **rotors)
    assert "d1 is 0.45 m under d4, in its downwash; set safety.vertical_separation" in said
    assert "downwash" not in warnings_of(formation=STACKED, safety=sphere)
    assert "downwash" not in warnings_of(formation=STACKED | {"scale": 3}, safety=sphere, **rotors)


def test_a_shape_that_is_drawn_above_the_ground_forms_above_it():
    kite = {"points": [[2, 0, 2], [0, 1.5, 2], [0, -1.5, 2], [0, 0, 3.5], [-2, 0, 2]]}
    scenario = load_scenario({"formation": kite})
    for setup in (set_up(scenario, seed) for seed in range(20)):
        leader = setup.plan.leader
        assert setup.start[leader, 2] - setup.plan.points[leader, 2] + 2 > 0
    assert "set safety.floor" in warnings_of(formation=kite, vehicles={"profile": "generic"})


def test_two_that_have_just_fled_from_each_other_do_not_both_take_the_other_to_lead():
    rng = np.random.default_rng(10)
    stacked(rng, 4)  # the benchmark draws the later shape first
    scenario = load_scenario(
        {
            "formation": {"points": stacked(rng, 4)},
            "safety": {"separation": 0.5, "vertical_separation": 1.25},
            "simulation": {"vehicle": "multirotor", "noise": 0.02, "delay": 0.1, "duration": 5},
        }
    )
    assert simulate(scenario, seed=4).breaches == ()
