import numpy as np
import pytest
from theory.samples import sample

from formation_ctrl import InputError, theory


@pytest.mark.parametrize(("dimensions", "edges"), [(3, 3 * 9 - 6), (2, 2 * 9 - 3)])
def test_there_is_one_projection_per_edge(dimensions, edges):
    case = sample(0, 9, dimensions)
    theory.check_henneberg(case.graph, dimensions=dimensions)
    assert case.ask(theory.edge_lengths, case.points).shape == (edges,)
    assert case.ask(theory.stacked, case.desired).shape == (edges,)
    assert np.count_nonzero(case.desired) == edges


@pytest.mark.parametrize(
    ("graph", "dimensions", "message"),
    [
        ([[]], 3, "fewer than two"),
        ([[1], [0]], 3, r"graph\[0\]: the leader watches 1, who comes later"),
        ([[], []], 3, r"graph\[1\]: the first follower watches 0 agents; give it 1"),
        ([[], [1]], 3, "watches itself"),
        ([[], [-1]], 3, "not in the team"),
        ([[], [0], [0, 3]], 3, "not in the team"),
        ([[], [0], [1]], 3, r"graph\[2\]: the secondary follower watches 1 agent; give it 2"),
        ([[], [0], [1, 1]], 3, "twice"),
        ([[], [0], [0, 1], [0, 1, 2], [0, 1, 2, 3]], 3, r"graph\[4\].*4 agents; give it 3"),
        ([[], [0], [0, 1], [0, 1, 2]], 2, r"graph\[3\].*3 agents; give it 2"),
        ([[], [0.0]], 3, "no list of lists"),
        ([[], "0"], 3, "no list of lists"),
        ({0: [], 1: [0]}, 3, "no list of lists"),
        (None, 3, "no list of lists"),
        ([[], [0]], 4, "neither 2 nor 3"),
    ],
)
def test_a_wrong_graph_is_refused_with_its_fault(graph, dimensions, message):
    with pytest.raises(InputError, match=message):
        theory.check_henneberg(graph, dimensions=dimensions)


def test_neighbours_may_be_listed_in_any_order_and_container():
    case = sample(1)
    tidy = tuple(np.array(sorted(others), dtype=int) for others in case.graph)
    assert any(others != sorted(others) for others in case.graph)
    assert (theory.projections(case.points, tidy) == case.desired).all()
