"""Memory follows the size of the input, and neither a product of its counts nor its span."""

import tracemalloc
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist

from formation_ctrl import InputError, load_scenario
from formation_ctrl.analysis.identify import identify
from formation_ctrl.analysis.run_file import RunTable
from formation_ctrl.analysis.saved_run import load_run
from formation_ctrl.control.command_log import State
from formation_ctrl.dynamics import Dynamics
from formation_ctrl.mission.bounds import mission_faults
from formation_ctrl.mission.spots import above_another, spot_gap, spread
from formation_ctrl.safety.envelope import Envelope
from formation_ctrl.safety.limits import Limits
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.sim.setup import set_up
from formation_ctrl.sim.vehicles.lag import Lagging

RADIUS = 0.1
POLES = np.column_stack([3.0 * np.indices((100, 100)).reshape(2, -1).T - 148.5, [RADIUS] * 10_000])


@contextmanager
def within_megabytes(most):
    tracemalloc.start()
    try:
        yield
        peak = tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
    assert peak < most


def ring(count, poles=POLES[:0], **sections):
    task = {"formation": {"shape": "ring", "count": count, "spacing": 1}, **sections}
    scenario = load_scenario({"safety": {"separation": 0.5, "clearance": 0.3}, **task})
    return replace(scenario, obstacles=Obstacles(poles))


def test_many_vehicles_find_the_nearest_of_many_poles():
    positions = np.random.default_rng(0).uniform(-140, 140, (200, 3))
    nearest = cKDTree(POLES[:, :2]).query(positions[:, :2])[0] - RADIUS
    with within_megabytes(25):
        distances, cloud = (
            Obstacles(POLES).distances(positions),
            Obstacles(POLES).cloud(positions, 5),
        )
    assert distances == pytest.approx(nearest)
    assert np.linalg.norm(cloud[:, 0], axis=1) == pytest.approx(np.maximum(nearest, 1e-3))


def test_many_vehicles_may_each_have_a_forest_of_their_own():
    forests = POLES[:1000] + np.outer(np.arange(200) / 200, [0, 0, 1])[:, None]
    distances = Obstacles(forests).distances(np.tile([-147.0, -148.5, 0.0], (200, 1)))
    assert distances == pytest.approx(1.5 - forests[:, 0, 2])


def test_a_team_finds_spots_among_many_poles():
    scenario, nobody = ring(3, POLES), np.zeros(3, dtype=bool)
    positions = np.tile([1.5, 1.5, 1.0], (3, 1))  # within a pole
    with within_megabytes(25):
        spots = spread(scenario, positions, np.zeros(3), nobody, np.zeros(3))
    assert pdist(spots).min() > spot_gap(scenario) - 1e-6
    assert scenario.obstacles.distances(spots).min() > 0.3


@pytest.mark.parametrize(("count", "doubt"), [(900, 0.0), (100, 200.0)])
def test_a_spot_is_found_in_a_large_team_or_far_from_a_wreck(count, doubt):
    scenario, side = ring(3), round(count**0.5)
    positions = np.indices((side, side, 1), dtype=float).reshape(3, -1).T
    positions[-1], fixed = positions[0], np.arange(count) < count - 1
    with within_megabytes(5):
        spots = spread(scenario, positions, np.zeros(count), fixed, doubt * np.eye(1, count)[0])
    assert np.linalg.norm(spots[-1] - spots[0]) == pytest.approx(doubt + 0.85, abs=0.22)


def test_a_large_team_knows_who_may_not_descend_yet():
    positions = np.indices((50, 50, 1), dtype=float).reshape(3, -1).T
    positions[:4] = [[np.nan] * 3, [9.1, 9, 1], [8.1, 8, -1], [7.1, 7, 0.1]]
    with within_megabytes(5):
        above = above_another(positions, 0.5, 0.2)
    assert positions[above].tolist() == [[9.1, 9, 1], [8, 8, 0]]
    assert not above_another(np.full((2, 3), np.nan), 0.5, 0.2).any()


def test_only_obstacles_out_of_reach_are_left_out():
    rng = np.random.default_rng(0)
    corners = np.add(rng.uniform(-20, 20, (300, 1, 3)), [[0], [1]])
    spheres = np.column_stack([rng.uniform(-20, 20, (300, 3)), np.ones(300)])
    positions = rng.uniform(-4, 4, (200, 3))
    for every in (Obstacles(POLES[::3]), Obstacles(spheres=spheres), Obstacles(boxes=corners)):
        near = every.near(positions, 3.0)
        assert 0 < len(near) < len(every) / 4
        assert (
            near.distances(positions).clip(max=3) == every.distances(positions).clip(max=3)
        ).all()


@pytest.mark.parametrize("squash", [1.0, 0.5])
def test_a_large_team_in_a_heap_is_watched_without_a_list_of_all_pairs(squash):
    positions = np.random.default_rng(0).random((1500, 3))
    positions[:2] = [[0.5, 0.5, 2], [0.5, 0.5, 2.001]]  # the closest, but neither is judged
    positions[2] = np.nan
    judged, limits = np.arange(1500) > 2, Limits(0.5, squash=squash)
    envelope = Envelope(limits, [f"d{at}" for at in range(1500)], Obstacles())
    envelope.watch(0.0, 1000 * positions + 1000 * np.eye(1500, 3), judged)
    with within_megabytes(5):
        envelope.watch(1.0, positions, judged)
    assert envelope.closest[0] == pytest.approx(pdist(positions[3:]).min())
    pair = (
        np.transpose(np.triu_indices(1497, 1))[pdist(positions[3:] * [1, 1, squash]).argmin()] + 3
    )
    assert envelope.breaches()[0].startswith("d{} and d{} came within".format(*pair))


def test_a_mission_is_read_against_many_poles():
    scenario = ring(12, mission=[{"go": [[0, 0, 2]]}, {"go": [[1.5, 1.5, 2]]}])
    setup, scenario = set_up(scenario), replace(scenario, obstacles=Obstacles(POLES))
    with within_megabytes(25):
        faults = list(mission_faults(scenario, setup.plan, scenario.mission, setup.start))
    assert "the leader is within the clearance of an obstacle" in faults[-1]


def test_a_vehicle_is_identified_across_a_jump_of_the_clock_and_of_its_position():
    """One sample for each period of 55 years would take 130 GiB."""
    seconds, metres = 55 * 365 * 86400, 500
    rng, vehicle = np.random.default_rng(0), Lagging()
    sent = np.vstack([np.zeros((1, 1, 3)), rng.uniform(-1, 1, (8, 1, 3)).repeat(20, axis=0)])
    vehicle.dynamics = Dynamics(0.5)
    vehicle.start(np.zeros((1, 3)))
    positions = np.array([vehicle.step(command, 0.1).copy() for command in sent])
    later = np.arange(len(sent)) > 61  # just after a new command
    positions += rng.normal(0, 0.005, positions.shape) + metres * later[:, None, None]
    times = 0.1 * np.arange(len(sent)) + seconds * later
    told = np.dstack([sent, sent, np.full(sent.shape[:2], State.FLYING)])
    found = identify(RunTable(("a",), times, positions, [], commands=told))
    assert found["a"].total == pytest.approx(0.5, rel=0.1)


def test_a_long_run_of_one_vehicle_is_not_padded_out_to_a_large_team(tmp_path):
    scenario, times = ring(400), np.arange(100_000.0)
    table = RunTable(scenario.names[:1], times, np.zeros((len(times), 1, 3)), [])
    with pytest.raises(InputError, match="100,000 times of the 400 agents"):
        load_run(tmp_path / "run.csv", scenario, table)
