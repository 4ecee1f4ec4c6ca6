"""A vehicle interface as the parameters of a bridge node, and back."""

from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import Any

from formation_ctrl.errors import InputError
from formation_ctrl.estimation.origins import KINDS
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.scenario.vehicle_interface import (
    COMMAND_FRAMES,
    IDLE_MODES,
    VehicleInterface,
    axes_matrix,
    choices_of,
    stack_class,
)

_DEFAULT = VehicleInterface()
_HANDOVERS = ("none", "aerostack2", "crazyswarm2")

VEHICLE_SPECS = (
    Spec("profile", str, _DEFAULT.profile, "the vehicle's stack"),
    Spec("handover", str, "none", "the stack, if profile is generic", choices=_HANDOVERS),
    Spec("pose_topic", str, "pose", "where the vehicle reports its pose"),
    Spec("pose_type", str, _DEFAULT.pose_type, "the pose's message type"),
    Spec("command_topic", str, "velocity", "where the vehicle takes velocities"),
    Spec("command_type", str, _DEFAULT.command_type, "the command's message type"),
    Spec("command_frame", str, _DEFAULT.command_frame, "its frame", choices=COMMAND_FRAMES),
    Spec("frame_id", str, _DEFAULT.frame_id, "written into stamped commands"),
    Spec("idle", str, _DEFAULT.idle, "what to send while released", choices=IDLE_MODES),
    Spec("origin", float, _DEFAULT.origin, "x, y, z and yaw of the vehicle's origin"),
    Spec("use_gps", bool, False, "find the origin from gps_topic instead"),
    Spec("gps_topic", str, "", "where the vehicle reports its satellite fixes"),
    Spec("body", str, "", "its name in a message for the whole team; none: the agent's"),
    Spec("pose_frame", str, _DEFAULT.pose_frame, "the frame that a pose from /tf is taken in"),
    Spec("pose_units", str, _DEFAULT.pose_units, "the unit of length of its poses"),
    Spec("pose_axes", str, _DEFAULT.pose_axes, "the poses' axes that point along x, y and z"),
    Spec("origin_kind", str, _DEFAULT.origin_kind, "what its poses count from", choices=KINDS),
)


def vehicle_parameters(interface: VehicleInterface) -> dict[str, Any]:
    """The values of `VEHICLE_SPECS` that describe `interface`."""
    handover = interface.profile if interface.profile in _HANDOVERS else "none"
    return {**asdict(interface), "origin": list(interface.origin), "handover": handover}


def read_interface(values: Mapping[str, Any]) -> VehicleInterface:
    """The interface that a node's values of `VEHICLE_SPECS` describe."""
    if len(values["origin"]) != 4:
        raise InputError("parameter origin: needs four numbers, x, y, z and yaw")
    interface = VehicleInterface(**{f.name: values[f.name] for f in fields(VehicleInterface)})
    if interface.profile == "generic" and values["handover"] != "none":
        interface = replace(interface, profile=values["handover"])
    if interface.profile == "generic" and interface.command_type == "VelocityWorld":
        interface = replace(interface, profile="crazyswarm2")  # which checks the controller
    for key, choices in choices_of(stack_class(interface.profile).defaults).items():
        if values[key] not in choices:
            raise InputError(f"parameter {key}: {values[key]!r} is not one of {', '.join(choices)}")
    try:
        axes_matrix(interface.pose_axes)
    except InputError as error:
        raise InputError(f"parameter pose_axes: {error}") from None
    return interface
