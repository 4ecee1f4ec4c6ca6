"""How much a healthy vehicle moves without being told to."""

from math import floor

import numpy as np

from formation_ctrl.vector import Array

_MOST = 0.5  # m/s; also assumed until anything is known
_PERIOD = 0.5  # s between samples
_FEWEST, _BEFORE_FLIGHT, _RECENT, _KEPT = 4, 10, 20, 120  # samples
_DOUBT = 8  # samples; the median of so few is doubled, as they may all be from one lull


class Disturbance:
    """The usual speed of gusts and of a wandering fix, in m/s, for each of `count` vehicles.

    It is a running median, so neither a take-off nor the first seconds of a fault raise it.
    """

    def __init__(self, count: int) -> None:
        self.level = np.full(count, _MOST)
        self._samples = np.full((count, _KEPT), np.nan)  # the newest first
        self._slot = -1

    def is_due(self, now: float) -> bool:
        """Whether `add` wants a sample now."""
        return floor(now / _PERIOD) != self._slot

    def add(self, now: float, speeds: Array, known: Array, engaged: Array) -> None:
        """Take the unexplained speeds that are `known`. Before a flight, only the latest count."""
        self._slot = floor(now / _PERIOD)
        samples = self._samples
        samples[known] = np.column_stack([speeds[known], samples[known, :-1]])
        samples[~engaged, _BEFORE_FLIGHT:] = np.nan
        level = np.maximum(_median(samples[:, :_RECENT]), _median(samples))
        level *= 1 + _DOUBT / np.maximum(np.isfinite(samples).sum(axis=1), 1)
        self.level = np.where(np.isnan(samples[:, _FEWEST - 1]), _MOST, np.minimum(level, _MOST))


def _median(rows: Array) -> Array:
    """Like `nanmedian`, which is slow and warns of an empty row."""
    middle = np.isfinite(rows).sum(axis=1, keepdims=True) // 2
    return np.take_along_axis(np.sort(rows, axis=1), middle, axis=1)[:, 0]
