"""The topics, message types and frames through which one vehicle is flown."""

from dataclasses import dataclass
from typing import Any

from formation_ctrl.errors import InputError
from formation_ctrl.registry import load_plugin

VEHICLE_KEYS = (
    *("profile", "autopilot", "origins", "ids", "pose_topic", "pose_type"),
    *("command_topic", "command_type", "command_frame", "frame_id", "idle", "gps_topic"),
)
POSE_TYPES = ("PoseStamped", "Odometry")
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
    }
