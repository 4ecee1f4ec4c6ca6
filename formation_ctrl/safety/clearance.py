"""The constraint that keeps a vehicle clear of obstacles."""

import numpy as np

from formation_ctrl.safety.limits import MARGIN, Limits
from formation_ctrl.vector import TINY, Array

_PLANES = 6  # enough for a box
_BEHIND = 0.05  # m, and m per m of range, by which noise may lift a point off its surface
_SWING = 0.1  # of its stopping distance, as much as a multirotor overshoots


class Clearance:
    """One row for each face of a convex region that holds none of the `points`.

    The region is cut as in safe flight corridors: a plane through the nearest point, then another
    through the nearest of those that are left in front. `points` are (N, M, 3), in metres in the
    own frame, with NaN for none.
    """

    def __init__(self, points: Array, velocity: Array, limits: Limits) -> None:
        count, rows = len(points), np.arange(len(points))
        self.normals, self.gaps = np.zeros((count, _PLANES, 3)), np.full((count, _PLANES), np.inf)
        ranges = np.nan_to_num(np.sqrt(np.einsum("nmc,nmc->nm", points, points)), nan=np.inf)
        points = np.nan_to_num(points)
        for plane in range(_PLANES * bool(points.shape[1])):
            nearest = ranges.argmin(axis=1)
            distance = ranges[rows, nearest]
            if not np.isfinite(distance).any():
                break
            self.normals[:, plane] = normal = (
                points[rows, nearest] / np.maximum(distance, TINY)[:, None]
            )
            self.gaps[:, plane] = distance - limits.clearance - MARGIN
            depth = np.einsum("nmc,nc->nm", points, normal) + _BEHIND * (
                1 + np.minimum(ranges, limits.sight)
            )
            ranges = np.where(depth >= distance[:, None], np.inf, ranges)
        tau = limits.reaction_time
        if limits.braking < np.inf:  # it swings wide of the path that a lag would take
            self.gaps -= _SWING * tau * np.linalg.norm(velocity, axis=1, keepdims=True)
        else:  # a lag stops just where its model does, so it may close the rest within the headway
            closing = np.maximum(np.einsum("nkc,nc->nk", self.normals, velocity), 0.0)
            spare = np.maximum(self.gaps - tau * closing, 0.0)
            self.gaps += spare * max(tau / limits.headway(0.0) - 1, TINY)
        if limits.planar:
            self.normals[..., 2] = 0.0
