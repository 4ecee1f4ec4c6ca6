"""One module per vehicle stack. None of them imports ROS until a stack is made."""

from __future__ import annotations

from typing import Any

from formation_ctrl.registry import load_plugin
from formation_ctrl.ros.stacks._parameters import VEHICLE_SPECS, read_interface, vehicle_parameters
from formation_ctrl.ros.stacks.base import Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface

__all__ = ["VEHICLE_SPECS", "Stack", "make_stack", "read_interface", "vehicle_parameters"]


def make_stack(node: Any, interface: VehicleInterface) -> Stack:
    """Connect the rclpy `node` to one vehicle, through the stack that `interface.profile` names."""
    stack: Stack = load_plugin("stacks", interface.profile, Stack)(node, interface)
    return stack
