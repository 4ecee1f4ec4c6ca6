"""Who can see whom through a level camera. Offsets are in metres from the observer, z up."""

from itertools import pairwise

import numpy as np

from formation_ctrl.vector import TINY, Array

VIEW_SHARE = 0.85  # of a view that is planned with; the rest is the margin for errors


def hidden(targets: Array, bodies: Array, radius: float) -> Array:
    """Whether each target, (N, 3), lies behind one of its row of `bodies`, (N or 1, K, 3).

    The observer and the target may be among the bodies, and so may rows of NaN.
    """
    lengths = np.linalg.norm(targets, axis=1, keepdims=True)
    along = (bodies @ (targets / np.maximum(lengths, TINY))[..., None])[..., 0]
    aside = (bodies**2).sum(axis=2) - along**2
    return ((along > 1e-6) & (along < lengths - 1e-6) & (aside < radius**2)).any(axis=1)


def elevations(offsets: Array) -> Array:
    """The angle of each offset above or below level, in radians, without its sign."""
    return np.arctan2(np.abs(offsets[..., 2]), np.hypot(offsets[..., 0], offsets[..., 1]))


def spread(offsets: Array) -> float:
    """The least angle about z, in radians, that holds all of these offsets."""
    angles = sorted(np.arctan2(offsets[:, 1], offsets[:, 0]).tolist())
    return 2 * np.pi - max(b - a for a, b in pairwise([*angles, angles[0] + 2 * np.pi]))
