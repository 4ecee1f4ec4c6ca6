import numpy as np
import pytest

from formation_ctrl.control.route import Route


def test_a_vehicle_that_took_off_by_itself_is_not_pulled_back_to_the_ground():
    route = Route(np.array([[10.0, 0, 3], [10, 10, 3]]), 0.5)
    for _ in range(1000):
        route.step(np.zeros(3), 0.05)
    assert route.step(np.array([0, 0, 3.0]), 0.05) == pytest.approx([0.5, 0, 0])


def test_a_ground_robot_is_never_asked_to_climb():
    velocity = Route(np.array([[3.0, 4, 9]]), 0.5, planar=True).step(np.array([0, 0, 0.2]), 0.05)
    assert velocity == pytest.approx([0.3, 0.4, 0])
