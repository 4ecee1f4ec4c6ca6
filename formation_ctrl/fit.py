"""The best-fitting copy of a shape, and the shape error.

Points are (N, 3) in metres. Positions may have more axes in front, as one for time.
"""

import numpy as np

from formation_ctrl.vector import Array, Scalar


def best_rotation(points: Array, positions: Array, orientation: str) -> Array:
    """The proper rotation, of those that `orientation` allows, that best turns points to positions.

    Both are measured from the point that the rotation is about.
    """
    if orientation == "fixed":
        return np.eye(3)
    moments = positions.swapaxes(-1, -2) @ points
    if orientation == "level":
        sine = moments[..., 1, 0] - moments[..., 0, 1]
        return yaw_rotation(np.arctan2(sine, moments[..., 0, 0] + moments[..., 1, 1]))
    left, _, right = np.linalg.svd(moments)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]  # a mirror image must not fit
    return left @ right


def yaw_rotation(yaw: Scalar) -> Array:
    """The matrix that turns counter-clockwise about z by `yaw` radians; one for each, if many."""
    rotation = np.zeros((*np.shape(yaw), 3, 3))
    rotation[..., 0, 0] = rotation[..., 1, 1] = np.cos(yaw)
    rotation[..., 1, 0] = np.sin(yaw)
    rotation[..., 0, 1], rotation[..., 2, 2] = -rotation[..., 1, 0], 1.0
    return rotation


def best_fit(points: Array, positions: Array, orientation: str) -> Array:
    """The copy of `points` nearest to `positions`. Rows of NaN, lost agents, are left out."""
    present = np.isfinite(positions.sum(axis=-1, keepdims=True))
    count = present.sum(axis=-2, keepdims=True)
    weights = (present / np.maximum(count, 1)).swapaxes(-1, -2)
    known = np.where(present, positions, 0.0)
    centre, drawn = weights @ known, points - weights @ points
    rotation = best_rotation(drawn, (known - centre) * present, orientation)
    return drawn @ rotation.swapaxes(-1, -2) + np.where(count > 0, centre, np.nan)


def heading_of_fit(points: Array, positions: Array) -> Scalar:
    """Where the +x of the best-fitting upright copy points, in radians. NaN rows are left out."""
    present = np.isfinite(positions[..., :1])
    known = np.where(present, positions, 0.0)
    centre = known.sum(axis=-2, keepdims=True) / np.maximum(present.sum(-2, keepdims=True), 1)
    rotation = best_rotation(points, (known - centre) * present, "level")
    return np.arctan2(rotation[..., 1, 0], rotation[..., 0, 0])


def shape_errors(points: Array, positions: Array, orientation: str) -> Array:
    """RMS distance in metres from the agents that are present to the best-fitting copy."""
    misses = best_fit(points, positions, orientation) - positions
    squares = np.einsum("...c,...c->...", misses, misses)
    present = np.isfinite(squares)
    count = present.sum(axis=-1)
    return np.sqrt(np.where(present, squares, 0.0).sum(axis=-1) / np.where(count, count, np.nan))


def shape_error(points: Array, positions: Array, orientation: str) -> float:
    """`shape_errors` at one instant."""
    return float(shape_errors(points, positions, orientation))
