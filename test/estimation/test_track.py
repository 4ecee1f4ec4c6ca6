"""The track filter, alone and on a guard's scans."""

import numpy as np
import pytest

from formation_ctrl.estimation.noise import NoiseLevel
from formation_ctrl.estimation.track import Track
from formation_ctrl.estimation.traffic import Traffic
from formation_ctrl.vector import Vec

DT = 0.05


def tracked(velocity_at, seconds, noise=0.0, own=(0, 0, 0), lost=0.0, smoothing=0.2, count=400):
    """Tracks of `count` points that an observer sees, which itself flies at `own`."""
    rng, track, position = np.random.default_rng(0), Track(smoothing), np.zeros((count, 3))
    track.restart(Vec.of(position + rng.normal(0, noise, position.shape)))
    for time in np.arange(DT, seconds + DT / 2, DT):
        position = position + (np.array(velocity_at(time)) - own) * DT
        track.predict(DT, Vec.of(own) * DT)
        seen = position + rng.normal(0, noise, position.shape)
        track.correct(Vec.of(seen), rng.random(count) >= lost)
    return track


def test_the_velocity_is_over_the_ground_whatever_the_observer_flies():
    track = tracked(lambda _: [1, -2, 0.5], 2, own=(3, 0, 1), count=1)
    assert track.velocity.array()[0] == pytest.approx([1, -2, 0.5], abs=1e-3)


@pytest.mark.parametrize("smoothing", [0.1, 0.3])
def test_a_steady_acceleration_shows_about_the_smoothing_late(smoothing):
    track = tracked(lambda time: [time, 0, 0], 4, smoothing=smoothing, count=1)
    assert 4 - track.velocity.x[0] == pytest.approx(smoothing - DT, abs=0.03)


@pytest.mark.parametrize("lost", [0, 0.3])
@pytest.mark.parametrize("noise", [0.002, 0.02, 0.5])
def test_it_finds_the_noise_and_knows_what_that_does_to_the_velocity(noise, lost):
    track = tracked(lambda _: [10, 0, 0], 8, noise, lost=lost)
    assert track.noise.deviation.mean() == pytest.approx(noise, rel=0.1)
    assert track.velocity.y.std() == pytest.approx(track.velocity_noise.mean(), rel=0.35)


def test_noise_is_not_taken_for_motion_but_motion_is_seen_in_full():
    still, moving = (tracked(lambda _, s=speed: [s, 0, 0], 4, 0.02) for speed in (0, 1))
    assert (
        still.clear_of_noise(still.velocity, 0.01).norm().mean()
        < 0.25 * still.velocity.norm().mean()
    )
    assert moving.clear_of_noise(moving.velocity, 0.01).x.mean() == pytest.approx(1, abs=0.02)


def test_a_jump_is_not_taken_for_noise():
    level = NoiseLevel(0.01)
    for sample in [0.02] * 30 + [50.0] * 2:
        level.update(sample)
    assert level.deviation < 0.03


def test_scans_are_matched_in_any_order_as_vehicles_come_and_go_and_the_observer_turns():
    rng, traffic = np.random.default_rng(1), Traffic(1, 0.5, 2.0)
    starts = np.array([[2.0, 0, 0], [0, 2, 0], [-2, 0, 1]])
    velocities, own = np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 0]]), np.array([0.3, 0, 0])
    for time in np.arange(1, 40) * DT:
        yaw, order = 0.5 * time, rng.permutation(3 if time > 0.5 else 2)
        traffic.move(Vec.of(own * DT).yawed(0.5 * DT - yaw).array()[None], 0.5 * DT)
        scan = Vec.of((starts + (velocities - own) * time)[order]).yawed(-yaw).array()
        traffic.see(scan[None], np.array([time]), np.array([True]))
    expected = Vec.of(velocities[order]).yawed(-yaw).array()
    assert traffic.velocities[0] == pytest.approx(expected, abs=0.02)


def test_a_newcomer_counts_as_standing_still_until_it_has_been_watched():
    traffic = Traffic(1, 0.5, 2.0)
    for step in range(3):
        traffic.see(np.array([[[2 - 0.1 * step, 0, 0]]]), np.array([step * DT]), np.array([True]))
    assert not traffic.velocities.any()
