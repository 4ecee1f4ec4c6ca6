"""Set-up errors are found at rest, and sane starts are not refused."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from formation_ctrl.estimation import plausibility as check

TETRA = np.array([[0, 0, 0], [1.5, 0, 0], [0.75, 1.3, 0], [0.75, 0.45, 0.9]])
WALL = np.array([[0, 0, 0], [1.5, 0, 0], [0, 0, 1.5], [1.5, 0, 1.5]])
LEVEL = np.array([[0, -2, 1], [1.5, -2, 1], [0.75, -0.7, 1], [0, -0.7, 1]])  # after take-off
UP = np.array([0.0, 0.0, 1.0])
NO_ORIGINS = np.zeros((4, 3))
EVERYONE = [0, 1, 2, 3]


def who(findings):
    return [agent for agent, _ in findings]


def y_up(positions):
    return positions[:, [0, 2, 1]] * [1, 1, -1]


def all_checks(positions, points, orientation="level"):
    return [
        *check.wrong_units(positions, points),
        *check.wrong_up_axis(positions, points, orientation, 3),
        *check.below_ground(positions[:, 2]),
        *check.forgotten_origins(positions, 0 * positions, points, orientation),
    ]


@pytest.mark.parametrize("scale", [1, 4])
@pytest.mark.parametrize(("unit", "factor"), [("mm", 1000), ("cm", 100), ("in", 39.37)])
def test_other_units_are_named(scale, unit, factor):
    findings = check.wrong_units(factor * scale * (TETRA + UP), scale * TETRA)
    assert who(findings) == EVERYONE
    assert all(f"pose_units: {unit}," in text for _, text in findings)


def test_one_vehicle_in_other_units_is_singled_out():
    assert who(check.wrong_units(LEVEL * [[1], [1], [1000], [1]], TETRA)) == [2]


@pytest.mark.parametrize(
    "truth", [LEVEL, LEVEL * [1, -1, 1], TETRA + UP - [0, 3, 0]], ids=["south", "north", "in shape"]
)
def test_y_up_is_named_with_its_cure(truth):
    findings = check.wrong_up_axis(y_up(truth), TETRA, "level", 3)
    assert who(findings) == EVERYONE
    assert "pose_axes: [x, -z, y]" in findings[0][1]


def test_ground_robots_under_a_tracker_with_y_up():
    truth, flat = LEVEL * [1, 1, 0.1], LEVEL * [1, 1, 0]
    assert who(check.wrong_up_axis(y_up(truth), flat, "level", 2)) == EVERYONE
    assert not check.wrong_up_axis(truth, flat, "level", 2)


def test_z_down_is_found_for_all_or_one_with_or_without_a_floor():
    one = np.array([1.0, -1.0, 1.1, 1.0])
    for floor in (-np.inf, 0.3):
        assert who(check.below_ground(-LEVEL[:, 2], floor)) == EVERYONE
        assert who(check.below_ground(one, floor)) == [1]
    assert not check.below_ground(-LEVEL[:, 2], floor=-5.0)


def test_a_vehicle_on_its_side_or_back_is_found():
    tilts = [
        Rotation.from_euler("x", degrees, degrees=True).as_matrix() for degrees in (25, 90, 180)
    ]
    assert who(check.not_upright([*tilts, None])) == [1, 2]


def test_own_origins_show_at_different_heights_and_with_drift():
    own = np.array([[0.3, -0.2, 3], [-0.4, 0.1, 5], [0.1, 0.5, 7], [0.2, 0.2, 9]])
    assert who(check.forgotten_origins(own, NO_ORIGINS, 4 * TETRA, "level")) == EVERYONE
    origins = np.array([[0, 0, 0], [4, 0, 0], [4, 4, 0], [0, 4, 0]])
    assert not check.forgotten_origins(own + origins, origins, 4 * TETRA, "level")
    origins[3] = 0
    findings = check.forgotten_origins(own + origins, origins, 4 * TETRA, "level")
    assert who(findings) == [0, 3]
    assert "over one spot with d4" in findings[0][1].format("d1", "d2", "d3", "d4")


def samples(positions, noise):
    rng = np.random.default_rng(0)
    return [position + rng.normal(0, noise, (40, 3)) for position in positions]


@pytest.mark.parametrize(
    ("noise", "spoil"),
    [
        (1e-3, lambda rows: 0 * rows),
        (0.0, lambda rows: 0 * rows),
        (1e-3, lambda rows: rows * (np.arange(40) % 9 > 0)[:, None]),
        (1e-3, lambda rows: rows[[0] * 40]),
    ],
    ids=["zeros", "zeros without noise", "flicker", "last seen"],
)
def test_a_trackers_placeholder_is_found(noise, spoil):
    seen = samples(LEVEL, noise)
    assert not check.placeholders(seen, [True] * 4, one_frame=True)
    seen[2] = spoil(seen[2])
    assert who(check.placeholders(seen, [True] * 4, one_frame=True)) == [2]


def test_odometry_at_zero_beside_moving_robots_is_no_placeholder():
    moving = np.linspace([0, 0, 0], [1, 0.5, 0], 40)
    assert not check.placeholders([0 * moving, moving, 2 * moving], [True] * 3, one_frame=False)


@pytest.mark.parametrize(
    ("positions", "points"),
    [
        (LEVEL, TETRA),
        (TETRA + UP, TETRA),
        (TETRA, TETRA),
        (WALL + UP + [0, 1, 0], WALL),
        (WALL[::-1] + UP + [2, 1, 0], WALL),
        (WALL[:, [0, 2, 1]] + UP + [0, 1, 0], WALL),
        (np.array([[0, 0, 1], [0, 0, 2], [0, 0, 3.0]]),) * 2,
        (np.array([[0, 2, 1], [2, 2, 1.5], [4, 2, 2], [6, 2, 2.5]]), TETRA),
        (LEVEL * [12, 12, 1], TETRA),
    ],
    ids=[
        *("level", "in shape", "on the ground", "wall", "wall out of order", "wall laid flat"),
        *("column", "staggered row", "far apart"),
    ],
)
def test_a_sane_start_passes(positions, points):
    assert all_checks(positions, points) == []


@pytest.mark.parametrize("count", [4, 8, 20])
def test_scattered_starts_pass(count):
    rng, refused, trials = np.random.default_rng(count), 0, 0
    while trials < 300:
        side = 2.5 * count**0.5
        points, positions = rng.uniform([-side, -side, 0.5], [side, side, 3], (2, count, 3))
        gaps = np.linalg.norm(positions[:, None] - positions, axis=2) + np.eye(count)
        if gaps.min() > 0.5:
            trials, refused = trials + 1, refused + bool(all_checks(positions, points))
    assert refused == 0
