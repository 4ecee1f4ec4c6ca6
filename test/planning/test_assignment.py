import itertools
from dataclasses import replace

import numpy as np
import pytest

from formation_ctrl import load_scenario, simulate
from formation_ctrl.fit import yaw_rotation
from formation_ctrl.planning.assignment import attitude_from_head, plan_assigned
from formation_ctrl.planning.shape import ORIENTATIONS, Shape

NAMES = tuple("abcdef")


def clouds(seed):
    return 4 * np.random.default_rng(seed).random((2, len(NAMES), 3))


def rows(points):
    return sorted(map(tuple, points.tolist()))


@pytest.mark.parametrize("seed", range(10))
def test_no_other_assignment_has_less_travel(seed):
    points, starts = clouds(seed)
    plan = plan_assigned(Shape(NAMES, points, "fixed"), starts)
    everything = points[list(itertools.permutations(range(len(NAMES))))]
    assert rows(plan.points) == rows(points)
    least = ((everything - starts) ** 2).sum(axis=(1, 2)).min()
    assert ((plan.points - starts) ** 2).sum() == pytest.approx(least)


@pytest.mark.parametrize("yaw", [0.4, 2, 4])
def test_a_team_that_stands_in_the_shape_stays_put(yaw):
    points = clouds(0)[0][[3, 0, 5, 1, 4, 2]]
    starts = points @ yaw_rotation(yaw).T + 7
    plan = plan_assigned(Shape(NAMES, clouds(0)[0], "level"), starts)
    assert plan.points.tolist() == points.tolist()
    assert attitude_from_head(plan, starts) == pytest.approx(yaw_rotation(yaw))


@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize("seed", range(3))
def test_given_neighbours_pass_on_with_the_places_but_the_leader_stays(seed, orientation):
    points, starts = clouds(seed)
    given = {1: (0,), 2: (0, 1), 3: (0, 1, 2), 4: (1, 2, 3), 5: (2, 3, 4)}
    plan = plan_assigned(Shape(NAMES, points, orientation, leader=0, neighbors=given), starts)
    place = [points.tolist().index(point) for point in plan.points.tolist()]
    assert plan.leader == 0
    for vehicle in plan.order[1:]:
        assert tuple(place[other] for other in plan.neighbors[vehicle]) == given[place[vehicle]]


def test_lost_vehicles_take_what_is_left():
    points = np.outer(range(6), [1.0, 0, 0])
    starts = points[::-1].copy()
    starts[[0, 5]] = np.nan
    plan = plan_assigned(Shape(NAMES, points, "fixed"), starts)
    assert plan.points[1:5].tolist() == starts[1:5].tolist()
    assert rows(plan.points) == rows(points)


def test_a_flying_team_keeps_its_order():
    points, starts = clouds(4)
    shape, order = Shape(NAMES, points), (4, 2, 0, 5, 1, 3)
    assert plan_assigned(shape, starts, order).order == order
    assert plan_assigned(replace(shape, neighbors={1: (0,)}), starts, order).leader == 4


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_an_assigned_team_forms_within_its_range(orientation):
    points = list(itertools.product(range(3), range(2), range(2)))
    formation = {"points": points, "orientation": orientation, "sensing_range": 1.5, "leader": "d7"}
    run = simulate(load_scenario({"formation": formation, "safety": {"assign": True}}), every=10)
    assert run.errors[-1] < 0.01
    assert run.phases[0].neighbors[6] == ()
