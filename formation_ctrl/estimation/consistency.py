"""Whether an agent's neighbours stand to each other as the shape says.

Distances and height differences are the same in every agent's frame, so none of this needs one.
All vectors are in metres, from the observing agent.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations
from math import inf

from formation_ctrl.vector import Flag, Scalar, Vec, larger, select, smaller

_TOLERANCE = 0.2  # m
_TOLERANCE_PER_METRE = 0.04  # of the ranges, with which a sensor's errors grow
_SMOOTHING = 0.5  # s
_MOST_PER_SECOND = 1.0  # m of mismatch that count, so that no single moment convicts
_EVIDENCE = 3.0  # m·s of mismatch without progress, between neighbours that once agreed
_EVIDENCE_WHILE_FORMING = 12.0


class Edge:
    """How two neighbours should stand to each other, given their places."""

    def __init__(self, first: Vec, second: Vec) -> None:
        self._length, self._rise = (second - first).norm(), second.z - first.z
        self._tolerance = _TOLERANCE + _TOLERANCE_PER_METRE * (first.norm() + second.norm())

    def mismatch(self, seen: Sequence[Vec], upright: bool, share: float = 1.0) -> Scalar:
        """See `mismatch`."""
        edge = seen[1] - seen[0]
        error = abs(edge.norm() - self._length)
        if upright:
            error = larger(error, abs(edge.z - self._rise))
        return error - share * self._tolerance


def mismatch(
    seen: Sequence[Vec], wanted: Sequence[Vec], upright: bool, share: float = 1.0
) -> Scalar:
    """By how many metres two neighbours disagree beyond `share` of the tolerance; ≤ 0 if not."""
    return Edge(*wanted).mismatch(seen, upright, share)


def consensus(
    seen: Mapping[int, Vec], wanted: Sequence[Vec], upright: bool, must_keep: int | None
) -> set[int] | None:
    """The largest set of keys of `seen` that all agree with each other, or None if in doubt.

    Between equally large sets the earlier keys win. A single neighbour outvotes one other at most.
    """
    agree = {
        (a, b): mismatch((seen[a], seen[b]), (wanted[a], wanted[b]), upright) <= 0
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
        self._needed: Scalar = _EVIDENCE_WHILE_FORMING

    def restart(self, which: Flag) -> None:
        """These agents have a new shape to form."""
        self._needed = select(which, _EVIDENCE_WHILE_FORMING, self._needed)
        self._smooth = select(which, 0.0, self._smooth)

    def update(self, worst: Scalar, running: Flag, patience: Scalar, dt: float) -> Flag:
        """Take the worst `mismatch` among the neighbours; say whether one of them is at fault.

        `patience` multiplies the evidence that is needed.
        """
        smooth = self._smooth + (worst - self._smooth) * (dt / (dt + _SMOOTHING))
        self._smooth = smooth = select(running, smooth, self._smooth)
        self._needed = select(running & (smooth < 0), _EVIDENCE, self._needed)
        progress = smaller(0.1 + 0.1 * smooth, 0.5)
        stuck = running & (smooth > 0) & (smooth > self._peak - progress)
        self._peak = select(stuck, larger(self._peak, smooth), smooth)
        self._evidence = (self._evidence + smaller(smooth, _MOST_PER_SECOND) * dt) * stuck
        return self._evidence > self._needed * patience
