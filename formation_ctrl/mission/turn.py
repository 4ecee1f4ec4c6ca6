"""Turning a team on the spot, by the heading that its positions show."""

import numpy as np

from formation_ctrl.control.settings import Settings
from formation_ctrl.control.turning import smoothing_of, turn_limits, turn_towards
from formation_ctrl.fit import heading_of_fit
from formation_ctrl.planning.plan import Plan
from formation_ctrl.vector import Array, wrapped

_GAIN = 0.2  # for each second of the agents' smoothing, which the vehicles' lag adds to


class Turn:
    """Closes the loop round the first follower, which is told only a rate. Angles are radians."""

    def __init__(self, plan: Plan, settings: Settings, angle: float, positions: Array) -> None:
        self.left = angle
        self._plan, self._heading = plan, heading_of_fit(plan.points, positions)
        self._most, self._acceleration = turn_limits(settings, plan.radius, 0.0)
        self._gain = _GAIN / smoothing_of(settings)
        self.duration = abs(angle) / self._most + 2 * self._most / self._acceleration  # s, about

    def rate(self, positions: Array) -> float:
        """The rad/s to ask for, with the team at these positions; NaN for one that is out."""
        heading = heading_of_fit(self._plan.points, positions)
        self.left -= wrapped(heading - self._heading)
        self._heading = heading
        wanted = turn_towards(self.left, self._gain, self._acceleration / 2)
        return float(np.clip(wanted, -self._most, self._most))
