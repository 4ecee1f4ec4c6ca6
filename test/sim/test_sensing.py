"""Short sight and cameras in the offline simulator. benchmarks/sensors.py flies many more."""

import numpy as np
import pytest
import yaml

from benchmarks.sensors import ring, wedge
from benchmarks.shapes import ROUGH, grid, hexagon
from formation_ctrl import InputError, load_scenario, simulate
from formation_ctrl.estimation.resection import resected
from formation_ctrl.fit import shape_error, yaw_rotation
from formation_ctrl.planning.visibility import elevations, hidden, spread
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.loop import Loop
from formation_ctrl.sim.parts import Parts, make_world
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Vec

TETRAHEDRON = np.array([[0, 0, 1], [1.5, 0, 1], [0.75, 1.3, 1], [0.75, 0.45, 1.9]])
CAMERA = {"kind": "camera"}


def test_a_ring_of_thirty_holds_on_short_sight():
    points = ring(30, 2)
    simulation = {**ROUGH, "start": points, "duration": 40}
    team = {"formation": {"points": points}, "sensor": {"range": 6.5}, "simulation": simulation}
    run = simulate(load_scenario(team), every=1)
    assert run.errors[-10:].mean() < 0.03
    assert len(run.phases) == 1


def flown(scenario, seconds, each_step):
    """The positions at every step, with `each_step(loop)` called before it."""
    loop, positions = Loop(scenario, [set_up(scenario)], Parts()), []
    while loop.world.time < seconds:
        each_step(loop)
        loop.step()
        positions.append(loop.positions)
    return np.array(positions)


def formed_team(**sections):
    simulation = {**ROUGH, "noise": 0.005, "start": TETRAHEDRON}
    formation = {"points": TETRAHEDRON, "leader": "d1", "neighbors": {"d2": ["d1"]}}
    return load_scenario({"formation": formation, "simulation": simulation, **sections})


@pytest.mark.parametrize("steered", [False, True], ids=["planned", "steered"])
@pytest.mark.parametrize("velocity", [[0.15, 0, 0], [0, 0.05, 0], [-0.3, 0.3, 0], [0, 1, 0]])
def test_the_heading_stays_put_at_any_speed(velocity, steered):
    def steer(loop):
        if steered and loop.world.time > 1:
            loop.agents.agent.steer(Vec(*velocity), loop.world.now)

    positions = flown(formed_team(leader=None if steered else {"velocity": velocity}), 20, steer)
    arm = positions[:, 1] - positions[:, 0]
    swing = np.abs(np.degrees(np.arctan2(arm[:, 1], arm[:, 0])))
    assert np.linalg.norm(positions[-1, 0] - positions[0, 0]) > 0.9
    assert swing[-1] < 3
    assert swing.max() < 20 + 20 * np.linalg.norm(velocity)


@pytest.mark.parametrize("speed", [0, 0.5])
@pytest.mark.parametrize(("row", "seconds"), [(1, 0.05), (2, 0.05), (3, 0.05), (3, 1.0)])
def test_a_vehicle_that_is_turned_by_a_right_angle_is_soon_back(row, seconds, speed):
    def turn(loop):
        if 9.99 < loop.world.time < 9.99 + seconds:
            frames = loop.world.frames.copy()
            frames[row] = yaw_rotation(np.pi / 2 * loop.dt / seconds) @ frames[row]
            loop.world.frames = frames

    positions = flown(formed_team(leader={"velocity": [speed, 0, 0]}), 15, turn)[-1]
    assert (
        np.linalg.norm(positions - positions[0] - TETRAHEDRON + TETRAHEDRON[0], axis=1).max() < 0.05
    )
    assert shape_error(TETRAHEDRON, positions, "level") < 0.05


