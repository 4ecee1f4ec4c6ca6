"""Missions with each trouble of the ground, in one batch for each kind of vehicle."""

import numpy as np
import pytest

from benchmarks.troubles import Trouble, TroubledLoop
from formation_ctrl import load_scenario, simulate

CEILING = 2.4
TROUBLES = {
    "flip": Trouble("flip", 1),
    "no_lift": Trouble("no_lift", 1),
    "flat_height": Trouble("flat_height"),
    "stuck_height": Trouble("stuck_height", 1, at=1.7),
    "held_up": Trouble("held_up", 1, 0.3),
    "slope": Trouble("slope", size=0.1),
    "pad": Trouble("pad", 1, 0.6),
    "bounce": Trouble("bounce", 1, 0.4),
    "updraft": Trouble("updraft", 1, 0.5),
    "restart": Trouble("restart", 1),
    "arming": Trouble("arming", 1),
    "drift": Trouble("drift", 1, 1.8),
    "sag": Trouble("sag", 1, 3.0, at=3.0),
    "empty": Trouble("empty", 1, at=1.0),
}


def task(preset, mission, **simulation):
    return load_scenario(
        {
            "formation": {"points": {"d1": [0, 0, 0], "d2": [2, 0, 0], "d3": [0, 2, 0]}},
            "control": {"rate": 10},
            "dynamics": {"preset": preset},
            "sensor": {"kind": "poses"},
            "safety": {
                "separation": 0.6,
                "fence": [[-9, -9, 0], [9, 9, CEILING + mission[0]["take_off"] - 1]],
                "terrain": 0.3,
            },
            "simulation": {"start": [[0, 0, 0], [2, 0, 0], [0, 2, 0]], "noise": 0.005} | simulation,
            "mission": mission,
        }
    )


def flown(preset):
    """By trouble: why the mission failed, the heights over the ground, the highest, and more."""
    scenario = task(preset, [{"take_off": 1}, "form", {"go": [3, 0, 1.2]}, "land"])
    loop = TroubledLoop(scenario, range(len(TROUBLES)), list(TROUBLES.values()))
    missions, highest = loop.missions.missions, np.zeros(3 * len(TROUBLES))
    while any(mission.doing for mission in missions):
        loop.step()
        highest = np.maximum(highest, loop.world.positions[:, 2])
    columns = loop.world.positions[:, 2] - loop.soil, highest, loop.driven
    by_team = zip(missions, *(column.reshape(-1, 3) for column in columns), strict=True)
    return {kind: (m.failure, *rest) for kind, (m, *rest) in zip(TROUBLES, by_team, strict=True)}


@pytest.mark.parametrize("preset", ["crazyflie", "px4"])
def test_each_trouble_ends_as_it_should(preset):
    failures = {
        "flip": "d2 turned over",
        "no_lift": "d2 has dropped out: its take-off failed: told to climb",
        "flat_height": "d1, d2, d3 could not be seen to land",
        "stuck_height": "d2 has dropped out",
        "held_up": "land: d2 could not be seen to land: it stays 0.6 m above the ground",
        "restart": "take off by 1 m: d2: its pose has returned to zero",
        "empty": "the battery of d2 is low",
    }
    outcomes = flown(preset)
    for kind, (failure, heights, highest, _) in outcomes.items():
        assert failures[kind] in failure if kind in failures else not failure, (kind, failure)
        assert heights == pytest.approx([0, 0.6 * (kind == "held_up"), 0], abs=1e-3), kind
        assert highest.max() < CEILING, kind
    assert outcomes["flip"][3].max() < 0.6
    assert 1.5 < outcomes["no_lift"][3].max() < 3.5
    assert outcomes["restart"][2].max() == 0
    for kind in ("arming", "drift"):
        assert outcomes[kind][2] == pytest.approx(1.2, abs=0.2)


def test_a_wait_on_the_ground_does_not_spoil_the_next_take_off():
    steps = [{"take_off": 1}, "land", {"wait": 60}, {"take_off": 1}]
    run = simulate(task("px4", steps, noise=0.03))
    again = run.positions[run.times >= run.steps[-1][0]]
    assert run.unfinished == ""
    assert np.abs(again - again[0])[..., :2].max() < 0.15


def test_a_downdraft_does_not_carry_the_team_to_the_ground_while_it_forms():
    crossed = {"start": [[0, 0, 0], [-1, 0, 0], [0, -1, 0]], "wind": [0, 0, -0.3]}
    run = simulate(task("px4", [{"take_off": 1.5}, "form", {"turn_deg": 90}], **crossed))
    assert (run.unfinished, run.faults) == ("", ())
    assert run.positions[run.times > run.steps[1][0], 0, 2] == pytest.approx(1.5, abs=0.2)


@pytest.mark.parametrize(
    ("preset", "wind", "climb"),
    [("px4", [0.2, 0.2, 0], 10), ("crazyflie", [0, 0, 0.3], 1), ("px4", [0, 0, -0.3], 1)],
)
def test_no_wind_that_it_can_fly_in_gets_a_healthy_vehicle_blamed(preset, wind, climb):
    run = simulate(task(preset, [{"take_off": climb}, "form", "land"], wind=wind))
    assert (run.unfinished, run.faults) == ("", ())
    assert run.positions[-1, :, 2] == pytest.approx(0)
