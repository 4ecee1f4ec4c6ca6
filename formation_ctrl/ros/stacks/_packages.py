"""Importing the message packages that only some stacks and trackers need."""

from importlib import import_module
from typing import Any

from formation_ctrl.errors import InputError

_CURES = {
    "crazyflie_interfaces": "source the Crazyswarm2 workspace first",
    "px4_msgs": "build the branch of PX4/px4_msgs that matches your firmware, and source it",
    "mavros_msgs": "install MAVROS, and source it",
    "ardupilot_msgs": "build ArduPilot's Tools/ros2 of the firmware's release, and source it",
    "as2_msgs": "source the Aerostack2 workspace first",
    "tf2_msgs": "source a ROS 2 install, since the rclpy wheels do not have it",
    "motion_capture_tracking_interfaces": "install motion_capture_tracking, and source it",
    "vision_msgs": "install it from your ROS 2 distribution, and source that",
    "mocap4r2_msgs": "build MOCAP4ROS2-Project/mocap4r2_msgs, and source it",
}
POSE_PACKAGES = {
    "TFMessage": "tf2_msgs",
    "NamedPoseArray": "motion_capture_tracking_interfaces",
    "RigidBodies": "mocap4r2_msgs",
}
DETECTOR_PACKAGES = {"tf": "tf2_msgs", "detections": "vision_msgs"}
COMMAND_PACKAGES = {
    "VelocityWorld": "crazyflie_interfaces",
    "FullState": "crazyflie_interfaces",
    "TrajectorySetpoint": "px4_msgs",
}


def missing(package: str) -> str:
    """What to tell a user who lacks this package."""
    return f"the package {package} is needed; {_CURES[package]}"


def import_messages(module: str) -> Any:
    """A module such as `px4_msgs.msg`. Raises InputError, with the cure, if it is missing."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(missing(module.partition(".")[0])) from None


def optional_messages(module: str) -> Any:
    """The module, or None if it is missing."""
    try:
        return import_module(module)
    except ImportError:
        return None


def optional_class(package: str, name: str) -> Any:
    """A message class, or None if the package is missing or too old to have it."""
    return getattr(optional_messages(f"{package}.msg"), name, None)
