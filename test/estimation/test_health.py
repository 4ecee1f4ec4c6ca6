"""One vehicle that is told what to fly, over a link that may stall."""

from dataclasses import replace

import numpy as np
import pytest

from formation_ctrl.dynamics import PRESETS, Dynamics
from formation_ctrl.estimation.health import Health
from formation_ctrl.sim.vehicles.multirotor import Multirotor

PX4, DT, YES = PRESETS["px4"], 0.05, np.array([True])


def judged(
    command_at, truth=PX4, described=PX4, seconds=16, error_at=None, noise=0.002, stall=None
):
    """Five seconds of hover come first. In a `stall`, (from, to, held), nothing gets through.

    The vehicle keeps its last command for `held` seconds, and its poses then come in one burst.
    """
    rng, vehicle, health = (
        np.random.default_rng(0),
        Multirotor(),
        Health(1, described, 0.2, 0.5, -5),
    )
    vehicle.dynamics = truth
    vehicle.start(np.zeros((1, 3)))
    (begins, ends, held), waiting, obeyed = stall or (0, 0, 0), [], np.zeros((1, 3))
    for now in np.arange(-5, seconds, DT):
        pose = vehicle.step(obeyed, DT) + rng.normal(0, noise, 3)
        waiting.append(pose + (error_at(now) if error_at and now > 0 else 0.0))
        stalled = begins <= now < ends
        while waiting and not stalled:
            health.judge(waiting.pop(0), now, now, YES, YES & (now >= 0), 1.0)
        go = now >= 0 and health.is_fresh(now)[0] and not health.failed[0]
        command = np.array([command_at(now)], dtype=float) * go
        health.command(command, now)
        obeyed = obeyed * (now - begins < held) if stalled else command
    return health.faults[0], health.shortfall.advice[0]


def zigzag(time):
    return [3 * np.sign(np.sin(0.7 * time)), 1, 0]


@pytest.mark.parametrize("truth", [PX4, Dynamics(0.1), replace(PX4, lag=0.85)])
def test_a_vehicle_that_is_quicker_or_about_as_described_is_left_in_peace(truth):
    assert judged(zigzag, truth) == ("", "")


@pytest.mark.parametrize(
    ("slower", "command_at", "advice"),
    [
        (
            {"max_speed": 0.8},
            lambda _: [2, 0, 0],
            "where 2 is asked; set dynamics.max_speed",
        ),
        ({"max_speed": 1.5}, lambda _: [-6, 8, 0], "dynamics.max_speed"),
        ({"max_climb": 0.5}, lambda _: [1, 0, 2], "dynamics.max_climb"),
        ({"max_descent": 0.6}, lambda _: [0, 0, -4], "dynamics.max_descent"),
        ({"lag": 1.6}, zigzag, "raise dynamics.lag"),
        ({"max_acceleration": 1.1}, zigzag, "lower dynamics.max_acceleration"),
    ],
)
def test_a_slower_vehicle_stays_and_the_key_to_correct_is_named(slower, command_at, advice):
    fault, said = judged(command_at, replace(PX4, **slower))
    assert (fault, advice in said) == ("", True), said


def test_a_vehicle_that_stays_where_it_is_has_failed():
    assert "does not follow" in judged(lambda _: [1, 0, 0], replace(PX4, max_speed=1e-3))[0]


@pytest.mark.parametrize("held", [0.0, 0.5, np.inf])
@pytest.mark.parametrize("seconds", [0.3, 0.45, 1, 3])
@pytest.mark.parametrize("speed", [1, 8])
def test_a_stall_and_the_burst_after_it_are_no_fault(speed, seconds, held):
    stall = 6, 6 + seconds, held
    assert judged(lambda _: [speed, 0, 0], seconds=12, stall=stall) == ("", "")


def test_a_jump_during_a_stall_is_still_noticed():
    fault, _ = judged(
        lambda _: [1, 0, 0], error_at=lambda t: [0, 3 * (t > 6.5), 0], stall=(6, 7, 0)
    )
    assert "off along y" in fault


@pytest.mark.parametrize(("noise", "jump"), [(0.002, 0.3), (0.5, 8)])
def test_what_counts_as_a_jump_follows_from_the_noise(noise, jump):
    assert not judged(zigzag, noise=noise)[0]
    fault, _ = judged(lambda _: [0, 0, 0], noise=noise, error_at=lambda t: [jump * (t > 3), 0, 0])
    assert "jumped" in fault
