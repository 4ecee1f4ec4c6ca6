"""Taking up a place with nothing but a camera to see the others by."""

from math import inf

from formation_ctrl.control.controller import Controller
from formation_ctrl.control.gaze import TURN_TIME
from formation_ctrl.control.neighborhood import Neighborhood
from formation_ctrl.vector import TINY, Flag, Scalar, Vec, larger, negated, select, smaller

_ARRIVED = 2.0  # s in its place, by which a vehicle is not just passing through
_SEPARATIONS_PER_TURN = 3.0


def approach_speed(separation: float, spacing: float) -> float:
    """The speed in m/s at which the scene changes little between two looks all round."""
    return min(_SEPARATIONS_PER_TURN * separation, spacing) / TURN_TIME


class SlowController(Controller):
    """A controller with a speed limit of each agent's own, in m/s, which may change."""

    top_speed: Scalar | None = None

    def _within_limits(self, command: Vec) -> Vec:
        command = super()._within_limits(command)
        if self.top_speed is None:
            return command
        return command * smaller(self.top_speed / larger(command.norm(), TINY), 1.0)


class Approach:
    """A follower faces its neighbours, so it would back into vehicles that it has never seen.

    Until it is in its place it therefore keeps turning, for its guard to see all round. It stands
    still for the first turn, and then flies at `speed` at most.
    """

    def __init__(self, neighbors: Neighborhood, speed: float, patience: float) -> None:
        self._neighbors, self._speed, self._patience = neighbors, speed, patience
        self._turned_for: Scalar = 0.0  # s
        self._placed_for: Scalar = 0.0  # s

    @property
    def under_way(self) -> Flag:
        """Whether each agent has yet to reach its place."""
        return (self._placed_for < _ARRIVED) & negated(self._neighbors.leading)

    @property
    def top_speed(self) -> Scalar:
        """In m/s."""
        return select(self.under_way, self._speed * (self._turned_for > TURN_TIME), inf)

    def restart(self, which: Flag) -> None:
        """These agents have a new place, or may have been moved by hand."""
        self._turned_for = select(which, 0.0, self._turned_for)
        self._placed_for = select(which, 0.0, self._placed_for)

    def step(self, allowed: Flag, searching: Flag, now: float, dt: float) -> None:
        """Go on by `dt` seconds. One that is still `searching` for a neighbour has not arrived."""
        neighbors = self._neighbors
        i, j, k = neighbors.heard_since(now - self._patience)
        placed = allowed & i & j & k & neighbors.in_shape() & negated(searching)
        self._turned_for = self._turned_for + dt * allowed
        self._placed_for = select(placed | negated(self.under_way), self._placed_for + dt, 0.0)
