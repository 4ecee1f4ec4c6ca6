"""A vehicle whose velocity lags its command."""

from dataclasses import replace

from formation_ctrl.dynamics import Dynamics
from formation_ctrl.estimation.response import Response
from formation_ctrl.sim.vehicles._described import Described
from formation_ctrl.vector import Array, Vec


class Lagging(Described):
    """v̇ = (u − v) / lag, after the delay and within the limits, solved exactly over each step."""

    dynamics = Dynamics(lag=0.25)

    def start(self, positions: Array) -> None:
        """See `VehicleModel.start`."""
        super().start(positions)
        self._response = Response(replace(self.dynamics, delay=0.0))

    def step(self, commands: Array, dt: float) -> Array:
        """See `VehicleModel.step`."""
        moved = self._response.fly(Vec.of(self.delayed(commands, dt)), dt)
        self._positions = self._positions + moved.array()
        return self._positions


PLUGIN = Lagging
