"""The best-fitting copy of a shape, and the shape error."""

import numpy as np

from formation_ctrl.vector import Array


def best_rotation(points: Array, positions: Array, orientation: str) -> Array:
    """The proper rotation, of those that `orientation` allows, that best turns points to positions.

    Both are (N, 3) and measured from the point that the rotation is about.
    """
    if orientation == "fixed":
        return np.eye(3)
    moments = positions.T @ points
    if orientation == "level":
        return yaw_rotation(np.arctan2(moments[1, 0] - moments[0, 1], np.trace(moments[:2, :2])))
    left, _, right = np.linalg.svd(moments)
    left[:, 2] *= np.sign(np.linalg.det(left @ right))  # a mirror image must not fit
    return left @ right


def yaw_rotation(yaw: float) -> Array:
    cos, sin = np.cos(yaw), np.sin(yaw)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


def best_fit(points: Array, positions: Array, orientation: str) -> Array:
    """The copy of `points` nearest to `positions`. Rows of NaN, lost agents, are left out."""
    present = np.isfinite(positions).all(axis=1)
    if not present.any():
        return np.full_like(points, np.nan)
    centre = positions[present].mean(axis=0)
    drawn = points - points[present].mean(axis=0)
    rotation = best_rotation(drawn[present], positions[present] - centre, orientation)
    return drawn @ rotation.T + centre


def shape_error(points: Array, positions: Array, orientation: str) -> float:
    """RMS distance in metres from the agents that are present to the best-fitting copy."""
    squares = ((best_fit(points, positions, orientation) - positions) ** 2).sum(axis=1)
    squares = squares[np.isfinite(squares)]
    return float(np.sqrt(squares.mean())) if len(squares) else float("nan")
