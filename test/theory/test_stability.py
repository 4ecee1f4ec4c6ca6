"""Lemmas 6 to 9 and both theorems, with what they need of Lemmas 2 and 3."""

import numpy as np
import pytest
from theory.samples import MIRROR, Sample, derivative, sample, unit

from formation_ctrl import theory

seeds = pytest.mark.parametrize("seed", range(6))
both = pytest.mark.parametrize("dimensions", [2, 3])

STARTS = {
    "random": lambda case: case.scatter(1.5),
    "mirrored": lambda case: case.points * MIRROR,
    "collocated": lambda case: np.zeros_like(case.points),
    "collinear": lambda case: np.outer(case.scatter()[:, 0], case.scatter()[0]),
}


def jacobian(function, points):
    directions = np.eye(points.size).reshape(-1, *points.shape)
    return np.array([derivative(function, points, d).ravel() for d in directions]).T


def formed(case, points):
    return theory.strongly_congruent(
        points, case.points, dimensions=case.dimensions, tolerance=1e-4
    )


@seeds
@both
def test_lemmas_7_to_9_lyapunov_falls_at_the_printed_rate_behind_settled_agents(seed, dimensions):
    case = sample(seed, dimensions=dimensions)

    def lyapunov(points):
        return case.ask(theory.lyapunov, points, case.desired)

    for agent in range(1, len(case.points)):
        points = np.vstack([case.points[:agent], case.scatter(3.0)[agent:]])
        errors, velocities = case.errors(points)[agent], case.velocities(points)
        assert velocities[:agent] == pytest.approx(0, abs=1e-9)
        velocities[agent + 1 :] = 0.0
        slope = derivative(lyapunov, points, velocities, 1e-7)[agent]
        assert lyapunov(points)[agent] == pytest.approx(errors @ errors / 2)
        assert slope == pytest.approx(-case.rates[agent] @ errors**2, rel=1e-5)
        assert slope < 0


@pytest.mark.parametrize(("count", "dimensions"), [(2, 3), (3, 3), (4, 3), (6, 3), (5, 2)])
def test_lemmas_7_to_9_each_error_decays_at_its_own_rate_from_afar(count, dimensions):
    case = sample(2, count, dimensions)
    start = case.points.copy()
    start[-1] = case.scatter(10.0)[0]
    times = np.linspace(0, 3 / case.rates[-1].max(), 6)
    measured = np.array([case.errors(points)[-1] for points in case.fly(start, times)])
    expected = measured[0] * np.exp(-np.outer(times, case.rates[-1]))
    assert measured == pytest.approx(expected, rel=1e-4)


def test_lyapunov_can_grow_while_neighbours_move():
    shape = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0]], dtype=float)
    case = Sample(shape, [[], [0], [0, 1]], 1.0, 3, np.random.default_rng(0))
    start = np.array([[0, 0, 0], [2, 0, 0], [0.5, 0.5, 0]])
    before, after = (
        theory.lyapunov(points, case.graph, case.desired)[2] for points in case.fly(start, [0, 0.2])
    )
    assert before == pytest.approx(0)
    assert after > 1e-3


def test_lemma_6_n2_and_n123_stay_constant_in_flight():
    case = sample(3, 4)
    path = case.fly(case.scatter(2.0), np.linspace(0, 8, 20))
    n_2 = unit(path[:, 0] - path[:, 1])
    n_123 = unit(np.cross(path[:, 0] - path[:, 2], path[:, 1] - path[:, 2]))
    assert np.ptp(n_2, axis=0).max() < 1e-6
    assert np.ptp(n_123, axis=0).max() < 1e-6
    assert np.ptp(path[:, 1:3], axis=0).max(axis=1).min() > 0.1


def test_lemma_2_does_not_apply_since_the_law_has_no_global_lipschitz_bound():
    case = sample(0)
    near, far = (np.abs(jacobian(case.velocities, case.points * s)).max() for s in (2, 20))
    assert far > 1e4 * near


@seeds
@both
def test_the_cascade_holds_anyway_since_the_law_is_affine_in_an_agents_own_place(seed, dimensions):
    case = sample(seed, dimensions=dimensions)
    points = case.scatter(2.0)
    axes = case.ask(theory.orthogonal_basis, points)
    for agent in range(dimensions, len(points)):
        shifted, shift = points.copy(), case.scatter(5.0)[0]
        shifted[agent] += shift
        change = case.velocities(shifted) - case.velocities(points)
        stiffness = axes[agent].T @ np.diag(case.gains[agent]) @ axes[agent]
        assert change[agent] == pytest.approx(-stiffness @ shift)
        assert not change[:agent].any()


