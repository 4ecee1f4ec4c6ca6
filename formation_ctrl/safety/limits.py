"""What a guard must keep to."""

from dataclasses import dataclass
from math import inf

import numpy as np

from formation_ctrl.control.settings import Triple


@dataclass(frozen=True)
class Limits:
    """The limits of one team. The corners are in metres in the world frame."""

    separation: float = 0.0  # m
    low: Triple = (-inf, -inf, -inf)  # corners of the fence, the floor included
    high: Triple = (inf, inf, inf)
    reaction_time: float = 0.4  # s: the vehicle's lag, the sensor's delay and the sampling
    max_speed: float = 2.0
    planar: bool = False

    @property
    def walled(self) -> bool:
        """Whether there is a floor or a fence."""
        return bool(np.isfinite([self.low, self.high]).any())

    @property
    def reach(self) -> float:
        """Vehicles further off than this cannot matter at any allowed speed."""
        return self.separation + 4 * self.reaction_time * self.max_speed

    def cruise_speed(self, spacing: float) -> float:
        """The top speed of a vehicle with another `spacing` metres straight ahead."""
        return (spacing - self.separation) / (4 * self.reaction_time)
