"""The paper's vehicle."""

from formation_ctrl.sim.vehicles.base import VehicleModel
from formation_ctrl.vector import Array


class Integrator(VehicleModel):
    """ṗ = u: it flies each command at once."""

    def start(self, positions: Array) -> None:
        """See `VehicleModel.start`."""
        self._positions = positions

    def step(self, commands: Array, dt: float) -> Array:
        """See `VehicleModel.step`."""
        self._positions = self._positions + commands * dt
        return self._positions


PLUGIN = Integrator
