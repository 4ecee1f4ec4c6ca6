"""Signed volume, the three kinds of likeness, and Lemmas 1 and 4."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from theory.samples import MIRROR, sample, unit

from formation_ctrl import theory

pytestmark = pytest.mark.parametrize("seed", range(8))
both = pytest.mark.parametrize("dimensions", [2, 3])


def flipped(case):
    """The last agent reflected through its neighbours, which keeps every edge's length."""
    points = case.points.copy()
    anchor, *rest = points[case.graph[-1]]
    edges = [corner - anchor for corner in rest] + [[0, 0, 1]]
    normal = unit(np.cross(edges[0], edges[1]))
    points[-1] -= 2 * normal * (normal @ (points[-1] - anchor))
    return points


def test_signed_volume_is_the_determinant(seed):
    corners = np.random.default_rng(seed).normal(size=(4, 3))
    expected = np.linalg.det(np.vstack([np.ones(4), corners.T])) / 6
    assert theory.signed_volume(corners) == pytest.approx(expected)
    assert theory.signed_volume(corners[[1, 0, 2, 3]]) == pytest.approx(-expected)
    assert theory.signed_volume([*corners[:3], corners[:3].mean(axis=0)]) == pytest.approx(0)


@both
def test_a_framework_has_one_volume_per_simplex(seed, dimensions):
    case = sample(seed, dimensions=dimensions)
    expected = [
        np.linalg.det(np.c_[np.ones(dimensions + 1), case.points[[*sorted(o), a], :dimensions]])
        / (6 if dimensions == 3 else 2)
        for a, o in list(enumerate(case.graph))[dimensions:]
    ]
    assert case.ask(theory.signed_volumes, case.points) == pytest.approx(expected)
    assert -case.ask(theory.signed_volumes, case.points * MIRROR) == pytest.approx(expected)


@both
def test_lemmas_1_and_4_tell_a_copy_from_every_look_alike(seed, dimensions):
    case = sample(seed, dimensions=dimensions)
    points, options = case.points, {"dimensions": dimensions}
    for other, expected in [
        (case.moved(), (True, True, True)),
        (case.moved() * MIRROR, (True, True, False)),
        (flipped(case), (True, False, False)),
        (points + case.scatter(1e-3), (False, False, False)),
    ]:
        equivalent = theory.equivalent(points, other, case.graph, **options)
        congruent = theory.congruent(points, other, **options)
        strongly = theory.strongly_congruent(points, other, **options)
        assert (equivalent, congruent, strongly) == expected
        assert congruent == np.allclose(pdist(points), pdist(other))
        volumes = [case.ask(theory.signed_volumes, p) for p in (points, other)]
        assert strongly == (equivalent and np.allclose(*volumes))
        assert strongly == np.allclose(case.errors(other), 0)


@both
def test_lemma_4_the_projections_alone_rebuild_the_shape(seed, dimensions):
    case = sample(seed, dimensions=dimensions)
    built = np.zeros_like(case.points)
    built[2, 1] = 1.0  # in space the secondary follower's side is its own choice
    for agent in range(1, len(built)):
        count = len(case.graph[agent])
        axes = case.ask(theory.orthogonal_basis, built)[agent, :count]
        offset = np.linalg.pinv(axes) @ case.desired[agent, :count]
        built[agent] = built[min(case.graph[agent])] - offset
    assert theory.strongly_congruent(built, case.points, dimensions=dimensions)


def test_lemmas_1_and_4_fail_for_neighbours_on_a_line(seed):
    graph = [[], [0], [0, 1], [0, 1, 2], [0, 1, 2], [0, 1, 4]]
    base = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [2, 0, 0]]
    angle = np.random.default_rng(seed).uniform(0.5, 5.5)
    one, swung = [*base, [1, 1, 0]], [*base, [1, np.cos(angle), np.sin(angle)]]
    assert theory.equivalent(one, swung, graph)
    for function in (theory.signed_volumes, theory.projections):
        assert function(one, graph) == pytest.approx(function(swung, graph))
    assert not theory.congruent(one, swung)


def test_a_flat_mirror_image_is_a_copy_in_space_but_not_in_the_plane(seed):
    points = sample(seed, dimensions=2).points
    assert theory.strongly_congruent(points, points * MIRROR)
    assert not theory.strongly_congruent(points, points * MIRROR, dimensions=2)


def test_the_tolerance_is_in_metres(seed):
    case = sample(seed)
    near = case.points + case.scatter(0.01)
    for tolerance, expected in ((0.05, True), (0.001, False)):
        assert theory.equivalent(case.points, near, case.graph, tolerance=tolerance) is expected
        assert theory.congruent(case.points, near, tolerance=tolerance) is expected
        assert theory.strongly_congruent(case.points, near, tolerance=tolerance) is expected
