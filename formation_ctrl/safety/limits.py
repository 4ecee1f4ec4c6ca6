"""What a guard must keep to."""

from dataclasses import dataclass
from math import inf

import numpy as np

from formation_ctrl.control.settings import Triple

RATE_WINDOW = 0.15  # s over which the rate of a distance is measured

_NOISE_SHARE = 0.75
_COASTING_SHARE = 0.75  # of a multirotor's lag; in the rest it only tilts


@dataclass(frozen=True)
class Limits:
    """The limits of one team. The corners are in metres in the world frame."""

    separation: float = 0.0  # m
    low: Triple = (-inf, -inf, -inf)  # corners of the fence, the floor included
    high: Triple = (inf, inf, inf)
    reaction_time: float = 0.4  # s: the vehicle's lag, the sensor's delay and the sampling
    max_speed: float = 2.0
    planar: bool = False
    clearance: float = 0.0  # m, from an obstacle
    lag: float = 0.0  # s of the reaction time that are the vehicle's own lag
    acceleration: float = 0.0  # m/s² at which it may speed up or turn; 0: as fast as it can

    @property
    def walled(self) -> bool:
        """Whether there is a floor or a fence."""
        return bool(np.isfinite([self.low, self.high]).any())

    @property
    def reach(self) -> float:
        """Vehicles further off than this cannot matter at any allowed speed."""
        return self.separation + 4 * self.reaction_time * self.max_speed

    @property
    def headway(self) -> float:
        """Seconds kept behind a vehicle that flies along: the time to notice that it stops.

        One whose acceleration is limited cannot make up for a late start, so more is kept.
        """
        coasting = self.lag * (_COASTING_SHARE if self.acceleration else 1.0)
        return self.reaction_time - coasting + RATE_WINDOW / 2

    def cruise_speed(self, spacing: float) -> float:
        """The speed that a vehicle can hold `spacing` metres behind another, despite noise."""
        time = min(self.headway / _NOISE_SHARE, 4 * self.reaction_time)
        if self.acceleration:  # it brakes no harder than the one ahead, and this much later
            time = max(time, self.reaction_time + RATE_WINDOW / 2)
        return (spacing - self.separation) / time
