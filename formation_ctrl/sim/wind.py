"""Wind, as the velocity error that it causes."""

import numpy as np

from formation_ctrl.scenario.model import Wind
from formation_ctrl.sim.draws import Draws
from formation_ctrl.vector import Array


class Gusts:
    """A steady drift plus a first-order Gauss–Markov process for each vehicle and axis."""

    def __init__(self, wind: Wind, draws: Draws, planar: bool) -> None:
        self._wind, self._draws, self._step = wind, draws, 0
        self._axes = np.array([1.0, 1.0, not planar])
        self._gusts = wind.gusts * draws.normal("gusts", 0, 3)

    def step(self, dt: float) -> Array:
        """The next disturbance, (N, 3) in m/s in the world frame."""
        self._step += 1
        kept = np.exp(-dt / self._wind.gust_time)
        fresh = self._wind.gusts * np.sqrt(1 - kept**2) * self._draws.normal("gusts", self._step, 3)
        self._gusts = self._gusts * kept + fresh
        return (self._gusts + self._wind.steady) * self._axes
