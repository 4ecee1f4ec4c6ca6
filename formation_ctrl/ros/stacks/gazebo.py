"""A Gazebo multicopter behind ros_gz_bridge."""

from formation_ctrl.ros.stacks.base import Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface


class Gazebo(Stack):
    """The velocity controller takes a Twist in the tilted body frame, and holds it for ever."""

    defaults = VehicleInterface(
        pose_topic="/model/{a}/odometry",
        pose_type="Odometry",
        command_topic="/{a}/gazebo/command/twist",
        command_frame="body",
    )


PLUGIN = Gazebo
