"""The constraint that keeps two vehicles apart."""

from collections.abc import Callable
from math import inf

import numpy as np

from formation_ctrl.estimation.nearby import MAX_NEARBY
from formation_ctrl.safety.limits import Limits
from formation_ctrl.safety.projection import excess, limited
from formation_ctrl.vector import TINY, Array

_SIDESTEP = 0.6  # of the speed that was taken away, given back to the right
_GIVE_WAY_SHARE = 0.4  # of the speed limit
_RECEDING = 0.3  # m/s
_UNDER_WAY = 0.7  # m/s at which a vehicle ahead no longer counts as a wall at all
_GATE = 0.4  # m
_WITNESSES, _ALONGSIDE, _UNSEEN_WIDENING = 3, 0.8, 3.0  # vehicles, m/s, times

RatesOf = Callable[[Array, Array, float], Array]  # from rows, points and a gate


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
        self.unseen_gap = np.full(len(nearby), inf)  # to one that is not among those looked at
        if nearby.shape[1] >= MAX_NEARBY:
            # Never quite zero, so that a heap of vehicles can still come apart.
            self.unseen_gap = np.maximum(self.gaps.max(axis=1), 0.1 * limits.separation)
        self._nearby = nearby

    def allow_for_motion(self, nominal: Array, velocity: Array, rates_of: RatesOf) -> None:
        """Widen the gaps to vehicles that fly along, where they would hold `nominal` back.

        One that moves away claims no half of the gap, and if it is told to stop it coasts as far
        as this one would. So a time headway is enough: n · u ≤ (gap + τ min(ḋ, 0)) / headway.
        """
        limits, tau = self._limits, self._limits.reaction_time
        fast = np.flatnonzero(np.einsum("nc,nc->n", velocity, velocity) > _RECEDING**2)
        if not len(fast) or not self.gaps.shape[1]:
            return
        normals, wanted = (
            self.normals[fast],
            limited(nominal[fast], limits.max_speed) + velocity[fast],
        )
        towards = np.einsum("nkc,nc->nk", normals, velocity[fast])
        in_the_way = (excess(normals, self.gaps[fast] / tau, wanted) > 0) & (towards > _RECEDING)
        crowded = np.linalg.norm(wanted, axis=1) * tau > self.unseen_gap[fast]
        at, columns = np.nonzero(in_the_way)
        if not len(at) and not crowded.any():
            return
        nearest_first = np.argsort(self.gaps[fast[crowded]], axis=1)
        gate, rows = min(limits.separation / 2, _GATE), fast[at]
        rates, gaps = rates_of(rows, self._nearby[rows, columns], gate), self.gaps[rows, columns]
        speeds = towards[at, columns]
        allowed = (2 * gaps + tau * np.minimum(rates, 0.0)) / limits.headway
        # A switch between wall and headway would set off stop-and-go waves, so they are blended.
        along = np.clip(np.nan_to_num(speeds + rates) / _UNDER_WAY, 0.0, 1.0)
        self.gaps[rows, columns] += along * np.fmax(tau * (allowed + speeds) - gaps, 0.0)

        # Where the nearest fly along, those at the edge of the scan and beyond are taken to, too.
        flock = fast[crowded]
        for rank in range(_WITNESSES * bool(len(flock))):
            witnesses = self._nearby[flock, nearest_first[:, rank]]
            steady = np.abs(rates_of(flock, witnesses, gate)) < _ALONGSIDE
            flock, nearest_first = flock[steady], nearest_first[steady]
        at_edge = np.isnan(rates) & np.isin(rows, flock) & (gaps > self.unseen_gap[rows] - gate / 2)
        self.gaps[rows[at_edge], columns[at_edge]] *= _UNSEEN_WIDENING
        self.unseen_gap[flock] *= _UNSEEN_WIDENING

    def giving_way(self, buffer: Array) -> Array:
        """A soft push in m/s from those within `buffer` metres of the separation.

        With it, vehicles that are already in place let a late one through.
        """
        if not (self.gaps.min(initial=inf) < buffer.max() / 2):
            return np.zeros((len(buffer), 3))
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
