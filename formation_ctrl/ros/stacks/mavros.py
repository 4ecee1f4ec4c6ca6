"""PX4 or ArduCopter behind MAVROS."""

from formation_ctrl.ros.stacks.base import Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface


class Mavros(Stack):
    """Obeys east-north-up velocities once the operator has selected OFFBOARD or GUIDED mode."""

    defaults = VehicleInterface(
        pose_topic="/{a}/mavros/local_position/pose",
        command_topic="/{a}/mavros/setpoint_velocity/cmd_vel",
        command_type="TwistStamped",
        command_frame="world",
        idle="zeros",  # PX4 enters offboard mode only while set-points stream
        gps_topic="/{a}/mavros/global_position/global",
    )
    own_origins = True


PLUGIN = Mavros
