"""Mending a camera's poor ranges with its good bearings."""

from collections.abc import Sequence
from itertools import combinations

from formation_ctrl.planning.precision import SHAPE_NOISE, range_variance
from formation_ctrl.vector import Vec

_GATE = 3.0  # standard deviations, beyond which neighbours are taken not to have formed


def resected(seen: Sequence[Vec], places: Sequence[Vec]) -> list[Vec]:
    """The neighbours, each moved along its line of sight so that they fit their `places` better.

    It is a resection by a sequential Kalman update of the ranges, in which each known distance
    between two neighbours is a measurement. Vectors are in metres from the agent. `places` may be
    in another frame, and may repeat a neighbour.
    """
    ways, ranges = [each.unit() for each in seen], [each.norm() for each in seen]
    rows = range(len(seen))
    variances = [range_variance(each) for each in places]
    covariance = [[variances[a] * (a == b) for b in rows] for a in rows]
    for a, b in combinations(rows, 2):
        edge, wanted = ways[a] * ranges[a] - ways[b] * ranges[b], (places[a] - places[b]).norm()
        slopes = ways[a].dot(edge.unit()), -ways[b].dot(edge.unit())
        spread = [row[a] * slopes[0] + row[b] * slopes[1] for row in covariance]
        variance = spread[a] * slopes[0] + spread[b] * slopes[1] + SHAPE_NOISE**2
        miss = wanted - edge.norm()
        gain = (wanted > 0) / (variance * (1.0 + (miss**2 / (_GATE**2 * variance)) ** 2))
        ranges = [ranges[n] + spread[n] * gain * miss for n in rows]
        covariance = [[covariance[m][n] - spread[m] * spread[n] * gain for n in rows] for m in rows]
    return [way * length for way, length in zip(ways, ranges, strict=True)]
