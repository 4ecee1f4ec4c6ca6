"""A multirotor under its autopilot's velocity loop."""

from math import ceil

import numpy as np

from formation_ctrl.dynamics import USUAL, saturated
from formation_ctrl.safety.projection import limited
from formation_ctrl.sim.vehicles._described import Described
from formation_ctrl.vector import Array, Vec

_DAMPING = 0.6  # it overshoots a step by 9.5 %
_RISE = 1.64  # time to 63 % of a step at that damping, times the natural frequency
_STEP = 0.025  # s at most, of the loop; also the shortest lag that it can have


class Multirotor(Described):
    """Asks for an acceleration in proportion to its velocity error, and must tilt to get it.

    That makes a second-order system. The acceleration and the commanded speeds are limited.
    """

    dynamics = USUAL

    def start(self, positions: Array) -> None:
        """See `VehicleModel.start`."""
        super().start(positions)
        self._velocities = self._accelerations = np.zeros_like(positions)
        frequency = _RISE / np.reshape(np.maximum(self.dynamics.lag, _STEP), (-1, 1))
        self._tilting, self._gain = 2 * _DAMPING * frequency, frequency / (2 * _DAMPING)

    def step(self, commands: Array, dt: float) -> Array:
        """See `VehicleModel.step`."""
        commands = saturated(Vec.of(self.delayed(commands, dt)), self.dynamics).array()
        count = ceil(dt / _STEP - 1e-6)
        step, tilted = dt / count, 1 - np.exp(-self._tilting * dt / count)
        for _ in range(count):
            before, error = self._velocities, commands - self._velocities
            halfway = error - self._accelerations * (step / 2)
            wanted = limited(self._gain * halfway, self.dynamics.max_acceleration)
            change = (wanted - self._accelerations) * tilted
            self._velocities = before + (self._accelerations + change / 2) * step
            self._accelerations = self._accelerations + change
            self._positions = self._positions + (before + self._velocities) * (step / 2)
        return self._positions


PLUGIN = Multirotor
