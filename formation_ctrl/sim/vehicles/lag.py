"""A vehicle whose velocity lags its command."""

import numpy as np

from formation_ctrl.sim.vehicles.base import VehicleModel
from formation_ctrl.vector import Array


class Lagging(VehicleModel):
    """v̇ = (u − v) / `lag`, solved exactly over each step."""

    lag = 0.25

    def start(self, positions: Array) -> None:
        """See `VehicleModel.start`."""
        self._positions, self._velocities = positions, np.zeros_like(positions)

    def step(self, commands: Array, dt: float) -> Array:
        """See `VehicleModel.step`."""
        left, surplus = np.exp(-dt / self.lag), self._velocities - commands
        self._positions = self._positions + commands * dt + surplus * (self.lag * (1.0 - left))
        self._velocities = commands + surplus * left
        return self._positions


PLUGIN = Lagging
