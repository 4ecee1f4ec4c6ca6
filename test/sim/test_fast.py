"""Speed, corners and obstacles in the offline simulator. benchmarks/fast.py flies many more."""

import json

import numpy as np
import pytest

from benchmarks.shapes import ROUGH, grid, hexagon
from formation_ctrl import InputError, load_scenario, simulate
from formation_ctrl.cli import main
from formation_ctrl.plugins import Dynamics, VehicleModel
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.safety.projection import limited
from formation_ctrl.scenario.model import Event
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.parts import Parts
from formation_ctrl.sim.setup import set_up

TRIANGLE = np.array([[0, 0, 2], [-2, 3, 2], [-2, -3, 2]], dtype=float)


def team(points, duration, simulation=None, formation=None, **sections):
    simulation = {**ROUGH, "start": points, "duration": duration, **(simulation or {})}
    formation = {"points": points, "leader": "d1", **(formation or {})}
    return load_scenario({"formation": formation, "simulation": simulation, **sections})


@pytest.mark.parametrize(
    "points", [hexagon(1.5), grid(3, 3, 2, spacing=1.5)], ids=["flat", "solid"]
)
def test_a_guarded_team_cruises_and_keeps_apart_whoever_stalls(points):
    sections = {"control": {"max_speed": 3}, "leader": {"velocity": [2, 0, 0]}}
    scenario = team(points, 17, safety={"separation": 0.5}, **sections)
    events = [[], *([Event(14, "stall", (agent,))] for agent in range(len(points)))]
    free, *stalled = fly_batch(
        scenario, [set_up(scenario, s) for s in range(len(events))], 1, events=events
    )
    assert (free.positions[-1] - free.positions[-2])[:, 0] == pytest.approx(2, abs=0.1)
    assert free.errors[-3:].mean() < 0.05
    assert min(run.closest_approach for run in stalled) > 0.95 * 0.5


class Tilting(VehicleModel):
    """Tilts before it accelerates, overshoots and saturates, like RotorPy's Crazyflie."""

    dynamics = Dynamics(lag=0.3, max_acceleration=5.0)

    def start(self, positions):
        self.state = positions, 0 * positions, 0 * positions

    def step(self, commands, dt):
        for _ in range(5):
            _, velocity, acceleration = self.state
            wanted = limited(10 * (commands - velocity), 5.0)
            rates = velocity, acceleration - 0.22 * velocity, 5.8 * (wanted - acceleration)
            self.state = [now + rate * dt / 5 for now, rate in zip(self.state, rates, strict=True)]
        return self.state[0]


@pytest.mark.parametrize("speed", [1, 2])
def test_multirotors_cruise_without_stop_and_go_and_keep_apart(speed):
    sections = {"control": {"max_speed": speed + 1}, "leader": {"velocity": [speed, 0, 0]}}
    scenario = team(hexagon(1.5), 24, safety={"separation": 0.5, "acceleration": 0.5}, **sections)
    events = [[], *([Event(20, "stall", (agent,))] for agent in range(7))]
    setups = [set_up(scenario, seed) for seed in range(len(events))]
    free, *stalled = fly_batch(scenario, setups, 1, parts=Parts(vehicle=Tilting()), events=events)
    assert (free.positions[-1] - free.positions[-2])[:, 0] == pytest.approx(speed, abs=0.1)
    assert free.errors[-3:].mean() < 0.05
    assert min(run.closest_approach for run in stalled) > 0.95 * 0.5


@pytest.mark.parametrize(
    ("vehicle", "sections", "expected"),
    [
        ("multirotor", {}, 2.5),
        ("multirotor", {"safety": {"acceleration": 0}}, 0),
        ("multirotor", {"dynamics": {"max_acceleration": {"d2": 1.5}}}, 1.5),
        ("lag", {}, 0),
        ("lag", {"vehicles": {"profile": "px4"}}, 3),
    ],
)
def test_guards_keep_to_the_weakest_vehicles_acceleration_by_default(vehicle, sections, expected):
    assert team(TRIANGLE, 1, {"vehicle": vehicle}, **sections).limits.acceleration == expected


