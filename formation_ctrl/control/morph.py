"""A gradual change from one shape to another: every place moves on a straight line."""

from math import inf, sqrt

import numpy as np

from formation_ctrl.control.settings import Settings
from formation_ctrl.planning.plan import Plan
from formation_ctrl.vector import Array, Flag, Scalar, larger, select, smaller

_PEAK_SPEED, _PEAK_ACCELERATION = 15 / 8, 10 / sqrt(3)  # of a minimum-jerk move of 1 m in 1 s
_SPEED_SHARE = 0.35  # of the team's top speed; a leader usually takes half, and feedback the rest


class Morph:
    """How far the change has got, for one agent or for many, on a minimum-jerk profile."""

    def __init__(self) -> None:
        self._began: Scalar = -inf
        self._duration: Scalar = 1.0

    def begin(self, now: float, duration: float, which: Flag = True) -> None:
        """Start a change that takes `duration` seconds, or with 0 is over at once."""
        self._began = select(which, now if duration else -inf, self._began)
        self._duration = select(which, duration or 1.0, self._duration)

    def share(self, now: float) -> Scalar:
        """The share of the way that is done, from 0 to 1."""
        time = self._time(now)
        return time**3 * (10 - 15 * time + 6 * time**2)

    def rate(self, now: float) -> Scalar:
        """The same per second."""
        time = self._time(now)
        return 30 * (time * (1 - time)) ** 2 / self._duration

    def _time(self, now: float) -> Scalar:
        time = (now - self._began) / self._duration
        return select(time < 0, 1.0, smaller(larger(time, 0.0), 1.0))  # a clock may be set back


class MorphingArray:
    """Values that follow a change of shape, such as the places that the error is measured to."""

    def __init__(self, values: Array) -> None:
        self._morph, self._former, self._values = Morph(), values, values

    def change(self, values: Array, now: float, duration: float) -> None:
        """Go from the present values to these, in `duration` seconds."""
        if not np.array_equal(values, self._values):
            comparable = values.shape == self._values.shape
            self._former, self._values = self.at(now) if comparable else values, values
            self._morph.begin(now, duration)

    def at(self, now: float) -> Array:
        """The values at this time. Once the change is over, it is always the same array."""
        share = self._morph.share(now)
        return self._values if share == 1 else self._former + (self._values - self._former) * share


def morph_time(before: Plan, after: Plan, settings: Settings) -> float:
    """The seconds in which the place that moves furthest can be followed, beside the route."""
    moves = after.points - before.points
    way = float(np.linalg.norm(moves - moves[before.leader], axis=1).max())
    by_speed = _PEAK_SPEED * way / (_SPEED_SHARE * settings.top_speed)
    return max(by_speed, sqrt(_PEAK_ACCELERATION * way / settings.acceleration), 1 / settings.rate)
