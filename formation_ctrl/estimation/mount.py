"""Where a sensor sits on its vehicle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from formation_ctrl.vector import Array

# To x ahead, y left and z up, from the other axes that REP 103 names.
AXES = {
    "ahead": np.eye(3),
    "optical": np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]]),
    "frd": np.diag([1.0, -1.0, -1.0]),
}


class Mount(NamedTuple):
    """A frame's origin in metres in another, such as the body's, and the rotation into that."""

    offset: Array
    rotation: Array

    def carry(self, points: Array) -> Array:
        """One point, or rows of them, in the other frame."""
        return points @ self.rotation.T + self.offset

    def on(self, base: "Mount") -> "Mount":
        """This mount in the frame that its own `base` is given in."""
        return Mount(base.carry(self.offset), base.rotation @ self.rotation)


def mount_at(pose: Sequence[float], axes: str) -> Mount:
    """A sensor that reports in these `AXES`, at x, y, z in metres and roll, pitch, yaw in radians.

    The pose is that of a frame with x along the line of sight, y left and z up.
    """
    return Mount(np.array(pose[:3]), euler2mat(*pose[3:]) @ AXES[axes])


def axes_by_name(frame: str) -> str:
    """The key of `AXES` that a frame's name suggests."""
    name = frame.lower()
    return "optical" if "optical" in name else "frd" if name.endswith("_frd") else "ahead"
