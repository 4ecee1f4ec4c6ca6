from itertools import combinations

import numpy as np
import pytest
from theory.samples import MIRROR, sample

from formation_ctrl import InputError, theory

TETRAHEDRON = [[], [0], [0, 1], [0, 1, 2]]


def from_distances(case, points, flip=1):
    signs = np.sign(case.ask(theory.signed_volumes, points)) * flip
    lengths = case.ask(theory.edge_lengths, points)
    return case.ask(theory.desired_projections_from_distances, lengths, signs)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("dimensions", [2, 3])
def test_distances_give_what_points_give(seed, dimensions):
    case = sample(seed, 12, dimensions)
    pairs = [pair for others in case.graph for pair in combinations(sorted(others), 2)]
    assert any(first not in case.graph[second] for first, second in pairs)
    for scale in (0.01, 1, 300):
        points = case.moved() * scale
        expected = case.ask(theory.desired_projections, points)
        assert from_distances(case, points) == pytest.approx(expected, rel=1e-6, abs=0)
    mirrored = case.ask(theory.desired_projections, case.points * MIRROR)
    assert from_distances(case, case.points, flip=-1) == pytest.approx(mirrored)
    assert np.abs(mirrored - case.desired).max() > 0.1


@pytest.mark.parametrize("count", [2, 3])
def test_small_teams_need_no_signs(count):
    case = sample(0, count)
    assert from_distances(case, case.points) == pytest.approx(case.desired)


@pytest.mark.parametrize("diagonal", [2**0.5, 1.414, 1.4143])
def test_a_flat_shape_may_be_given_by_rounded_distances(diagonal):
    square = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]]
    lengths = [1, 1, diagonal, diagonal, 1, 1]
    assert theory.desired_projections_from_distances(lengths, TETRAHEDRON, [0]) == pytest.approx(
        theory.desired_projections(square, TETRAHEDRON), abs=2e-3
    )


@pytest.mark.parametrize(
    ("distances", "signs", "message"),
    [
        ([1, 1, 3, 1, 1, 1], [1], "^distances of agent 2: no triangle"),
        ([1, 1, 1, 0.55, 0.55, 0.55], [1], "^distances of agent 3: no tetrahedron"),
        ([1, 2, 1, 1, 1, 2], [1], "^distances of agent 3: .* on one line"),
        ([1] * 6, [0], "^volume_signs of agent 3: .* mirror image"),
        ([1] * 6, [2], "signs only"),
        ([1] * 6, [1, 1], r"volume_signs: has the shape \(2,\); give \(1,\)"),
        ([1] * 5, [1], r"distances: has the shape \(5,\); give \(6,\)"),
        ([1, 1, 0, 1, 1, 1], [1], r"distances\[2\]: is not above 0"),
        ([1e200] * 6, [1], "beyond"),
    ],
)
def test_distances_that_fix_no_shape_are_refused(distances, signs, message):
    with pytest.raises(InputError, match=message):
        theory.desired_projections_from_distances(distances, TETRAHEDRON, signs)


def test_whether_distances_are_possible_depends_on_earlier_signs():
    graph = [*TETRAHEDRON, [0, 1, 2], [0, 3, 4]]
    lengths = [1] * 6 + [1.2] * 3 + [1.1, 0.5, 0.6]
    theory.desired_projections_from_distances(lengths, graph, [1, 1, 1])
    with pytest.raises(InputError, match="agent 5: no tetrahedron"):
        theory.desired_projections_from_distances(lengths, graph, [1, -1, 1])


@pytest.mark.parametrize(
    ("points", "graph", "dimensions", "message"),
    [
        ([[1, 1, 1]] * 2, [[], [0]], 3, "0 and 1 are in one place.* agent 1 "),
        ([[0, 0, 0], [0, 0, 1]], [[], [0]], 2, "0 and 1 are in one place"),
        ([[0, 0, 0], [1, 0, 0], [2, 0, 0], [0, 1, 1]], TETRAHEDRON, 3, "one line.* agent 3 "),
        ([[0, 0, 0], [1, 0, 0], [1, 0, 0], [0, 1, 0]], [[], [0], [0, 1], [1, 2]], 2, "1 and 2"),
    ],
)
def test_a_shape_that_its_projections_would_not_fix_is_refused(points, graph, dimensions, message):
    with pytest.raises(InputError, match=message):
        theory.desired_projections(points, graph, dimensions=dimensions)