def test_a_route_leaves_governed_followers_some_acceleration_to_catch_up():
    route, safety = {"waypoints": [[12, 0, 0], [12, 12, 0]], "speed": 1.5}, {"separation": 0.5}
    scenario = team(hexagon(1.5), 30, leader=route, safety={**safety, "acceleration": 0.5})
    run = simulate(scenario, vehicle=Tilting())
    assert scenario.route.acceleration == pytest.approx(0.35)
    assert run.errors.max() < 0.25
    assert np.linalg.norm(run.positions[-1, 0] - [12, 12, 0]) < 0.1


def test_a_sharp_corner_at_speed_keeps_the_shape():
    route = {"waypoints": [[12, 0, 0], [12, 12, 0]], "speed": 2}
    run = simulate(team(hexagon(1.5), 19, control={"max_speed": 3}, leader=route), every=0.05)
    leader = run.positions[:, 0]
    assert run.errors.max() < 0.25
    assert np.linalg.norm(leader - [12, 0, 0], axis=1).min() < 0.2
    assert np.linalg.norm(leader[-1] - [12, 12, 0]) < 0.1
    speeds = np.linalg.norm(np.diff(leader, axis=0), axis=1) / 0.05
    assert speeds.max() == pytest.approx(2, abs=0.02)
    assert np.abs(speeds[20:] - speeds[:-20]).max() < 1.2


def test_a_route_waits_for_a_straggler_where_poses_are_shared():
    start, route = (
        TRIANGLE - [[0, 0, 0], [0, 0, 0], [20, 0, 0]],
        {"waypoints": [[40, 0, 2]], "speed": 1.5},
    )
    waits, goes = (
        simulate(team(TRIANGLE, 8, {"start": start}, leader=route, sensor={"kind": kind}))
        for kind in ("poses", "ideal")
    )
    assert waits.positions[-1, 0, 0] < 0.1 < 9 < goes.positions[-1, 0, 0]


def test_distances_and_clouds_agree_with_the_surfaces():
    obstacles = Obstacles(
        np.array([[3.0, 0, 1]]), np.array([[0.0, 4, 1, 2]]), np.array([[[-4.0, -1, 0], [-2, 1, 3]]])
    )
    places = np.array([[1.5, 0, 9], [0, 4, 4], [-1, 2, 4], [-3, 0.8, 1], [3, 0.5, 0]], dtype=float)
    assert obstacles.distances(places) == pytest.approx([0.5, 1, 3**0.5, -0.2, -0.5])
    here = np.array([[0.0, 0, 0.5], [0, -20, 0]])
    near, far = obstacles.cloud(here, 5.0)
    near = near[np.isfinite(near[:, 0])]
    assert len(near) > 20
    assert obstacles.distances(here[0] + near) == pytest.approx(0, abs=1e-9)
    assert np.linalg.norm(near, axis=1).max() <= 5
    assert np.isnan(far).all()


POCKET = [{"cylinder": [7 - 0.5 * y * y, y], "radius": 0.3} for y in np.linspace(-1.4, 1.4, 7)]
WORLDS = {
    "a tree dead ahead": [{"cylinder": [6, 0], "radius": 0.4}],
    "a sphere": [{"sphere": [6, 0, 2], "radius": 1}],
    "a wall": [{"box": [[6, -2, 0], [6.3, 2, 5]]}],
    "a pocket": POCKET,
}


@pytest.mark.parametrize(
    ("world", "sensor"), [*((world, "ideal") for world in WORLDS), ("a wall", "poses")]
)
def test_a_team_finds_its_way_round(world, sensor):
    route = {"waypoints": [[14, 0, 2]], "speed": 1.2}
    sections = {
        "obstacles": WORLDS[world],
        "safety": {"separation": 0.5},
        "sensor": {"kind": sensor},
    }
    run = simulate(team(TRIANGLE, 25, leader=route, **sections), every=1)
    assert (run.formed, run.faults, run.breaches) == (True, (), ())
    assert 0.2 < run.least_clearance < 1
    assert run.positions[-1, 0] == pytest.approx([14, 0, 2], abs=0.1)


