"""A relative sensor without errors of its own."""

from formation_ctrl.sim.sensors.base import Sample, SensorModel
from formation_ctrl.vector import Array


class Ideal(SensorModel):
    """Sees each neighbour exactly, even behind another."""

    def measure(self, truth: Array, sample: Sample) -> Array:
        """See `SensorModel.measure`."""
        return truth


PLUGIN = Ideal
