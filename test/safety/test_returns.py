"""What a guard leaves out of a scan or a cloud, and what it must not."""

import numpy as np
import pytest

from formation_ctrl.estimation.attitudes import Attitudes
from formation_ctrl.estimation.frames import heading_of
from formation_ctrl.fit import yaw_rotation
from formation_ctrl.safety.limits import Limits
from formation_ctrl.safety.returns import OwnBody, Speckles, on_floor

LIMITS = Limits(clearance=0.3, max_speed=1.0)
DEGREE = np.radians(1)


def beams(degrees, ranges):
    angles = np.radians(degrees)
    return np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) * np.c_[ranges]


def test_a_leg_beyond_the_radius_is_learnt_and_a_newcomer_as_near_is_not():
    body, rng = OwnBody(LIMITS, 0.0, 0.0), np.random.default_rng(0)
    for now in np.arange(0, 10, 0.1):
        assert body.holds(beams([20, 22], rng.normal(0.28, 0.005, 2)), now).all()
    assert body.holds(beams([21, 200, 200], [0.28, 0.28, 0.18]), 10).tolist() == [1, 0, 1]


def test_a_pole_beside_the_start_is_an_obstacle_once_it_nears_or_has_been_left():
    body = OwnBody(LIMITS, 0.1, 0.0)
    assert body.holds(beams([0], [0.28]), 0.0)
    assert not body.holds(beams([0], [0.19]), 1.5)
    assert not body.holds(beams([0], [0.28]), 4.0)


def test_what_enters_the_guessed_body_stays_an_obstacle():
    body = OwnBody(LIMITS, 0.0, 0.0)
    assert body.holds(beams([0], [0.24]), 0.0)
    own = [body.holds(beams([0], [r]), 1.5 + at / 10) for at, r in enumerate((0.15, 0.1, 0.05))]
    assert not np.any(own)


def test_the_floor_is_left_out_but_not_a_box_on_it_a_valley_or_a_ground_robots_walls():
    points = np.array([[3, 0, -1.05], [3, 0, -0.92], [3, 0, -0.7], [3, 0, -2.0]])
    assert on_floor(points, 1.0, 0.0, 0.3).tolist() == [1, 1, 0, 0]
    assert not on_floor(np.array([[3.0, 0, -0.05]]), 0.0, 0.0, 0.3)


@pytest.mark.parametrize(
    ("ranges", "gap", "kept"),
    [
        ([0.4, 0.4], DEGREE, [0, 0]),  # too thin to be anything
        ([2.0, 1.95], DEGREE, [0, 1]),  # a wire
        ([2.0, 3.0], DEGREE, [0, 0]),
        ([0.4, 2.0], 90 * DEGREE, [1, 1]),  # one of four beams
    ],
)
def test_a_lone_point_counts_only_if_it_may_be_a_thin_pole_and_comes_again(ranges, gap, kept):
    speckles = Speckles(LIMITS)
    assert [len(speckles.thinned_without(beams([9], [r]), 360, gap, 0.1)) for r in ranges] == kept


def test_a_depth_image_keeps_a_thin_pole_and_loses_its_speckles():
    rng = np.random.default_rng(1)
    rays = np.column_stack([np.ones(16_000), rng.uniform(-1, 1, (16_000, 2)) * [1, 0.6]])
    depths = np.where(np.abs(rays[:, 1]) < 0.01, 1.5, 4.0)  # 3 cm wide
    depths[:50] = rng.uniform(0.3, 3.5, 50)
    points = Speckles(LIMITS).thinned_without(rays * depths[:, None], 16_000, DEGREE / 3, 0.03)
    near = points[points[:, 0] < 3.0]
    assert len(near) >= 3
    assert np.abs(near[:, :2] - [1.5, 0]).max() < 0.2


def test_an_attitude_is_interpolated_and_a_clock_may_be_set_back():
    attitudes = Attitudes(0.5)
    attitudes.add(10.0, yaw_rotation(0.2))
    attitudes.add(10.1, yaw_rotation(0.4))
    assert heading_of(attitudes.at(10.025)) == pytest.approx(0.25, abs=1e-3)
    assert attitudes.at(11.0) is None
    attitudes.add(1.0, yaw_rotation(1.0))
    assert heading_of(attitudes.at(1.1)) == pytest.approx(1.0)
    assert attitudes.at(10.0) is None
