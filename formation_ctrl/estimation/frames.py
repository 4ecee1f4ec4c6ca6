"""Frames from a vehicle's reported attitude."""

from math import hypot
from typing import Any

import numpy as np
from transforms3d.quaternions import quat2mat

from formation_ctrl.fit import yaw_rotation
from formation_ctrl.vector import Array


def rotation_of(quaternion: Any) -> Array | None:
    """The matrix of anything with w, x, y and z; None if they are NaN or all zero."""
    parts = quaternion.w, quaternion.x, quaternion.y, quaternion.z
    return quat2mat(parts) if 0.5 < hypot(*parts) < 2.0 else None


def agent_frame(kind: str, quaternion: Any) -> Array | None:
    """The rotation to the world from an agent's frame, which is `world`, `heading` or `body`."""
    frame = np.eye(3) if kind == "world" else rotation_of(quaternion)
    return heading_frame(frame) if kind == "heading" and frame is not None else frame


def heading_frame(rotation: Array) -> Array:
    """The level frame nearest to each rotation, (..., 3, 3): tilt leaves it as it is."""
    return yaw_rotation(heading_of(rotation))


def heading_of(rotation: Array) -> Array:
    """The yaw of that frame, in radians."""
    r = rotation
    return np.arctan2(r[..., 1, 0] - r[..., 0, 1], r[..., 0, 0] + r[..., 1, 1])
