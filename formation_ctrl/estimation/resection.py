"""Mending a camera's poor ranges with its good bearings."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from formation_ctrl.vector import Scalar, Vec

_RANGE_NOISE, _RANGE_NOISE_GROWTH = 0.06, 0.0045  # m, and m per m² of range, of a usual camera
_SHAPE_NOISE = 0.05  # m by which formed neighbours are off their distance
_BEARING_NOISE = 0.007  # rad
_UNKNOWN = 100.0  # m and rad: a prior that keeps what is not fixed finite
_GATE = 3.0  # standard deviations, beyond which they are taken not to have formed


def resected(seen: Sequence[Vec], places: Sequence[Vec]) -> list[Vec]:
    """The neighbours, each moved along its line of sight so that they fit their `places` better.

    It is a resection by a sequential Kalman update of the ranges, in which each known distance
    between two neighbours is a measurement. Vectors are in metres from the agent. `places` may be
    in another frame, and may repeat a neighbour.
    """
    ways, ranges = [each.unit() for each in seen], [each.norm() for each in seen]
    rows = range(len(seen))
    variances = [_range_variance(each) for each in places]
    covariance = [[variances[a] * (a == b) for b in rows] for a in rows]
    for a, b in combinations(rows, 2):
        edge, wanted = ways[a] * ranges[a] - ways[b] * ranges[b], (places[a] - places[b]).norm()
        slopes = ways[a].dot(edge.unit()), -ways[b].dot(edge.unit())
        spread = [row[a] * slopes[0] + row[b] * slopes[1] for row in covariance]
        variance = spread[a] * slopes[0] + spread[b] * slopes[1] + _SHAPE_NOISE**2
        miss = wanted - edge.norm()
        gain = (wanted > 0) / (variance * (1.0 + (miss**2 / (_GATE**2 * variance)) ** 2))
        ranges = [ranges[n] + spread[n] * gain * miss for n in rows]
        covariance = [[covariance[m][n] - spread[m] * spread[n] * gain for n in rows] for m in rows]
    return [way * length for way, length in zip(ways, ranges, strict=True)]


def dilution(places: Sequence[Vec]) -> float:
    """The variance in m² of the level position that a camera fixes from neighbours at `places`.

    It is the Cramér–Rao bound with the heading unknown, as in a dilution of precision.
    """
    information = np.eye(3) / _UNKNOWN**2  # of x, y and the heading
    for place in places:
        way, distance = place.horizontal().unit(), place.horizontal().norm()
        along, across = np.array([way.x, way.y, 0.0]), np.array([-way.y, way.x, distance])
        information += np.outer(along, along) / (_range_variance(place) + _SHAPE_NOISE**2)
        information += np.outer(across, across) / (
            (_BEARING_NOISE * distance) ** 2 + _SHAPE_NOISE**2
        )
    return float(np.linalg.inv(information).diagonal()[:2].sum())


def _range_variance(place: Vec) -> Scalar:
    return (_RANGE_NOISE + _RANGE_NOISE_GROWTH * place.dot(place)) ** 2
