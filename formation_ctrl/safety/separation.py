"""The constraint that keeps two vehicles apart."""

from math import inf

import numpy as np

from formation_ctrl.estimation.nearby import MAX_NEARBY
from formation_ctrl.safety.limits import Limits
from formation_ctrl.safety.projection import excess
from formation_ctrl.vector import TINY, Array

_SIDESTEP = 0.6  # of the speed that was taken away, given back to the right
_GIVE_WAY_SHARE = 0.4  # of the speed limit


class Separation:
    """One row for each vehicle in `nearby`: (N, K, 3) in metres in the own frame, NaN for none.

    Its gap is half of the way to the other's separation sphere. The other keeps the other half.
    """

    def __init__(self, nearby: Array, limits: Limits) -> None:
        self._limits = limits
        if limits.planar:
            nearby = nearby * [1.0, 1.0, 0.0]
        distances = np.sqrt(np.einsum("nkc,nkc->nk", nearby, nearby))
        seen = np.isfinite(distances)
        directions = nearby / np.maximum(distances, TINY)[..., None]
        self.normals = np.where(seen[..., None], directions, 0.0)
        self.gaps = np.where(seen, (distances - limits.separation) / 2, inf)

    @property
    def unseen_gap(self) -> Array | float:
        """The least gap to a vehicle that is not among those looked at."""
        if self.gaps.shape[1] < MAX_NEARBY:
            return inf
        # Never quite zero, so that a heap of vehicles can still come apart.
        return np.maximum(self.gaps.max(axis=1), 0.1 * self._limits.separation)

    def giving_way(self, buffer: Array) -> Array:
        """A soft push in m/s from those within `buffer` metres of the separation.

        With it, vehicles that are already in place let a late one through.
        """
        depth = np.clip(1.0 - 2 * self.gaps / np.maximum(buffer, TINY)[:, None], 0.0, 1.0)
        push = np.einsum("nk,nkc->nc", depth * (buffer > 0)[:, None], self.normals)
        return -_GIVE_WAY_SHARE * self._limits.max_speed * push

    def sidestep(self, rows: Array, wanted: Array) -> Array:
        """Turn right of the vehicle most in the way. Two that meet head-on then pass each other."""
        if self.gaps.shape[1] == 0:
            return wanted
        normals, bounds = self.normals[rows], self.gaps[rows] / self._limits.reaction_time
        closing = excess(normals, np.maximum(bounds, 0.0), wanted)
        each, worst = np.arange(len(wanted)), closing.argmax(axis=1)
        ahead = normals[each, worst]
        x, y, z = ahead.T
        overhead = np.abs(z) > 0.95
        right = np.where(overhead, [0 * x, z, -y], [y, -x, 0 * x]).T
        right /= np.maximum(np.linalg.norm(right, axis=1, keepdims=True), TINY)
        speed = np.maximum(np.linalg.norm(wanted, axis=1), TINY)
        head_on = np.clip(np.einsum("nc,nc->n", ahead, wanted) / speed, 0.0, 1.0) ** 4
        taken = np.maximum(closing[each, worst], 0.0)
        return wanted + right * (_SIDESTEP * head_on * taken)[:, None]
