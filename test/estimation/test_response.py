"""The vehicle model, and the bounds on a vehicle that it describes badly."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.healthy import TUNED_ON
from formation_ctrl.dynamics import KEYS, PRESETS, Dynamics
from formation_ctrl.estimation.reachable import Reachable
from formation_ctrl.estimation.response import Response
from formation_ctrl.sim.vehicles.multirotor import Multirotor
from formation_ctrl.vector import ZERO, Vec

PX4 = PRESETS["px4"]


def test_the_model_reaches_63_percent_after_the_lag_and_the_delay():
    model = Response(Dynamics(0.4, 0.1))
    moved = model.fly(Vec(1.0, 0.0, 0.0), 0.5)
    assert (model.velocity.x, moved.x) == pytest.approx((1 - 1 / np.e, 0.5 / np.e))


def test_the_model_keeps_to_every_limit():
    model, speeds = Response(PX4), [ZERO.array()]
    for command in [Vec(30.0, 40.0, 9.0)] * 300 + [Vec(0.0, 0.0, -9.0)] * 300:
        model.fly(command, 0.05)
        speeds.append(model.velocity.array())
    assert speeds[300] == pytest.approx([7.2, 9.6, 3], abs=1e-3)
    assert speeds[600] == pytest.approx([0, 0, -1.5], abs=1e-3)
    assert np.linalg.norm(np.diff(speeds, axis=0), axis=1).max() / 0.05 == pytest.approx(
        3, rel=0.02
    )


def flown(kind, dynamics, commands, dt=0.05):
    """The mean velocity in each step."""
    model = kind()
    model.dynamics = dynamics
    model.start(start := np.zeros(np.shape(commands)[1:]))
    return np.diff([start, *(model.step(np.array(c, float), dt) for c in commands)], axis=0) / dt


@pytest.mark.parametrize("lag", [0.2, 0.75, 1.2])
def test_a_multirotor_has_its_lag_and_delay_and_overshoots(lag):
    speeds = flown(Multirotor, Dynamics(lag, 0.12), [[[1, 0, 0]]] * 1500, 0.01)[:, 0, 0]
    assert not speeds[:11].any()
    assert 0.01 * np.argmax(speeds > 0.632) == pytest.approx(lag + 0.12, abs=0.02)
    assert (speeds.max(), speeds[-1]) == pytest.approx((1.095, 1), abs=0.01)


def test_a_multirotor_keeps_to_its_own_limits():
    dynamics = replace(PX4, max_descent=np.array([1.5, 0.5]))
    speeds = flown(Multirotor, dynamics, [[[30, 0, -9]] * 2] * 400)
    assert speeds[-1] == pytest.approx(np.array([[12, 0, -1.5], [12, 0, -0.5]]), abs=1e-3)
    assert np.linalg.norm(np.diff(speeds, axis=0), axis=2).max() / 0.05 == pytest.approx(
        3, rel=0.01
    )


@pytest.mark.parametrize("name", TUNED_ON)
def test_any_obedient_vehicle_stays_within_the_bounds(name):
    rng, count = np.random.default_rng(0), 100
    truth = Dynamics(*(getattr(PX4, key) / rng.uniform(0.7, 1.3, count) for key in KEYS))
    sizes = rng.choice([0, 0.3, 2, 8], (12, count, 1))
    commands = np.repeat(rng.normal(size=(12, count, 3)) * sizes * [1, 1, 0.3], 60, axis=0)
    reachable, beyond = Reachable(PX4, count), np.zeros((count, 3))
    for command, velocity in zip(commands, flown(TUNED_ON[name], truth, commands), strict=True):
        high, low = reachable.fly(command, 0.05, np.zeros(count, dtype=bool))
        beyond = np.maximum(
            beyond + (np.maximum(velocity - high, -low - velocity) - 0.08) * 0.05, 0
        )
        assert (beyond < 0.2 + 0.25 * reachable.speeds).all()


def test_the_bounds_close_on_a_steady_command_and_rule_out_standing_still():
    reachable = Reachable(PX4, 1)
    for _ in range(400):
        high, low = reachable.fly(np.array([[2.0, 0, 0]]), 0.05, np.array([False]))
    assert (high[0], -low[0]) == (pytest.approx([2.6, 0, 0], abs=0.01), pytest.approx([0.5, 0, 0]))
