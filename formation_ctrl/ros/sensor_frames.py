"""What a scan's or a cloud's frame_id says of where its sensor is. Needs no ROS."""

import re
from typing import NamedTuple

import numpy as np

from formation_ctrl.errors import InputError
from formation_ctrl.estimation.mount import Mount, axes_by_name, mount_at
from formation_ctrl.ros.names import own_frame
from formation_ctrl.ros.transform_tree import TransformTree
from formation_ctrl.scenario.model import Rangefinder

_CENTRE = (0.0,) * 6
_BODY = re.compile(r"(.*[/_])?(base_link|base_footprint|body)(_frd)?")
_WORLD = ("map", "world")
_OTHER_FIXED = re.compile(r"(.*[/_])?(map|world|odom|earth|camera_init)(_ned)?")
_AXES_IN_WORDS = {"ahead": "x ahead", "optical": "z ahead and y down", "frd": "x ahead and z down"}


class Placement(NamedTuple):
    """A frame's `mount` in its `base`: the `body`, the `world`, or the `agent`'s own frame."""

    base: str
    mount: Mount
    guess: str = ""  # what had to be assumed, and the cure


def place(
    frame: str, agent: str, sensor: Rangefinder, static: TransformTree, one_world: bool
) -> Placement:
    """By the scenario's mount, else by the `static` transforms, else by the frame's name.

    `one_world` says that every vehicle's map is the team's. Raises InputError for a frame that is
    fixed to the ground, who knows where.
    """
    if sensor.mount:
        return Placement("body", mount_at(sensor.mount, sensor.axes or axes_by_name(frame)))
    if frame.lstrip("/") in ("", own_frame(agent)) and not sensor.axes:
        return Placement("agent", mount_at(_CENTRE, "ahead"))
    root, mount = static.in_root(frame)
    if not np.isfinite(mount.rotation).all():
        raise InputError(f"is in {frame}, whose rotation on /tf_static is no unit quaternion")
    is_root = root == frame.lstrip("/")
    axes = (is_root and sensor.axes) or axes_by_name(root)
    mount = mount.on(mount_at(_CENTRE, axes))
    if root == agent or _BODY.fullmatch(root):
        return Placement("body", mount)
    if root in _WORLD and one_world:
        return Placement("world", mount)
    if _OTHER_FIXED.fullmatch(root):
        raise InputError(
            f"is in {root}, whose origin is not known here; publish it in the sensor's own frame"
        )
    guess = (
        f"has no mount, so {root or 'it'} is taken to be at the centre, with "
        f"{_AXES_IN_WORDS[axes]}; join it to the body on /tf_static, or give its mount in "
        "sensor.rangefinders"
    )
    return Placement("body", mount, guess)