def sightings(start, steps=1, **sensor):
    """What d1, which faces +x, measures of d2 in 2,000 trials: NaN where it sees nothing."""
    formation = {"points": [[0, 0, 0], [2, 0, 0], [1, 2, 0]], "leader": "d1"}
    team = {"formation": formation, "sensor": {**CAMERA, **sensor}, "simulation": {"start": start}}
    scenario = load_scenario(team)
    setups = [set_up(scenario, seed) for seed in range(2000)]
    (world, sensing), seen = make_world(scenario, setups, Parts()), []
    for _ in range(steps):
        sensing.update(True)
        values, _, arrives = sensing.neighbors(0, np.arange(6000) // 3 * 3 + 1)
        seen.append(np.where(np.reshape(arrives, (-1, 1)), values, np.nan)[::3])
        world.advance(np.zeros((6000, 3)), 0.0, 0.05)
    return np.array(seen)


@pytest.mark.parametrize(
    ("target", "third"),
    [
        ([8.1, 0, 0], [0, 9, 0]),
        ([2, 2.1, 0], [0, 9, 0]),
        ([2, 0, 1.2], [0, 9, 0]),
        ([4, 0, 0], [2, 0.05, 0]),
    ],
    ids=["too far", "aside", "above", "hidden"],
)
def test_a_camera_does_not_see_everything(target, third):
    assert np.isnan(sightings([[0, 0, 0], target, third])).all()


def test_a_camera_has_its_rate_and_the_measured_errors():
    seen = sightings([[0, 0, 0], [3.5, 0, 0], [2, 0.5, 0]], 20, rate=4, outliers=0.02)
    frames = seen[np.isfinite(seen).any(axis=(1, 2))]
    assert len(frames) == 4
    assert np.isnan(frames[..., 0]).mean() == pytest.approx(0.1, abs=0.01)
    ranges, bearings = (
        np.linalg.norm(frames, axis=2),
        np.degrees(np.arctan2(frames[..., 1], frames[..., 0])),
    )
    usual = ((np.abs(bearings) < 2) & (np.abs(ranges - 3.64) < 0.35)).all(axis=0)
    assert np.mean(np.abs(bearings[np.isfinite(bearings)]) > 2) == pytest.approx(0.02, abs=0.006)
    assert bearings[:, usual].std() == pytest.approx(0.41, rel=0.05)
    assert ranges[:, usual].mean() == pytest.approx(3.5 * 1.04, abs=0.01)
    assert np.hypot(ranges[:, usual].std(), 0.6 * 0.04 * 3.5) == pytest.approx(0.115, rel=0.06)
    assert np.corrcoef(ranges[0, usual], ranges[1, usual])[0, 1] == pytest.approx(0.97, abs=0.03)


def in_one_view(targets, bodies):
    return spread(targets) < np.radians(80) and not hidden(targets, bodies[None], 0.1).any()


@pytest.mark.parametrize(
    "points",
    [hexagon(2), wedge(9, 2, np.pi / 6), ring(12, 2), grid(3, 3, 2, spacing=2) * [1, 1, 0.4]],
)
def test_the_planner_keeps_neighbours_in_one_view_and_each_stand_in_with_all_but_one(points):
    plan = set_up(load_scenario({"formation": {"points": points}, "sensor": CAMERA})).plan
    for agent in plan.order[1:]:
        offsets = points - points[agent]
        known = offsets[[*plan.neighbors[agent], *plan.stand_ins[agent]]]
        assert len(plan.neighbors[agent]) >= min(plan.ranks[agent], 2)
        assert elevations(known).max() < np.radians(27)
        assert np.linalg.norm(known, axis=1).max() < 8
        neighbors = list(plan.neighbors[agent])
        assert in_one_view(offsets[neighbors], offsets)
        for spare in plan.stand_ins[agent]:
            assert any(
                in_one_view(offsets[[*{*neighbors, spare} - {lost}]], np.delete(offsets, lost, 0))
                for lost in neighbors
            )


@pytest.mark.parametrize(
    ("points", "sensor", "key"),
    [
        (hexagon(9), {}, "range"),
        (TETRAHEDRON, {}, "field_of_view_deg"),
        (ring(3, 2), {"field_of_view_deg": [40, 60]}, "field_of_view_deg"),
    ],
)
def test_a_shape_that_cannot_be_seen_is_refused_with_a_cure_that_works(points, sensor, key):
    team = {"formation": {"points": points}, "sensor": {**CAMERA, **sensor}}
    with pytest.raises(
        InputError, match=rf"sensor: d\d .* it would with sensor.{key}: "
    ) as refusal:
        set_up(load_scenario(team))
    team["sensor"] |= yaml.safe_load(str(refusal.value).partition("with sensor.")[2])
    assert len(set_up(load_scenario(team)).plan.order) == len(points)


def test_a_straight_line_hides_itself():
    with pytest.raises(InputError, match="hide each other"):
        set_up(load_scenario({"formation": {"points": grid(4, 1, 1, spacing=2)}, "sensor": CAMERA}))


def test_the_camera_example_forms_looking_at_its_neighbours():
    scenario = load_scenario("camera")
    run = simulate(scenario, every=1)
    assert (run.formed, run.breaches) == (True, ())
    for agent, watched in enumerate(run.phases[-1].neighbors):
        ahead = (run.positions[-1, list(watched)] - run.positions[-1, agent]) @ yaw_rotation(
            run.headings[-1, agent]
        )
        assert (np.abs(ahead[:, 1]) < ahead[:, 0]).all()


@pytest.mark.parametrize(("outliers", "lost"), [(0.05, []), (None, [2]), (None, [1])])
def test_a_camera_team_rejects_outliers_and_heals(outliers, lost):
    points = hexagon(2)
    team = {"formation": {"points": points}, "sensor": {**CAMERA, "outliers": outliers}}
    order = set_up(load_scenario(team)).plan.order
    events = [{"at": 15, "lose": f"d{order[rank] + 1}"} for rank in lost]
    simulation = {"vehicle": "lag", "delay": 0.1, "start": points, "events": events, "duration": 50}
    moving = load_scenario({**team, "leader": {"velocity": [0.3, 0, 0]}, "simulation": simulation})
    runs = fly_batch(moving, [set_up(moving, seed) for seed in range(9)], 0.1)
    errors = np.array([run.errors for run in runs])
    assert errors[:, 130:150].mean() < 0.15
    assert errors[:, -100:].mean() < 0.15


def test_wind_drifts_and_gusts_as_it_is_told():
    wind = {"steady": [0.3, 0, 0], "gusts": 0.2, "gust_time": 1}
    scenario = load_scenario({"formation": {"points": TETRAHEDRON}, "simulation": {"wind": wind}})
    world, _ = make_world(scenario, [set_up(scenario, seed) for seed in range(500)], Parts())
    speeds = []
    for _ in range(21):
        world.advance(np.zeros((2000, 3)), 0.0, 0.05)
        speeds.append(world.velocities)
    assert speeds[-1].mean(axis=0) == pytest.approx([0.3, 0, 0], abs=0.02)
    assert speeds[-1].std(axis=0) == pytest.approx([0.2] * 3, rel=0.07)
    assert np.corrcoef(speeds[0][:, 1], speeds[-1][:, 1])[0, 1] == pytest.approx(
        np.exp(-1), abs=0.06
    )


def test_good_bearings_mend_poor_ranges_but_not_a_neighbour_that_is_elsewhere():
    places = [Vec(5.0, 2.0, 0.0), Vec(4.0, -2.0, 0.5), Vec(2.0, 0.5, 0.0)]
    scales = 1 + np.random.default_rng(0).normal(0, [0.035, 0.033, 0.038], (500, 3))
    seen = [place * scales[:, at] for at, place in enumerate(places)]

    def error(points):
        return np.mean([(point - at).norm() for point, at in zip(points, places, strict=True)])

    assert error(resected(seen, places)) < 0.7 * error(seen)
    astray = [places[0] * 2.0, places[1], places[0] * 2.0]
    mended = resected(astray, [places[0], places[1], places[0]])
    assert all((a - b).norm() < 0.02 for a, b in zip(mended, astray, strict=True))
