"""Where a vehicle's ground is, and whether it stands on it."""

from math import inf

ON_GROUND = "it is on the ground; use take-off or fly, or take off with its own stack"

_AIRBORNE = 0.2  # m; a standing drone's pose is about this high at most


class Ground:
    """Heights are in m, in the vehicle's own frame.

    The ground is at `level` until the vehicle is known to stand elsewhere. A `floor` under zero
    says that the frame does not start on the ground, and a `planar` vehicle never leaves it.
    """

    def __init__(self, level: float, floor: float = -inf, planar: bool = False) -> None:
        self.level, self._floor, self._planar = level, floor, planar
        self._known = not -inf < floor < 0

    def stand(self, height: float) -> None:
        """The vehicle is on the ground, at this height."""
        self.level, self._known = height, True

    def flight(self, height: float) -> str:
        """What a vehicle at this height does: "ground", "air", or "unknown"."""
        if self._planar or not self._known or height < self.level - 1.0:
            return "unknown"
        return "air" if height > self.level + _AIRBORNE else "ground"

    def least_climb(self, height: float, reaction_time: float) -> float:
        """The m/s of climb, zero or less, from which it can still stop over its own floor."""
        return min((self.level + self._floor - height) / (4 * reaction_time), 0.0)
