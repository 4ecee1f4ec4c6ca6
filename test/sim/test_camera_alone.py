"""Teams whose guards have nothing but the forward camera."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.sensors import wedge
from benchmarks.shapes import grid
from formation_ctrl import load_scenario
from formation_ctrl.analysis.review import review
from formation_ctrl.control.command import Command
from formation_ctrl.safety.guard import Guard
from formation_ctrl.safety.limits import Limits
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Vec

ALONE = {"kind": "camera", "alone": True}


def flights(task, count):
    scenario = load_scenario(task)
    setup = set_up(scenario)
    return fly_batch(scenario, [replace(setup, seed=seed) for seed in range(count)], 1.0)


def test_a_guard_keeps_to_its_half_of_the_gap_to_one_that_it_has_just_seen_creeps_and_forgets():
    guard, flown = Guard(Limits(separation=0.5, reaction_time=0.2), 1.0, 0.0, sighted=2), [0.0]
    for now in 0.05 * np.arange(1, 360):
        other = [-1.5, 0.0, 0.0] if now < 1 else [np.nan] * 3
        guard.receive_sightings(np.array([[[np.nan] * 3, other]]), 0.0, now)
        guard.receive_command(Command(Vec(-0.5 * (now > 1.5), 0.0, 0.0), True), now)
        flown.append(flown[-1] - 0.05 * guard.step(now).velocity.x[0])
    assert 0.3 < flown[55] < 0.55
    assert flown[240] - flown[220] < 0.1
    assert flown[-1] - flown[-21] == pytest.approx(0.5)


def test_a_wedge_flies_a_mission_from_a_tight_grid_and_keeps_apart():
    task = {
        "formation": {"points": wedge(9, 1.5, np.pi / 6)},
        "sensor": ALONE,
        "safety": {"separation": 0.5, "assign": True},
        "mission": [{"take_off": 1}, "form", {"go": [[4, 0, 1]]}, "land"],
        "simulation": {"vehicle": "lag", "delay": 0.1, "tolerance": 0.15, "start": grid(3, 3, 1)},
    }
    runs = flights(task, 4)
    assert [run.unfinished for run in runs] == [""] * 4
    assert min(run.closest_approach for run in runs) > 0.3


def test_a_follower_steps_aside_to_see_a_neighbour_behind_the_leader():
    task = {
        "formation": {"points": wedge(3, 1.5, np.pi / 6), "leader": "d1"},
        "sensor": {"kind": "camera"},
        "simulation": {
            "vehicle": "lag",
            "delay": 0.1,
            "start": [[0, 0, 0], [-1.5, 0, 0], [1.5, 0, 0]],
            "duration": 25,
            "tolerance": 0.15,
        },
    }
    assert all(run.formed for run in flights(task, 4))


@pytest.mark.parametrize(
    ("sections", "warning"),
    [
        ({"sensor": {"kind": "camera"}}, "nothing keeps the vehicles apart"),
        ({"sensor": ALONE, "safety": {"separation": 0.5}}, "too slow to catch up"),
        ({"sensor": {"kind": "camera"}, "safety": {"separation": 0.5}}, ""),
        ({"sensor": ALONE, "simulation": {"start": wedge(3, 2)}}, ""),
    ],
)
def test_check_warns_of_a_team_that_sets_off_unformed_without_all_round_guards(sections, warning):
    task = {"formation": {"points": wedge(3, 2)}, "leader": {"velocity": [0.3, 0, 0]}}
    scenario = load_scenario(task | sections)
    said = [text for text in review(scenario, set_up(scenario)).warnings if "sets off" in text]
    assert [warning in text for text in said] == [True] * bool(warning)
