import itertools
import re
from dataclasses import replace
from math import inf

import numpy as np
import pytest

from formation_ctrl import InputError, load_scenario, simulate
from formation_ctrl.planning.conditioning import LOOSE, leverage
from formation_ctrl.planning.planner import plan_graph
from formation_ctrl.planning.shape import ORIENTATIONS, Shape
from formation_ctrl.planning.switching import next_plan
from formation_ctrl.vector import Vec


def grid(*counts):
    return np.array(list(itertools.product(*map(range, counts))), dtype=float)


def shape_of(points, orientation="level", sensing_range=inf, **rest):
    names = tuple(f"d{number + 1}" for number in range(len(points)))
    return Shape(names, np.array(points, float), orientation, sensing_range=sensing_range, **rest)


def check(shape, plan):
    """Acyclic, at most three neighbours, all in range, and nobody after the pioneers can swing."""
    assert sorted(plan.order) == list(range(len(shape.names)))
    loose = 0
    for agent in plan.order[1:]:
        watched = plan.neighbors[agent]
        known = [*watched, *plan.stand_ins[agent]]
        assert 1 <= len(watched) <= 3
        assert len(set(known)) == len(known)
        assert max(plan.ranks[other] for other in known) < plan.ranks[agent]
        offsets = plan.points[known] - plan.points[agent]
        assert np.linalg.norm(offsets, axis=1).max() <= shape.sensing_range + 1e-5
        corners = (list(offsets[: len(watched)]) * 3)[:3]
        loose += leverage(*map(Vec.of, corners), shape.upright) > LOOSE
    assert plan.neighbors[plan.leader] == ()
    assert loose <= (1 if shape.orientation == "level" else 2)


ELL = [[x, 0, 0] for x in range(4)] + [[0, y, 0] for y in range(1, 4)]
FLAG = [[0, 0, z] for z in range(8)] + [[1, 0, 7]]
SHAPES = {
    "pair": grid(2, 1, 1),
    "stacked pair": grid(1, 1, 2),
    "three in line": grid(3, 1, 1),
    "column": grid(1, 1, 6),
    "rounded diagonal": np.outer(range(7), [0.5345, 0.7559, 0.378]).round(2),
    "L": ELL,
    "wall": grid(4, 1, 3),
    "floor": grid(3, 3, 1),
    "block": grid(3, 2, 2),
}


@pytest.mark.parametrize("sensing_range", [None, 2.1])
@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize("name", SHAPES)
def test_awkward_shapes_form(name, orientation, sensing_range):
    formation = {"points": SHAPES[name], "orientation": orientation, "sensing_range": sensing_range}
    control = {"rate": 10, "gain": 3}
    scenario = load_scenario(
        {"formation": formation, "control": control, "simulation": {"duration": 20}}
    )
    check(scenario.shape, plan_graph(scenario.shape))
    assert simulate(scenario, every=20).errors[-1] < 0.01


def test_the_default_duration_is_enough_for_a_deep_graph():
    formation = {"points": grid(2, 40, 1), "sensing_range": 1.5}
    scenario = load_scenario({"formation": formation, "control": {"rate": 10}})
    assert plan_graph(scenario.shape).depth > 20
    assert simulate(scenario, every=100).formed


@pytest.mark.parametrize("seed", range(12))
def test_random_clouds_get_one_valid_plan_wherever_they_are_drawn(seed):
    rng = np.random.default_rng(seed)
    points = (4 * rng.random((rng.integers(5, 80), 3))).round(2)
    shape = shape_of(points, ORIENTATIONS[seed % 3], [inf, 4.0][seed % 2])
    plan = plan_graph(shape)
    check(shape, plan)
    again = plan_graph(replace(shape, points=points + np.array([500_000.1, 5_400_000.3, 100])))
    assert (again.order, again.neighbors) == (plan.order, plan.neighbors)
    assert again.stand_ins == plan.stand_ins


@pytest.mark.parametrize(
    ("points", "orientation", "sensing_range"),
    [
        (grid(12, 12, 1), "level", 1.5),
        (grid(6, 6, 1), "fixed", 1.8),
        (grid(6, 6, 1), "free", 2),
        (grid(6, 6, 6), "free", 1.5),
        (grid(5, 5, 5), "level", 1.8),
        (grid(1, 1, 9), "level", 1),
        (grid(30, 1, 1), "free", 2),
        (grid(5, 1, 1) + np.array([5_400_000.3, 0, 0]), "level", 2),
        (FLAG, "fixed", 1.1),
    ],
)
def test_a_tight_range_is_enough_where_a_graph_exists(points, orientation, sensing_range):
    shape = shape_of(points, orientation, sensing_range)
    check(shape, plan_graph(shape))


