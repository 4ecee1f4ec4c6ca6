"""From a tag on a vehicle to that vehicle's centre."""

import numpy as np

from formation_ctrl.vector import Array

_TURNED_OVER = np.diag([1.0, -1.0, -1.0])


def centre_behind(position: Array, rotation: Array | None, offset: Array) -> Array:
    """The point at `offset` from a tag: metres to the right, down and behind, as it is printed.

    Detectors disagree on whether a tag's z points into it or out of it. Only its face can be seen,
    which settles that. Without a `rotation`, the tag is taken to face the camera.
    """
    if rotation is None:
        return position * (1.0 + offset[2] / np.linalg.norm(position))
    if rotation[:, 2] @ position < 0:
        rotation = rotation @ _TURNED_OVER
    return position + rotation @ offset
