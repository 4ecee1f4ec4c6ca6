"""Sending velocities to one outside vehicle, in the message that it takes."""

import time
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from formation_ctrl.errors import InputError
from formation_ctrl.ros.messages import write_vector
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

STILL = (0.0, 0.0, 0.0)

_BRAKING_ZEROS, _BRAKING_PERIOD = 10, 0.05


def command_message_type(link: VehicleInterface) -> Any:
    if link.command_type != "VelocityWorld":
        return TwistStamped if link.command_type == "TwistStamped" else Twist
    try:
        from crazyflie_interfaces.msg import VelocityWorld
    except ImportError:
        raise InputError(
            "Crazyflies need the package crazyflie_interfaces; source the Crazyswarm2 workspace"
        ) from None
    return VelocityWorld


class CommandOutput:
    """The yaw rate is always zero."""

    def __init__(self, node: TeamNode, link: VehicleInterface) -> None:
        self._node, self._link, self._type = node, link, command_message_type(link)
        self.publisher = node.add_publisher(self._type, link.command_topic)

    def send(self, velocity: Sequence[float] | Array) -> None:
        message = self._type()
        if self._type is Twist:
            write_vector(message.linear, velocity)
        else:
            message.header.stamp, message.header.frame_id = self._node.stamp(), self._link.frame_id
            write_vector(
                message.twist.linear if self._type is TwistStamped else message.vel, velocity
            )
        self.publisher.publish(message)


def brake(outputs: Sequence[CommandOutput]) -> None:
    """Stream zeros for half a second: one may be lost, and the vehicle needs time to stop."""
    for _ in range(_BRAKING_ZEROS):
        for output in outputs:
            output.send(STILL)
        time.sleep(_BRAKING_PERIOD)
