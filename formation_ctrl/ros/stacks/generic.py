"""Any vehicle with a pose topic and a velocity topic."""

from formation_ctrl.ros.stacks.base import Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface


class Generic(Stack):
    """Takes a Twist in its heading frame, as ground robots and most drone drivers do."""

    defaults = VehicleInterface()


PLUGIN = Generic
