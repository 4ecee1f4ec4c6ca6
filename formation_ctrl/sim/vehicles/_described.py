"""What the vehicle models share that fly a scenario's `dynamics`."""

from collections import deque

import numpy as np

from formation_ctrl.dynamics import Dynamics
from formation_ctrl.sim.vehicles.base import VehicleModel
from formation_ctrl.vector import Array


class Described(VehicleModel):
    """The simulator replaces its `dynamics` with the scenario's, one entry per vehicle."""

    dynamics: Dynamics

    def start(self, positions: Array) -> None:
        """See `VehicleModel.start`."""
        self._positions = positions
        self._time = 0.0
        self._sent: deque[tuple[float, float, Array]] = deque()  # from when, until when, and what

    def delayed(self, commands: Array, dt: float) -> Array:
        """Send `commands`, and return the mean of those that arrive in the next `dt` seconds."""
        delay = np.reshape(self.dynamics.delay, (-1, 1))
        if not delay.any():
            return commands
        self._sent.append((self._time, self._time + dt, commands))
        first, self._time = self._time - delay, self._time + dt
        while self._sent[0][1] < first.min():
            self._sent.popleft()
        shares = (
            sent * np.maximum(np.minimum(end, first + dt) - np.maximum(begin, first), 0.0) / dt
            for begin, end, sent in self._sent
        )
        return sum(shares, np.zeros_like(commands))
