"""The constraint that keeps a vehicle above the floor and within the fence."""

import numpy as np

from formation_ctrl.safety.limits import MARGIN, Limits
from formation_ctrl.vector import Array


class Geofence:
    """One row for each wall. `positions` are (N, 3) in the world, and `frames` turn into it.

    `headroom` is (N, 2): the metres that a leader keeps free below and above, for its team.
    """

    def __init__(self, positions: Array, frames: Array, headroom: Array, limits: Limits) -> None:
        axes = 2 if limits.planar else 3
        to_high, to_low = limits.high - positions, positions - limits.low
        to_low[:, 2] -= headroom[:, 0]
        to_high[:, 2] -= headroom[:, 1]
        self.normals = np.concatenate([frames[:, :axes], -frames[:, :axes]], axis=1)
        self.gaps = np.concatenate([to_high[:, :axes], to_low[:, :axes]], axis=1) - MARGIN
