import numpy as np
import pytest

from formation_ctrl.view.outline import outline

ANGLES = np.arange(6) * np.pi / 3
RING = np.column_stack([np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES])
CUBE = np.indices((2, 2, 2)).reshape(3, -1).T.astype(float)


@pytest.mark.parametrize(
    ("points", "count"),
    [(RING, 6), (CUBE, 12), (np.vstack([[np.nan] * 3, RING]), 6), (RING[:1], 0)],
)
def test_a_shape_gets_its_edges_and_no_diagonals(points, count):
    ends = points[outline(points)]
    assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) == pytest.approx([1.0] * count)
