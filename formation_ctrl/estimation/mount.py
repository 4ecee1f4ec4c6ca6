"""From a camera's frame to the level frame of its vehicle's heading."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from transforms3d.euler import euler2mat

from formation_ctrl.estimation.frames import heading_frame
from formation_ctrl.vector import Array

_FROM_OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
_ATTITUDES_KEPT = 400


class Mount:
    """A camera at `pose` on a body that tilts: x, y, z in metres, and roll, pitch, yaw in radians.

    The pose is that of a frame with x along the line of sight, y left and z up. An `optical` camera
    reports in one with z ahead, x right and y down.
    """

    def __init__(self, pose: Sequence[float], optical: bool) -> None:
        self._offset = np.array(pose[:3])
        self._rotation = euler2mat(*pose[3:]) @ (_FROM_OPTICAL if optical else np.eye(3))
        self._tilts: deque[tuple[float, Array]] = deque(maxlen=_ATTITUDES_KEPT)

    @property
    def knows_tilt(self) -> bool:
        """Whether any attitude has come. Until then, the body is taken to be level."""
        return bool(self._tilts)

    def add_attitude(self, stamp: float, attitude: Array) -> None:
        """Take the rotation from the body to any frame with z up."""
        self._tilts.append((stamp, heading_frame(attitude).T @ attitude))

    def levelled(self, point: Array, stamp: float, timeout: float) -> Array | None:
        """A point that the camera saw at `stamp`, or None if the tilt of that time is not known."""
        in_body = self._offset + self._rotation @ point
        if not self._tilts:
            return in_body
        time, tilt = (
            min(self._tilts, key=lambda entry: abs(entry[0] - stamp)) if stamp else self._tilts[-1]
        )
        return tilt @ in_body if not stamp or abs(time - stamp) <= timeout else None
