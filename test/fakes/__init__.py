"""Fake vehicles for closed-loop tests: rclpy nodes with each stack's topics, frames and traps.

Each is written from its stack's source and imports nothing from formation_ctrl, so a wrong
profile fails against it. They share the constructor and the state of `Vehicle`. Their motion is a
velocity lag, not the stack's controller.
"""

from .aerostack2 import Aerostack2
from .ardupilot_dds import ArduPilotDds
from .crazyflie_sim import SimulatedCrazyflie
from .crazyswarm2 import Crazyflie, CrazyflieServer
from .gazebo import GazeboMulticopter
from .ground_robot import GroundRobot
from .interfaces import InterfacesUnavailable, require_interfaces
from .mavros import MavrosArduCopter, MavrosPx4
from .mocap import MocapDrone
from .px4 import Px4
from .trackers import Tracker
from .vehicle import DATUM, Command, Vehicle

__all__ = [
    "DATUM",
    "Aerostack2",
    "ArduPilotDds",
    "Command",
    "Crazyflie",
    "CrazyflieServer",
    "GazeboMulticopter",
    "GroundRobot",
    "InterfacesUnavailable",
    "MavrosArduCopter",
    "MavrosPx4",
    "MocapDrone",
    "Px4",
    "SimulatedCrazyflie",
    "Tracker",
    "Vehicle",
    "require_interfaces",
]
