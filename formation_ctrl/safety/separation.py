"""The constraint that keeps two vehicles apart."""

from math import inf

import numpy as np

from formation_ctrl.estimation.nearby import MAX_NEARBY
from formation_ctrl.estimation.traffic import SMOOTHING
from formation_ctrl.safety.limits import Limits
from formation_ctrl.safety.projection import excess
from formation_ctrl.vector import TINY, Array, Scalar

_SIDESTEP = 0.6  # of the speed that was taken away, given back to the side
_GIVE_WAY_SHARE = 0.4  # of the speed limit
_HEAP = 0.1  # of the separation: the least `unseen_gap`, so that a heap of vehicles can come apart


class Separation:
    """One row for each vehicle in `nearby`: (N, K, 3) in metres in the own frame, NaN for none.

    Its gap is half of the way to a plane that touches the other's separation, which is a sphere or
    an upright ellipsoid. The other keeps the other half.
    `velocities` are those vehicles' own, over the ground, and `recent` is the own one at that time.
    While the own vehicle is `turning`, in rad/s, a late scan adds a false speed across the line of
    sight, and skews that line by the angle turned since. What may then lie along it is not counted.
    """

    def __init__(
        self, nearby: Array, velocities: Array, recent: Array, limits: Limits, turning: Scalar = 0.0
    ) -> None:
        self._limits, self._velocities, self._recent = limits, velocities, recent
        if limits.planar:
            nearby = nearby * [1.0, 1.0, 0.0]
        distances = np.sqrt(np.einsum("nkc,nkc->nk", nearby, nearby))
        seen = np.isfinite(distances)
        turning = np.reshape(turning, (-1, 1))
        skew = np.minimum(turning * limits.reaction_time, 1.0)
        self._doubts = np.where(seen, distances, 0.0) * turning * skew
        gaps = distances - limits.separation
        if limits.squash != 1.0:
            gradients = nearby * [1.0, 1.0, limits.squash**2]
            squashed = np.sqrt(np.einsum("nkc,nkc->nk", nearby, gradients))
            nearby, distances = gradients, np.sqrt(np.einsum("nkc,nkc->nk", gradients, gradients))
            gaps = (squashed - limits.separation) * (squashed + TINY) / (distances + TINY)
        directions = nearby / np.maximum(distances, TINY)[..., None]
        self.normals = np.where(seen[..., None], directions, 0.0)
        self.gaps = np.where(seen, gaps / 2, inf)
        self.unseen_gap = np.full(len(nearby), inf)  # to one that is not among those looked at
        if nearby.shape[1] >= MAX_NEARBY:
            self.unseen_gap = np.maximum(self.gaps.max(axis=1), _HEAP * limits.separation)

    def allowance(self, velocity: Array, tau: Array, headway: Array) -> Array:
        """What the others' motion adds to each bound on n · (u + v), in m/s.

        With w the other's speed away, adding 2 w takes the bound in a frame that moves with it.
        That counts only as far as both flew that way at once, since two that part may turn back.
        Two more bounds hold. The first is a cruise control's time headway, since the other may
        stop. The second makes a vehicle flee from one that nears faster than a guard would let it.

            n · u ≤ (d − separation) / headway        n · u ≤ w + gap / τ
        """
        away = np.einsum("nkc,nkc->nk", self.normals, self._velocities)
        away = np.where(away > 0, np.maximum(away - self._doubts, 0.0), away)
        own = np.einsum("nkc,nc->nk", self.normals, velocity)
        following = np.where(away > 0, self.gaps, 0.0) * (2 / headway - 1 / tau) + own
        stale = np.minimum(away, 0.0) * SMOOTHING / (2 * tau)  # by which the gap has shrunk since
        lasting = np.minimum(own, np.einsum("nkc,nc->nk", self.normals, self._recent))
        along = np.minimum(2 * np.minimum(away, lasting), following)
        return np.minimum(np.maximum(along, 0.0), away + stale + own)

    def giving_way(self, buffer: Array) -> Array:
        """A soft push in m/s from those within `buffer` metres of the separation.

        With it, vehicles that are already in place let a late one through.
        """
        if not (self.gaps.min(initial=inf) < buffer.max() / 2):
            return np.zeros((len(buffer), 3))
        depth = np.clip(1.0 - 2 * self.gaps / np.maximum(buffer, TINY)[:, None], 0.0, 1.0)
        push = np.einsum("nk,nkc->nc", depth * (buffer > 0)[:, None], self.normals)
        speed = min(
            _GIVE_WAY_SHARE * self._limits.max_speed, buffer.max() / self._limits.reaction_time
        )
        return -speed * push

    def sidestep(self, rows: Array, wanted: Array, bounds: Array) -> Array:
        """Turn right of the vehicle most in the way. Two that meet head-on then pass each other."""
        if self.gaps.shape[1] == 0:
            return wanted
        normals = self.normals[rows]
        closing = excess(normals, bounds, wanted)
        each, worst = np.arange(len(wanted)), closing.argmax(axis=1)
        ahead, closing = normals[each, worst], np.maximum(closing[each, worst], 0.0)
        x, y, z = ahead.T
        right = np.where(np.abs(z) > 0.95, [0 * x, z, -y], [y, -x, 0 * x]).T
        right /= np.maximum(np.linalg.norm(right, axis=1, keepdims=True), TINY)
        relative = wanted - 2 * self._velocities[rows, worst]
        speed = np.maximum(np.linalg.norm(relative, axis=1), TINY)
        head_on = np.clip(np.einsum("nc,nc->n", ahead, relative) / speed, 0.0, 1.0) ** 4
        return wanted + right * (_SIDESTEP * head_on * closing)[:, None]
