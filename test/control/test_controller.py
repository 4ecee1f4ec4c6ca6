import numpy as np
import pytest

from formation_ctrl.control.controller import Controller
from formation_ctrl.control.set_point import make_set_point
from formation_ctrl.control.settings import AgentConfig, Settings
from formation_ctrl.fit import yaw_rotation
from formation_ctrl.vector import ZERO, Vec, stack


def follower(offsets, settings):
    count = len(offsets)
    part = AgentConfig(
        count, tuple("abc"[:count]), (), offsets, tuple(range(count)), (1.5, 1.2, 1.0)
    )
    return make_set_point(part, range(count), settings)


@pytest.mark.parametrize("law", ["normalized", "paper"])
@pytest.mark.parametrize("orientation", ["free", "level"])
def test_one_agent_gets_what_it_gets_in_a_batch(law, orientation):
    rng, settings = np.random.default_rng(0), Settings(law, orientation)
    set_points = [follower(rng.normal(size=(n, 3)).tolist(), settings) for n in (1, 2, 3, 3)]
    alone = [Controller(settings, set_point) for set_point in set_points]
    together = Controller(settings, stack(set_points))
    seen = rng.normal(size=(3, 4, 3))
    for _ in range(60):
        seen += 0.03 * rng.normal(size=seen.shape)
        go = rng.random(4) > 0.05
        batch = together.step(*map(Vec.of, seen), go, ZERO, 0.05).array()
        for agent, controller in enumerate(alone):
            own = controller.step(*map(Vec.of, seen[:, agent]), bool(go[agent]), ZERO, 0.05)
            assert own.array() == pytest.approx(batch[agent], abs=1e-9)


@pytest.mark.parametrize("law", ["normalized", "paper"])
def test_an_overflow_stops_the_agent_and_is_then_forgotten(law):
    settings = Settings(law, "free")
    controller = Controller(settings, follower([(1, 0, 0), (0, 1, 0), (0, 0, 1)], settings))
    huge = Vec(1e200, 1e200, 0.0), Vec(0.0, 1e200, 0.0), Vec(0.0, 0.0, 1e200)
    assert not controller.step(*huge, True, ZERO, 0.05).array().any()
    usual = Vec(2.0, 0.0, 0.0), Vec(1.0, 1.0, 0.0), Vec(1.0, 0.0, 1.0)
    assert controller.step(*usual, True, ZERO, 0.05).x > 0.5


def test_a_first_follower_that_yaws_in_place_does_not_turn_the_team():
    settings = Settings()
    controller = Controller(settings, follower([(3, 0, 0)], settings))
    position = np.array([-4.0, 0.0, 0.0])
    for step in range(400):
        frame = yaw_rotation(0.3 * step * 0.05)
        seen = Vec.of(-position @ frame)
        position += 0.05 * frame @ controller.step(seen, seen, seen, True, ZERO, 0.05).array()
    assert position == pytest.approx([-3, 0, 0], abs=0.02)
