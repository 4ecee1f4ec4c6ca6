"""What a guard must keep to, and how much room that takes."""

from dataclasses import dataclass
from math import inf

import numpy as np

from formation_ctrl.control.settings import Triple
from formation_ctrl.estimation.traffic import SMOOTHING
from formation_ctrl.vector import TINY, Scalar

MARGIN = 0.02  # m kept from the floor, the fence and obstacles, for what the vehicle model misses
LEAST_SIGHT = 5.0  # m; enough to see round a tree or to a door, however slow the vehicle

_NOISE_SHARE = 0.75  # of a gap; with noise, a guard steps in this much sooner


@dataclass(frozen=True)
class Limits:
    """The limits of one team, in SI units. The corners are in the world frame."""

    separation: float = 0.0
    low: Triple = (-inf, -inf, -inf)  # corners of the fence, the floor included
    high: Triple = (inf, inf, inf)
    reaction_time: float = 0.4  # the slowest vehicle's lag and delay, the sensor's, and sampling
    max_speed: float = 2.0
    planar: bool = False
    clearance: float = 0.0  # from an obstacle
    lag: float = 0.0  # s of its speed that any vehicle is sure to coast, once it is told to stop
    acceleration: float = 0.0  # at which a vehicle may speed up or turn; 0: as fast as it can
    braking: float = inf  # the acceleration that the weakest vehicle can brake with
    squash: float = 1.0  # heights times this turn the separation's upright ellipsoid into a sphere

    @property
    def walled(self) -> bool:
        """Whether there is a floor or a fence."""
        return bool(np.isfinite([self.low, self.high]).any())

    @property
    def reach(self) -> float:
        """Vehicles further off than this cannot matter at any allowed speed."""
        widest = self.separation / min(self.squash, 1.0)
        return widest + 4 * self.stopping_time(self.max_speed) * self.max_speed

    @property
    def sight(self) -> float:
        """The same for obstacles, with a third more for finding the way round."""
        stopping = 3 * self.stopping_time(self.max_speed) * self.max_speed
        return max(self.clearance + stopping, LEAST_SIGHT)

    def stopping_time(self, speed: Scalar) -> Scalar:
        """The distance that a stop takes, divided by the speed.

        A vehicle sheds the speed `braking` × `lag` as a lag would, and the rest at its limit.
        """
        if self.braking == inf:
            return self.reaction_time + 0.0 * speed
        beyond = np.maximum(speed - self.braking * self.lag, 0.0)
        return self.reaction_time + beyond**2 / (2 * self.braking * (speed + TINY))

    def headway(self, speed: Scalar) -> Scalar:
        """Seconds kept behind a vehicle that flies along: how much sooner that one may stop.

        Its own limit on braking is sure to make up for half of this one's.
        """
        return (self.reaction_time + self.stopping_time(speed)) / 2 - self.lag + SMOOTHING / 2

    def cruise_speed(self, spacing: float) -> float:
        """The speed that a vehicle can hold `spacing` metres behind another, despite noise.

        A multirotor may be described wrongly, so it needs room even if the other stops dead.
        """
        speeds = np.linspace(0.0, self.max_speed, 100)
        times = self.headway(speeds) if self.braking == inf else self.stopping_time(speeds)
        return float(np.interp(spacing - self.separation, speeds * times / _NOISE_SHARE, speeds))