def test_a_follower_that_swerves_pulls_nobody_along():
    points, graph = hexagon(3), {"d2": ["d1"], "d3": ["d1", "d2"]}
    graph |= {f"d{n}": ["d1", "d2", "d3"] for n in range(4, 8)}
    tree = [{"cylinder": [3.1, 14], "radius": 0.5}]
    leader = {"velocity": [0, 1, 0]}
    run = simulate(team(points, 22, formation={"neighbors": graph}, leader=leader, obstacles=tree))
    aside = np.abs(run.positions[100:, :, 0] - run.positions[100, :, 0]).max(axis=0)
    assert aside[1] > 0.6
    assert np.delete(aside, 1).max() < 0.25
    assert (len(run.phases), run.formed) == (1, True)


def test_a_vehicle_in_a_pen_stops_and_says_so():
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    pen = [{"cylinder": [-2 + 1.5 * np.cos(a), 1.5 * np.sin(a) - 3], "radius": 0.3} for a in angles]
    formation = {"neighbors": {"d2": ["d1"], "d3": ["d1", "d2"]}}
    leader = {"waypoints": [[8, 0, 2]], "speed": 1}
    run = simulate(team(TRIANGLE, 36, formation=formation, leader=leader, obstacles=pen), every=1)
    assert [(fault.agent, "no way round" in fault.text) for fault in run.faults] == [(2, True)]
    assert np.ptp(run.positions[-4:, 2], axis=0).max() < 0.05
    assert run.least_clearance > 0.2


def test_the_forest_example_reports_its_least_clearance(capsys):
    assert main(["simulate", "forest", "--json"]) == 0
    assert 0.2 < json.loads(capsys.readouterr().out)["least_clearance"] < 1


def test_check_names_what_lies_in_an_obstacle_and_gives_the_top_speed(tmp_path, capsys):
    obstacles = [{"cylinder": [-2, 3], "radius": 0.3}, {"box": [[7, -4, 0], [11, 1, 4]]}]
    scenario = {
        "formation": {"points": TRIANGLE.tolist(), "leader": "d1"},
        "leader": {"waypoints": [[10, 0, 2]], "speed": 1.5},
        "safety": {"separation": 3.2},
        "obstacles": obstacles,
        "simulation": {**ROUGH, "start": TRIANGLE.tolist()},
    }
    (tmp_path / "team.yaml").write_text(json.dumps(scenario))
    assert main(["check", str(tmp_path / "team.yaml"), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    for subject in ("leader.waypoints[0]", "the start of d2", "the last place of d1"):
        assert f"{subject} is inside an obstacle; move one of them" in result["warnings"]
    assert 0.5 < result["top_speed"] < 1.5
    assert any("may hold the team" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("obstacle", "message"),
    [
        ({"cylinder": [1, 2]}, "has no radius"),
        ({"sphere": [1, 2], "radius": 1}, r"write \[x, y, z\]"),
        ({"box": [[1, 1, 1], [0, 2, 2]]}, "encloses nothing"),
        ({"cone": [1, 2]}, "unknown key"),
    ],
)
def test_a_bad_obstacle_is_refused(obstacle, message):
    with pytest.raises(InputError, match=message):
        team(TRIANGLE, 1, obstacles=[obstacle])


def test_noise_does_not_make_a_follower_trail():
    start, velocity = np.array([[0.0, 0, 2], [-2, 0, 2]]), {"velocity": [1, 0, 0]}
    scenario = team(start, 60, {"noise": 0.1}, leader=velocity, control={"feed_forward": False})
    positions = simulate(scenario).positions[200:]
    assert np.mean(positions[:, 0, 0] - positions[:, 1, 0]) == pytest.approx(2, abs=0.015)
