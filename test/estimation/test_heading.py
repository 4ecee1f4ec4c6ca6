import numpy as np
import pytest

from formation_ctrl.estimation.heading import HeadingFilter
from formation_ctrl.vector import FORWARD, Vec

PLACE = Vec(2.0, 1.0, 0.0)


def filtered(angle_at, seconds, noise=0.01, yaws=False, moving=False):
    """The estimates, and when it found a yaw. If the vehicle `yaws`, its neighbour turns too."""
    rng, heading, estimate, rows = np.random.default_rng(0), HeadingFilter(), FORWARD, []
    for time in np.arange(0, seconds, 0.05).tolist():
        measured = FORWARD.yawed(angle_at(time) + noise * rng.normal())
        seen = PLACE.yawed(angle_at(time) * yaws)
        estimate, yawed = heading.update(estimate, measured, seen, PLACE, moving, 3, 0.05)
        rows.append((estimate.bearing(), yawed))
    return np.array(rows).T


def test_exact_measurements_pass_through():
    estimates, _ = filtered(lambda time: 0.1 * time - 1, 20, noise=0)
    assert estimates[150:] == pytest.approx(0.005 * np.arange(150, 400) - 1, abs=1e-9)


@pytest.mark.parametrize("angle", [0.4, np.pi])
def test_noise_is_averaged_away_at_any_heading(angle):
    estimates, yawed = filtered(lambda _: angle, 40)
    assert np.abs(np.sin(estimates[400:] - angle)).max() < 0.003
    assert not yawed.any()


def test_a_real_change_is_followed_within_seconds():
    estimates, yawed = filtered(lambda time: 0.3 * (time >= 20), 24)
    assert estimates[-1] == pytest.approx(0.3, abs=0.02)
    assert not yawed.any()


def test_its_own_yaw_is_followed_at_once():
    estimates, yawed = filtered(lambda time: 0.8 * (time >= 20), 21, yaws=True)
    assert (estimates[400], np.flatnonzero(yawed).tolist()) == (pytest.approx(0.8, abs=0.03), [400])


def test_on_the_move_a_neighbours_swerve_is_sat_out():
    estimates, _ = filtered(lambda time: 0.3 * (20 <= time < 24), 26, moving=True)
    assert np.abs(estimates[400:]).max() < 0.04
