"""Whether an agent's neighbours stand to each other as the shape says.

Distances and height differences are the same in every agent's frame, so none of this needs one.
All vectors are in metres, from the observing agent.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from math import inf

from formation_ctrl.vector import Flag, Scalar, Vec, larger, low_pass, select, smaller

_TOLERANCE = 0.13  # of the shape's spacing
_TOLERANCE_PER_METRE = 0.04  # of the ranges, with which a sensor's errors grow
_LARGEST_UNIT = 1 / 3  # of the spacing, so that the progress of distant neighbours shows too
_SMOOTHING = 0.5  # s
_MOST = 3.0  # tolerances of mismatch that count, so that no single moment convicts
_EVIDENCE = 12.0  # tolerances × time constants of the loop, between neighbours that once agreed
_WHILE_FORMING = 4.0  # times as much


class Edge:
    """How two neighbours should stand to each other, given their places."""

    def __init__(self, first: Vec, second: Vec, spacing: Scalar) -> None:
        self._length, self._rise = (second - first).norm(), second.z - first.z
        self._tolerance = _TOLERANCE * spacing + _TOLERANCE_PER_METRE * (
            first.norm() + second.norm()
        )
        self._unit = smaller(self._tolerance, _LARGEST_UNIT * spacing)

    def mismatch(self, seen: Sequence[Vec], upright: bool) -> Scalar:
        """The disagreement beyond the tolerance, in tolerances or `_LARGEST_UNIT`s; ≤ 0 if none."""
        edge = seen[1] - seen[0]
        error = abs(edge.norm() - self._length)
        if upright:
            error = larger(error, abs(edge.z - self._rise))
        return (error - self._tolerance) / self._unit


def consensus(
    seen: Mapping[int, Vec], edge: Callable[[int, int], Edge], upright: bool, must_keep: int | None
) -> set[int] | None:
    """The largest set of keys of `seen` that all agree with each other, or None if in doubt.

    Between equally large sets the earlier keys win. A single neighbour outvotes one other at most.
    """
    agree = {
        (a, b): edge(a, b).mismatch((seen[a], seen[b]), upright) <= 0
        for a, b in combinations(seen, 2)
    }
    for size in range(len(seen), 0 if len(seen) == 2 else 1, -1):
        for group in combinations(seen, size):
            if must_keep in (None, *group) and all(agree[pair] for pair in combinations(group, 2)):
                return set(group)
    return None


class Disagreement:
    """Notices neighbours that keep disagreeing, for one agent or for many.

    It integrates their worst mismatch, as a CUSUM test does, and starts again whenever that
    shrinks: a neighbour that is on its way to its place is not at fault.
    """

    def __init__(self) -> None:
        self._smooth: Scalar = 0.0
        self._peak: Scalar = -inf
        self._evidence: Scalar = 0.0
        self._needed: Scalar = _WHILE_FORMING * _EVIDENCE

    def restart(self, which: Flag) -> None:
        """These agents have a new shape to form."""
        self._needed = select(which, _WHILE_FORMING * _EVIDENCE, self._needed)
        self._smooth = select(which, 0.0, self._smooth)

    def update(self, worst: Scalar, running: Flag, patience: Scalar, dt: float) -> Flag:
        """Take the worst `mismatch` among the neighbours; say whether one of them is at fault.

        `patience` is the loop's time constant in seconds, or more where disagreement may last.
        """
        smooth = low_pass(self._smooth, worst, dt, _SMOOTHING)
        self._smooth = smooth = select(running, smooth, self._smooth)
        self._needed = select(running & (smooth < 0), _EVIDENCE, self._needed)
        progress = smaller(0.3 + 0.1 * smooth, _MOST / 2)
        stuck = running & (smooth > 0) & (smooth > self._peak - progress)
        self._peak = select(stuck, larger(self._peak, smooth), smooth)
        self._evidence = (self._evidence + smaller(smooth, _MOST) * dt) * stuck
        return self._evidence > self._needed * patience
