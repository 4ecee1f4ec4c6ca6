"""How well a camera fixes an agent's place."""

from collections.abc import Sequence

import numpy as np

from formation_ctrl.vector import Scalar, Vec

SHAPE_NOISE = 0.05  # m by which formed neighbours are off their distance

RANGE_NOISE, RANGE_NOISE_GROWTH = 0.06, 0.0045  # m, and m per m² of range, of a usual camera
BEARING_NOISE_DEG = 0.41

_UNKNOWN = 100.0  # m and rad: a prior that keeps what is not fixed finite


def dilution(places: Sequence[Vec]) -> float:
    """The variance in m² of the level position that a camera fixes from neighbours at `places`.

    It is the Cramér–Rao bound with the heading unknown, as in a dilution of precision.
    """
    information = np.eye(3) / _UNKNOWN**2  # of x, y and the heading
    for place in places:
        way, distance = place.horizontal().unit(), place.horizontal().norm()
        along, across = np.array([way.x, way.y, 0.0]), np.array([-way.y, way.x, distance])
        information += np.outer(along, along) / (range_variance(place) + SHAPE_NOISE**2)
        information += np.outer(across, across) / (
            (np.radians(BEARING_NOISE_DEG) * distance) ** 2 + SHAPE_NOISE**2
        )
    return float(np.linalg.inv(information).diagonal()[:2].sum())


def range_variance(place: Vec) -> Scalar:
    """Of a usual camera's range to this place, in m²."""
    return (RANGE_NOISE + RANGE_NOISE_GROWTH * place.dot(place)) ** 2
