import numpy as np
import pytest
from scipy.optimize import minimize

from formation_ctrl.control.command import Command
from formation_ctrl.safety import separation
from formation_ctrl.safety.guard import Guard
from formation_ctrl.safety.limits import MARGIN, Limits
from formation_ctrl.vector import Vec

DT = 0.05


def guard_of(limits):
    guard = Guard(limits, 0.5, 1.0)
    guard.clock = 1.0
    return guard


def step(guard, nominal, nearby=(), position=(0, 0, 0), go=True):
    guard.clock = now = guard.clock + DT
    if "nearby" in guard.inputs:
        guard.receive_nearby(np.array(nearby, dtype=float).reshape(1, -1, 3), now, now)
    if "odometry" in guard.inputs and position is not None:
        guard.receive_odometry(np.array([position], dtype=float), np.eye(3)[None], now, now)
    guard.receive_command(Command(Vec.of(nominal), go), now)
    return guard.step(now).velocity.array()[0]


@pytest.mark.parametrize("lag", [0.0, 0.25])
@pytest.mark.parametrize("period", [1, 5, 9])
def test_the_floor_holds_however_seldom_the_odometry_comes(period, lag):
    guard = guard_of(Limits(low=(-np.inf, -np.inf, 0.0), reaction_time=lag + 2 * DT))
    for start in np.linspace(3, 3.9, 10):
        height, speed = start, 0.0
        for count in range(120):
            position = None if count % period else [0, 0, height]
            command = step(guard, [0, 0, -2], position=position)[2]
            left = np.exp(-DT / lag) if lag else 0.0
            height += command * DT + (speed - command) * lag * (1 - left)
            speed = command + (speed - command) * left
            assert height > 0
        assert height < 0.05


def test_a_safe_nominal_is_not_touched():
    guard = guard_of(Limits(separation=0.5))
    for _ in range(40):
        assert step(guard, [1, 0.5, 0], [[-0.6, 0, 0], [9, 0, 0]]) == pytest.approx([1, 0.5, 0])


def test_a_stop_is_passed_on_even_inside_the_separation():
    assert not step(guard_of(Limits(separation=0.5)), [1, 0, 0], [[0.2, 0, 0]], go=False).any()


def test_a_vehicle_inside_the_separation_or_under_the_floor_gets_out():
    assert step(guard_of(Limits(separation=0.5)), [0, 0, 0], [[0.2, 0, 0]])[0] < -0.1
    floored = guard_of(Limits(low=(-np.inf, -np.inf, 1.0)))
    assert step(floored, [0.3, 0, -1], position=[0, 0, 0.5]) == pytest.approx([0.3, 0, 1.0])


def test_a_leader_keeps_room_for_the_team_below_it():
    guard = guard_of(Limits(low=(-np.inf, -np.inf, 0.0)))
    guard.headroom[0] = 2.0, 0.0
    assert step(guard, [0, 0, -1], position=[0, 0, 2 + MARGIN])[2] == pytest.approx(0)


@pytest.mark.parametrize("seed", range(40))
def test_the_command_is_the_nearest_that_meets_every_bound(seed, monkeypatch):
    monkeypatch.setattr(separation, "_SIDESTEP", 0.0)
    rng = np.random.default_rng(seed)
    normals = rng.normal(size=(4, 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    distances, nominal = rng.uniform(0.52, 1.2, 4), rng.normal(size=3)
    limits = Limits(separation=0.5, max_speed=10.0)
    bounds = (distances - 0.5) / 2 / limits.reaction_time
    best = minimize(
        lambda u: (u - nominal) @ (u - nominal),
        np.zeros(3),
        constraints={"type": "ineq", "fun": lambda u: bounds - normals @ u},
        tol=1e-12,
    ).x
    command = step(guard_of(limits), nominal, normals * distances[:, None])
    assert (normals @ command <= bounds + 1e-4).all()
    assert np.linalg.norm(command - best) < 0.05


@pytest.mark.parametrize("seed", range(10))
def test_commands_are_finite_and_within_the_limit_whatever_is_around(seed):
    rng = np.random.default_rng(seed)
    guard = guard_of(Limits(separation=0.5, low=(-1, -1, 0), high=(1, 1, 1), max_speed=1.5))
    guard.buffer[0] = 0.2
    for _ in range(30):
        nearby = rng.normal(size=(rng.integers(13), 3)) * rng.choice([0, 0.2, 1])
        nearby = nearby[np.linalg.norm(nearby, axis=1).argsort()]
        command = step(guard, 5 * rng.normal(size=3), nearby, rng.normal(size=3))
        assert np.linalg.norm(command) <= 1.5 + 1e-9
