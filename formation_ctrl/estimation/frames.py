"""Frames from a vehicle's reported attitude."""

from math import atan2, hypot
from typing import Any

from transforms3d.quaternions import quat2mat

from formation_ctrl.fit import yaw_rotation
from formation_ctrl.vector import Array


def rotation_of(quaternion: Any) -> Array | None:
    """The matrix of anything with w, x, y and z; None if they are NaN or all zero."""
    parts = quaternion.w, quaternion.x, quaternion.y, quaternion.z
    return quat2mat(parts) if 0.5 < hypot(*parts) < 2.0 else None


def heading_frame(rotation: Array) -> Array:
    """The level frame nearest to `rotation`: tilt in any direction leaves it as it is."""
    return yaw_rotation(atan2(rotation[1, 0] - rotation[0, 1], rotation[0, 0] + rotation[1, 1]))
