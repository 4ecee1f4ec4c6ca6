"""The axes, the projections, Lemma 5 and the escapes."""

import numpy as np
import pytest
from theory.samples import derivative, sample, unit

from formation_ctrl import theory

seeds = pytest.mark.parametrize("seed", range(8))


def algorithm_1(p_31, p_32, eps=1e-3):
    """As printed; None where it assigns nothing."""
    for x, y, z in (p_31, p_32):
        if np.linalg.norm([x, y, z]) > eps:
            if abs(z) > eps:
                return unit(np.array([1, 1, -(x + y) / z]))
            if abs(y) > eps:
                return unit(np.array([1, -(x + z) / y, 1]))
            return unit(np.array([-(y + z) / x, 1, 1])) if abs(x) > eps else None
    return np.array([0, 0, 1])


@seeds
def test_projections_are_the_lengths_areas_and_volumes_of_remark_1(seed):
    case = sample(seed)
    p, values = case.points, case.desired
    area = np.linalg.norm(np.cross(p[1] - p[0], p[2] - p[0])) / 2
    assert values[0] == pytest.approx([0, 0, 0])
    assert values[1] == pytest.approx([np.linalg.norm(p[1] - p[0]), 0, 0])
    assert values[2] == pytest.approx([(p[0] - p[2]) @ (p[0] - p[1]), 2 * area, 0])
    for agent, volume in enumerate(theory.signed_volumes(p, case.graph), start=3):
        first_triple = sorted(case.graph[agent]) == [0, 1, 2]
        assert values[agent, 2] == pytest.approx(-volume * (3 / area if first_triple else 6))


@seeds
@pytest.mark.parametrize("dimensions", [2, 3])
def test_lemma_5_each_error_vanishes_on_a_plane_and_the_planes_are_orthogonal(seed, dimensions):
    case = sample(seed, dimensions=dimensions)
    for agent in range(dimensions, len(case.points)):
        axes = case.ask(theory.orthogonal_basis, case.points)[agent]
        gram = axes @ axes.T
        assert gram == pytest.approx(np.diag(np.diag(gram)), abs=1e-10)
        assert np.linalg.matrix_rank(axes) == dimensions
        away, shift = case.points.copy(), case.scatter(3.0)[0]
        away[agent] += shift
        assert case.errors(away)[agent] == pytest.approx(-axes @ shift)


@seeds
def test_lemma_6_n2_and_n123_do_not_turn_in_any_state(seed):
    case = sample(seed)

    def normals(points):
        axes = theory.orthogonal_basis(points, case.graph)
        return np.array([axes[1, 0], axes[3, 2]])

    points = case.scatter()
    assert derivative(normals, points, case.velocities(points)) == pytest.approx(0, abs=1e-6)
    assert np.abs(derivative(normals, points, case.scatter())).max() > 0.01


@seeds
def test_the_escape_normal_is_algorithm_1(seed):
    rng = np.random.default_rng(seed)
    for mask in np.ndindex(2, 2, 2):
        line = rng.uniform(0.1, 2, 3) * rng.choice([-1, 1], 3) * mask
        for first, second in ((1, -2), (1, 0), (0, 1), (1, 1)):
            normal = theory.escape_normal(line * first, line * second)
            assert normal == pytest.approx(algorithm_1(line * first, line * second))
            assert (normal @ normal, normal @ line) == pytest.approx((1, 0))


def test_a_vector_that_algorithm_1_has_no_answer_for_counts_as_zero():
    short = np.full(3, 0.9e-3)
    assert algorithm_1(short, short * 1000) is None
    assert theory.escape_normal(short, short * 1000) @ short == pytest.approx(0)
    assert theory.escape_normal(short, -short).tolist() == [0, 0, 1]


def test_a_collocated_first_follower_leaves_against_its_escape_axis():
    velocity = theory.control_law(np.zeros((2, 3)), [[], [0]], [[0, 0, 0], [2, 0, 0]])[1]
    assert velocity == pytest.approx(-2 * theory.first_follower_axis([0, 0, 0]))


def test_n123_jumps_once_when_the_first_two_start_in_one_place():
    case = sample(0, 4)
    start = np.array([[0, 0, 0], [0, 0, 0], [0, 1, 0], [1, 1, 1]], dtype=float)
    before, *after = (
        theory.orthogonal_basis(points, case.graph)[3, 2]
        for points in case.fly(start, [0, 0.01, 0.1, 1])
    )
    assert abs(before @ theory.first_follower_axis([0, 0, 0])) > 0.5
    assert np.array(after) == pytest.approx(np.array([[0, 0, -1]] * 3), abs=1e-6)


def test_algorithm_1_would_lift_a_planar_team_off_its_plane():
    graph, line = [[], [0], [0, 1]], [[0, 0, 0], [1, 0, 0], [2, 0, 0]]
    desired = theory.desired_projections([[0, 0, 0], [1, 0, 0], [0, 1, 0]], graph)
    assert abs(theory.control_law(line, graph, desired)[2, 2]) > 0.5
    assert theory.control_law(line, graph, desired, dimensions=2)[2].tolist() == [-2, 1, 0]


def test_z_is_ignored_in_the_plane():
    case = sample(0, dimensions=2)
    flat = case.scatter()
    hilly = flat + np.outer(case.rng.normal(size=len(flat)), [0, 0, 1])
    assert (case.velocities(hilly) == case.velocities(flat)).all()
    assert not case.velocities(hilly)[:, 2].any()
    assert hilly[:, 2].all()
