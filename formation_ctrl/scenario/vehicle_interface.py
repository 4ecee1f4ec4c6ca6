"""The topics, message types and frames through which one vehicle is flown."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from formation_ctrl.errors import InputError
from formation_ctrl.registry import load_plugin
from formation_ctrl.vector import Array

VEHICLE_KEYS = (
    *("profile", "autopilot", "origins", "ids", "namespace", "pose_topic", "pose_type"),
    *("body", "pose_frame", "pose_units", "pose_axes"),
    *("command_topic", "command_type", "command_frame", "frame_id", "idle", "gps_topic"),
)
# Message types that carry a whole team's poses, and the topic that each usually comes on.
TEAM_POSE_TOPICS = {"TFMessage": "/tf", "NamedPoseArray": "/poses", "RigidBodies": "/rigid_bodies"}
POSE_TYPES = ("PoseStamped", "Odometry", *TEAM_POSE_TOPICS)
METRES_PER_UNIT = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
COMMAND_TYPES = ("Twist", "TwistStamped", "VelocityWorld")
COMMAND_FRAMES = ("world", "heading", "body")
IDLE_MODES = ("silent", "zeros")


@dataclass(frozen=True)
class VehicleInterface:
    """Where one vehicle reports its pose and takes its commands.

    The fields are the keys of a scenario's `vehicles` section. In a stack's defaults, `{a}` stands
    for the agent's name and `{id}` for the vehicle's id.
    """

    pose_topic: str = "/{a}/pose"
    pose_type: str = "PoseStamped"
    command_topic: str = "/{a}/cmd_vel"
    command_type: str = "Twist"
    command_frame: str = "heading"
    frame_id: str = "map"  # written into stamped commands
    idle: str = "silent"  # what is sent while the team is not engaged
    profile: str = "generic"  # the name of the vehicle's stack
    gps_topic: str = ""
    use_gps: bool = False
    origin: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)  # x, y, z in m; yaw in rad
    body: str = ""  # its name, or its frame, in a message that carries the whole team
    pose_frame: str = "world"  # the frame that a pose from /tf is taken in
    pose_units: str = "m"
    pose_axes: str = "x y z"  # the tracker's axes that point along our x, y and z
    origin_kind: str = field(default="tracked", compare=False)  # no key: it follows from them


def axes_matrix(text: str) -> Array:
    """The matrix that takes a tracker's coordinates to ours, from text such as `x -z y`."""
    words = text.lower().replace(",", " ").split()
    letters = [word[1:] if word[0] in "+-" else word for word in words]
    if sorted(letters) != ["x", "y", "z"]:
        raise InputError(
            f"{text!r} does not name each of x, y and z once; for a tracker with y up, write "
            "[x, -z, y]"
        )
    signs = [[-1.0 if word[0] == "-" else 1.0] for word in words]
    return np.eye(3)[["xyz".index(letter) for letter in letters]] * signs


def stack_class(profile: str) -> Any:
    """The `Stack` subclass of this name. Loading it needs no ROS."""
    found = load_plugin("stacks", profile, object)  # the base class is in a later layer
    if not isinstance(getattr(found, "defaults", None), VehicleInterface):
        raise InputError(
            f"{profile!r} is {found.__name__}, which has no VehicleInterface as its defaults; "
            "derive it from plugins.Stack"
        )
    return found


def choices_of(defaults: VehicleInterface) -> dict[str, tuple[str, ...]]:
    """The values that each enumerated field may take, for a stack with these defaults."""
    return {
        "pose_type": tuple(dict.fromkeys([*POSE_TYPES, defaults.pose_type])),
        "command_type": tuple(dict.fromkeys([*COMMAND_TYPES, defaults.command_type])),
        "command_frame": COMMAND_FRAMES,
        "idle": IDLE_MODES,
        "pose_units": tuple(METRES_PER_UNIT),
    }
