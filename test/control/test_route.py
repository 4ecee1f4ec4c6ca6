import numpy as np
import pytest

from formation_ctrl.control.route import Route, RouteFollower


def answers(route, positions, flying=True, start=1.0):
    for count, position in enumerate(positions):
        now = start + 0.05 * count
        route.hear_leader(flying, now)
        velocity, _ = route.step(np.array([position], dtype=float), now, now)
    return velocity.array()[0]


def test_a_vehicle_that_took_off_by_itself_is_not_pulled_back_to_the_ground():
    route = RouteFollower(Route(np.array([[10.0, 0, 3], [10, 10, 3]]), 0.5), 0.5)
    answers(route, [[0, 0, 0]] * 1000)
    assert answers(route, [[0, 0, 3]] * 40, start=51.0) == pytest.approx([0.5, 0, 0])


def test_a_ground_robot_is_never_asked_to_climb():
    route = RouteFollower(Route(np.array([[3.0, 4, 9]]), 0.5), 0.5, planar=True)
    assert answers(route, [[0, 0, 0.2]] * 20) == pytest.approx([0.3, 0.4, 0])


def test_no_waypoint_is_used_up_before_the_leader_flies():
    route = RouteFollower(Route(np.array([[0.5, 0, 1], [0.5, 0.4, 1], [-9, 0, 1]]), 0.5), 0.5)
    assert not answers(route, [[0, 0, 1]] * 1000, flying=False).any()
    assert answers(route, [[0, 0, 1]] * 14, start=51.0) == pytest.approx([0.5, 0, 0])
