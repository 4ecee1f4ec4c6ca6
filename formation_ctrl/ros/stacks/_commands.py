"""The velocity messages that any stack may be set to use."""

from collections.abc import Sequence
from math import degrees
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from formation_ctrl.ros.messages import write_vector
from formation_ctrl.ros.stacks._packages import import_messages
from formation_ctrl.scenario.vehicle_interface import VehicleInterface


def standard_class(command_type: str) -> Any:
    """The message class for one of `COMMAND_TYPES`."""
    if command_type == "VelocityWorld":
        return import_messages("crazyflie_interfaces.msg").VelocityWorld
    return TwistStamped if command_type == "TwistStamped" else Twist


def standard_message(
    interface: VehicleInterface, stamp: Any, velocity: Sequence[float], yaw_rate: float
) -> Any:
    """A command of `velocity` in m/s and `yaw_rate` in rad/s, counter-clockwise about up."""
    message = standard_class(interface.command_type)()
    if not isinstance(message, Twist):
        message.header.stamp, message.header.frame_id = stamp, interface.frame_id
    if interface.command_type == "VelocityWorld":
        write_vector(message.vel, velocity)
        message.yaw_rate = degrees(yaw_rate)
    else:
        twist = getattr(message, "twist", message)
        write_vector(twist.linear, velocity)
        twist.angular.z = yaw_rate
    return message
