import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from formation_ctrl.fit import best_fit, shape_error, yaw_rotation
from formation_ctrl.planning.shape import ORIENTATIONS, straightened, tightest_pair

POINTS = np.array([[0, 0, 0], [2, 0, 0], [0.5, 3, 0], [1, 1, 4.0], [-1, 2, 1]])
TURNS = {
    "fixed": np.eye(3),
    "level": yaw_rotation(2.5),
    "free": Rotation.from_rotvec([1, -2, 0.5]).as_matrix(),
}


@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize("turn", ORIENTATIONS)
def test_a_copy_fits_only_if_the_orientation_allows_its_turn(orientation, turn):
    error = shape_error(POINTS, POINTS @ TURNS[turn].T + [5e5, 5e6, 3], orientation)
    allowed = ORIENTATIONS.index(turn) >= ORIENTATIONS.index(orientation)
    assert error < 1e-8 if allowed else error > 0.5


@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize("mirror", [[-1, 1, 1], [1, 1, -1], [-1, -1, -1]])
def test_a_mirror_image_never_fits(orientation, mirror):
    assert shape_error(POINTS, POINTS * mirror, orientation) > 0.5


def test_a_flat_shape_has_a_mirror_image_only_while_it_cannot_turn_over():
    flat = POINTS * [1, 1, 0]
    assert shape_error(flat, flat * [1, -1, 1], "level") > 0.5
    assert shape_error(flat, flat * [1, -1, 1], "free") < 1e-9


def test_the_error_is_the_rms_distance():
    pair = np.array([[0.0, 0, 0], [2, 0, 0]])
    assert shape_error(pair, pair * 1.5, "free") == pytest.approx(0.5)


def test_lost_agents_are_left_out_and_keep_their_places():
    copy = POINTS @ TURNS["level"].T + 1
    positions = copy.copy()
    positions[1] = np.nan
    assert best_fit(POINTS, positions, "level") == pytest.approx(copy)
    assert shape_error(POINTS, positions, "level") < 1e-9
    assert np.isnan(shape_error(POINTS, positions * np.nan, "level"))


def test_the_tightest_pair_may_be_in_one_place():
    assert tightest_pair(POINTS) == (2.0, 0, 1)
    assert tightest_pair(POINTS[[0, 1, 2, 1]]) == (0.0, 1, 3)


def test_only_rounding_is_straightened():
    rounded = np.outer(range(8), [0.5345, 0.7559, 0.378]).round(2)
    straight = straightened(rounded)
    assert np.linalg.matrix_rank(straight - straight[0], tol=1e-9) == 1
    assert straight == pytest.approx(rounded, abs=0.01)
    column = straightened(np.array([[0, 0, 0], [0.002, 0, 1], [0.003, 0.001, 2]]))
    assert np.ptp(column[:, :2], axis=0) == pytest.approx([0, 0])
    for meant in ([[0, 0, 0], [100, 1, 0], [200, 0, 0]], [[0, 0, 0], [0.1, 0.005, 0], [0.2, 0, 0]]):
        assert straightened(np.array(meant)).tolist() == meant