def test_lemma_3_a_bounded_input_leaves_a_bounded_error_that_ends_with_it():
    case = sample(0, 5)
    peaks = []
    for speed in (0.01, 0.02):
        path = case.fly(
            case.points,
            np.r_[np.linspace(0, 4, 20), 40],
            steer=lambda time, speed=speed: speed * np.sin(np.pi * min(time, 4)),
        )
        sizes = [np.abs(case.errors(points)).max() for points in path]
        assert sizes[-1] < 1e-6
        peaks.append(max(sizes))
    assert peaks[0] > 1e-3
    assert peaks[1] == pytest.approx(2 * peaks[0], rel=0.05)


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(("seed", "dimensions"), [(0, 3), (1, 3), (0, 2)])
def test_theorem_1_the_shape_forms_from_any_start(seed, dimensions, start):
    case = sample(seed, 6, dimensions)
    first = STARTS[start](case)
    slowest = case.ask(theory.stacked, case.rates).min()
    last = case.fly(first, [20 / slowest], tolerance=1e-6)[-1]
    assert not formed(case, first)
    assert formed(case, last)
    assert last[0] == pytest.approx(first[0])


def test_theorem_1_needs_no_volume():
    square = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0], [2, 1, 0]], dtype=float)
    graph = [[], [0], [0, 1], [0, 1, 2], [1, 2, 3]]
    case = Sample(square, graph, 1.0, 3, np.random.default_rng(0))
    assert formed(case, case.fly(case.scatter(), [20], tolerance=1e-6)[-1])


def test_the_printed_normal_accepts_a_planar_mirror_image():
    case = sample(0, 6)
    flat = case.points * [1, 1, 0]
    desired = theory.desired_projections(flat, case.graph)
    assert theory.control_law(flat * MIRROR, case.graph, desired) == pytest.approx(0)


@seeds
@both
def test_theorem_2_the_rates_are_the_eigenvalues_of_a_triangular_matrix(seed, dimensions):
    case = sample(seed, dimensions=dimensions)
    rates = case.ask(theory.stacked, case.rates)
    motion = jacobian(case.velocities, case.points)
    neutral = np.zeros(case.points.size - len(rates))  # rigid motions, and z in the plane
    eigenvalues = np.sort(np.linalg.eigvals(-motion).real)
    assert eigenvalues == pytest.approx(np.sort([*neutral, *rates]), rel=1e-4, abs=1e-4)

    gradient = jacobian(lambda points: case.ask(theory.stacked, case.errors(points)), case.points)
    matrix = -gradient @ motion @ np.linalg.pinv(gradient)
    owners = np.repeat(np.arange(len(case.graph)), [len(others) for others in case.graph])
    coupling = np.where(owners[:, None] > owners, 0.0, matrix)
    assert coupling == pytest.approx(np.diag(rates), abs=1e-4)
    assert rates.min() > 0


@pytest.mark.parametrize(("seed", "dimensions"), [(0, 3), (4, 2)])
def test_theorem_2_the_whole_team_settles_at_the_slowest_rate(seed, dimensions):
    case = sample(seed, 5, dimensions)
    case.gains[1, 0] = 0.2
    slowest, second = np.sort(case.ask(theory.stacked, case.rates))[:2]
    assert second > 2.5 * slowest
    early, late = case.fly(case.points + case.scatter(0.05), [25, 35], tolerance=1e-11)
    shrinking = np.linalg.norm(case.errors(early)) / np.linalg.norm(case.errors(late))
    assert np.log(shrinking) / 10 == pytest.approx(slowest, rel=0.01)


def test_the_rates_grow_with_the_size_of_the_shape():
    points = sample(0, 5).points
    graph = [[], [0], [0, 1], [0, 1, 2], [1, 2, 3]]
    small, large = (theory.stacked(theory.local_rates(points * d, graph), graph) for d in (1, 2))
    assert np.log2(large / small) == pytest.approx([0, 2, 2, 2, 2, 0, 2, 6, 4])


@pytest.mark.parametrize(("share", "stable"), [(0.51, True), (0.49, False)])
def test_sampling_is_stable_above_half_the_greatest_rate(share, stable):
    case = sample(0)
    step = np.eye(21) + jacobian(case.velocities, case.points) / (share * case.rates.max())
    assert (np.abs(np.linalg.eigvals(step)).max() < 1.001) == stable
