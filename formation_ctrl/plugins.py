"""The interfaces for a law, sensor model, vehicle model or vehicle stack of your own.

docs/extending.md has an example of each.
"""

from formation_ctrl.control.laws.base import Law
from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.dynamics import Dynamics
from formation_ctrl.ros.stacks.base import Stack
from formation_ctrl.sim.sensors.base import Sample, SensorModel
from formation_ctrl.sim.vehicles.base import VehicleModel
from formation_ctrl.vector import Vec

__all__ = ["Dynamics", "Law", "Sample", "SensorModel", "SetPoint", "Stack", "Vec", "VehicleModel"]
