"""Taking up a place with nothing but a camera to see the others by."""

from itertools import combinations
from math import inf

from formation_ctrl.control.gaze import TURN_TIME
from formation_ctrl.control.neighborhood import Neighborhood
from formation_ctrl.estimation.consistency import Edge
from formation_ctrl.vector import (
    ZERO,
    Flag,
    Scalar,
    anyone,
    negated,
    select,
)

# It must count itself as there before a mission counts the team as formed, and flies off.
_ARRIVED = 1.0  # s near its place
_NEAR = 0.35  # of the spacing
_MISMATCH = 0.7  # tolerances beyond the first, between its neighbours and itself
_SEPARATIONS_PER_TURN = 3.0
_CATCHING_UP = 2.0  # approach speeds; at one, it falls behind before it learns its team's speed


def approach_speed(separation: float, spacing: float) -> float:
    """The speed in m/s at which the scene changes little between two looks all round."""
    return min(_SEPARATIONS_PER_TURN * separation, spacing) / TURN_TIME


class Approach:
    """A follower faces its neighbours, so it would back into vehicles that it has never seen.

    Until it is in its place it therefore keeps turning, for its guard to see all round. It stands
    still for the first turn, and then flies at `speed` at most. Afterwards its speed against
    the team stays limited, since its place leaps when it takes other neighbours.
    """

    def __init__(self, neighbors: Neighborhood, speed: float) -> None:
        self._neighbors, self._speed = neighbors, speed
        self._turned_for: Scalar = 0.0  # s
        self._placed_for: Scalar = 0.0  # s

    @property
    def under_way(self) -> Flag:
        """Whether each agent has yet to reach its place."""
        return (self._placed_for < _ARRIVED) & negated(self._neighbors.leading)

    def top_speed(self, team_speed: Scalar) -> Scalar:
        """In m/s, given how fast it takes its team to fly."""
        placed = select(self._neighbors.leading, inf, _CATCHING_UP * self._speed + team_speed)
        return select(self.under_way, self._speed * (self._turned_for > TURN_TIME), placed)

    def restart(self, which: Flag) -> None:
        """These agents have a new place, or may have been moved by hand."""
        self._turned_for = select(which, 0.0, self._turned_for)
        self._placed_for = select(which, 0.0, self._placed_for)

    def step(self, allowed: Flag, way_left: Scalar, dt: float) -> None:
        """Go on by `dt` seconds. `way_left` is in metres, and endless while it is not known."""
        if not anyone(self.under_way):
            return
        set_point = self._neighbors.set_point
        near = (self._turned_for > TURN_TIME) & (way_left < _NEAR * set_point.spacing)
        # Its place is not its last while the neighbours are still on their way to theirs.
        places, seen = [*set_point.offsets, ZERO], [*self._neighbors.followed(), ZERO]
        for ends, pair in zip(combinations(places, 2), combinations(seen, 2), strict=True):
            near = near & (Edge(*ends, set_point.spacing).mismatch(pair, True) <= _MISMATCH)
        self._turned_for = self._turned_for + dt * allowed
        self._placed_for = self._placed_for + dt * near
