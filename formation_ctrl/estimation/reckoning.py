"""Where the neighbours are that a camera does not see just now."""

from collections.abc import Sequence
from math import inf

from formation_ctrl.estimation.neighbor import NeighborInput
from formation_ctrl.vector import ZERO, Flag, Scalar, Vec, anyone, larger, negated


class Reckoning:
    """Dead reckoning, corrected by the neighbours that are in view. Vectors are in metres.

    Commands say little of how a vehicle moves against its team: its guard may hold it back, and
    the team's velocity takes seconds to learn. That error is the same for all its neighbours, so
    the innovation of one that is seen corrects the others, and the edges between them stay put.
    """

    def __init__(self) -> None:
        self._expected: list[tuple[Vec, Scalar]] = []  # by slot, with when it was last seen

    def predict(self, inputs: Sequence[NeighborInput], moved: Vec) -> None:
        """The agent has `moved` against its team."""
        for source in inputs:
            source.value = source.value - moved
        self._expected = [(source.value, source.heard_at) for source in inputs]

    def correct(self, inputs: Sequence[NeighborInput], followed: Sequence[Flag]) -> None:
        """Move the unseen with those `followed` that have been sighted since `predict`."""
        rows = [
            (source, source.value - value, then, source.heard_at > then, used)
            for source, (value, then), used in zip(inputs, self._expected, followed, strict=False)
        ]
        for source, _, last_seen, sighted, _ in rows:
            unseen = negated(sighted) & (last_seen > -inf)
            if not anyone(unseen):
                continue
            shift, count = ZERO, 0.0 * unseen
            for _, innovation, then, seen, used in rows:
                # One that was out of view for longer shows its own travel in that time as well.
                counts = unseen & seen & used & (then >= last_seen)
                shift, count = shift + innovation * counts, count + counts
            source.value = source.value + shift * (1.0 / larger(count, 1.0))