@pytest.mark.parametrize(
    ("points", "orientation", "sensing_range", "cause"),
    [
        (grid(4, 4, 1), "free", 1.5, "three not on a line.*or use orientation: level"),
        (grid(4, 1, 3), "level", 1.5, "two that are not above one another"),
        (grid(5, 1, 1), "level", 0.5, "within 0.5 m"),
        ([*grid(3, 3, 1), [40, 0, 0]], "fixed", 3, "d10 finds no neighbours"),
    ],
)
def test_a_short_range_is_refused_with_one_that_works(points, orientation, sensing_range, cause):
    shape = shape_of(points, orientation, sensing_range)
    with pytest.raises(InputError, match=f"^formation.sensing_range: .*{cause}") as refusal:
        plan_graph(shape)
    enough = float(re.search(r"raise the range to ([\d.]+)", str(refusal.value))[1])
    shape = replace(shape, sensing_range=enough)
    check(shape, plan_graph(shape))


def test_without_a_range_a_large_team_stays_shallow():
    assert plan_graph(shape_of(grid(10, 10, 10))).depth == 3
    assert plan_graph(shape_of(grid(30, 30, 1), neighbors={1: (0,)})).depth == 3


@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize("leader", range(len(ELL)))
def test_any_agent_can_be_told_to_lead(leader, orientation):
    shape = shape_of(ELL, orientation, 2.1, leader=leader)
    plan = plan_graph(shape)
    check(shape, plan)
    assert plan.leader == leader


@pytest.mark.parametrize("share", [0.15, 0.5, 1])
@pytest.mark.parametrize("sensing_range", [inf, 1.8])
@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_given_neighbours_are_kept(orientation, sensing_range, share):
    shape = shape_of(grid(3, 3, 3), orientation, sensing_range)
    rng = np.random.default_rng(1)
    graph = enumerate(plan_graph(shape).neighbors)
    given = {agent: some for agent, some in graph if some and rng.random() < share}
    plan = plan_graph(replace(shape, neighbors=given))
    check(shape, plan)
    assert {a: set(plan.neighbors[a]) for a in given} == {a: set(given[a]) for a in given}


def test_agents_given_few_neighbours_come_first():
    plan = plan_graph(shape_of(grid(3, 3, 2), "free", neighbors={9: (4, 16), 16: (4,)}))
    assert plan.order[:3] == (4, 16, 9)
    assert [plan.role(agent) for agent in (4, 16, 9, 0)] == [
        *("leader", "first follower", "secondary follower", "ordinary follower")
    ]


def test_a_given_column_leaves_a_compass_for_the_agent_beside_it():
    given = {agent: (agent - 1,) for agent in range(1, 8)}
    shape = shape_of(FLAG, "fixed", leader=0, neighbors=given)
    plan = plan_graph(shape)
    check(shape, plan)
    assert plan.has_compass(8)


def test_ground_robots_watch_two():
    shape = shape_of(grid(4, 4, 1), sensing_range=1.5, dimensions=2)
    plan = plan_graph(shape)
    check(shape, plan)
    assert [len(plan.neighbors[agent]) for agent in plan.order] == [0, 1, *[2] * 14]


def test_depth_counts_from_whoever_watches_nobody():
    plan = replace(plan_graph(shape_of(grid(3, 1, 1))), order=(0, 1, 2))
    assert replace(plan, neighbors=((), (), (0, 1))).depths == (0, 0, 1)
    assert replace(plan, neighbors=((), (), ())).longest_edge == 0


@pytest.mark.parametrize("sensing_range", [inf, 2.5])
def test_a_switch_keeps_the_order(sensing_range):
    shape = shape_of(grid(7, 7, 4), sensing_range=sensing_range)
    order = plan_graph(shape).order
    smaller = replace(shape, points=0.9 * shape.points)
    plan = next_plan(smaller, order, (), None)
    check(smaller, plan)
    assert plan.order == order


def test_a_switch_keeps_the_leader_where_the_range_rules_out_the_order():
    shape = shape_of(grid(4, 4, 1), sensing_range=1.5)
    plan = next_plan(shape, (0, 15, *range(1, 15)), (), None)
    check(shape, plan)
    assert plan.leader == 0


def test_a_switch_asks_no_compass_of_a_vehicle_that_has_none():
    shape = shape_of(grid(4, 4, 1), "fixed", 1.5)
    order, compasses = (0, 15, 14, *range(1, 14)), (0, 15, 14)
    with pytest.raises(InputError, match=r"would need a compass.*safety\.assign"):
        next_plan(shape, order, compasses, None)
    plan = next_plan(shape, order, compasses, shape.points)
    check(shape, plan)
    assert plan.order[:3] == compasses
