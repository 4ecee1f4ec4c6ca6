"""Fitting a vehicle's model to its flight, by generalised least squares.

What the model misses is taken to be noise in the positions plus gusts, in the proportion that is
most likely. Weighing by that keeps the fit true although the commands answer those same gusts.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from formation_ctrl.analysis.response_model import LIMITS, TIMES, modelled, rise_times
from formation_ctrl.vector import TINY, Array

_RUN_IN, _WINDOW = 3.0, 6.0  # s: the model forgets its start, and is then compared
_OWN_WINDOWS, _POOLED_WINDOWS = 12, 60  # the liveliest of a long flight are enough
_GUST_TIME = 0.7  # s
_GUST_RATIOS = 0.1, 0.3, 1.0, 3.0, 10.0, 30.0  # m/s of gusts for each metre of noise
_LEAST_NOISE = 1e-3  # m; below this, a miss is the model's own
_SMOOTHING = 0.3  # s over which a peak must last
_NUDGE = 1e-3  # of a parameter, for its derivative
_TELLING = 100.0  # variances by which the misfit grows without a limit that counts as reached
# What is known beforehand, in seconds: the usual `TIMES`, and by how much vehicles differ.
_USUAL = np.array([0.5, 0.1, 0.4, 0.1, 0.05])
_ANY = np.array([_USUAL, [2.0, 0.5, 2.0, 0.5, 0.1]])
_PLAIN_LAG = _ANY * [1, 0.02, 1, 0.02, 1]  # with next to no tilt
_SIMPLER = 2.0  # Akaike's price of the two tilts, in the log-likelihood
_LEAST = np.array([0.02, 1e-3, 0.02, 1e-3, 0.0, *[0.05] * len(LIMITS)])
_MOST = np.array([10.0, 2.0, 10.0, 2.0, 2.0, *[1e3] * len(LIMITS)])


class Windows(NamedTuple):
    """Stretches of a flight side by side: mean velocities in m/s over periods of one length."""

    flown: Array  # (W, samples, 3)
    sent: Array
    counts: Array  # (W, samples) flags: the sample is compared

    @property
    def liveliness(self) -> Array:
        """How far each one's level commands are from what is flown."""
        return (((self.sent - self.flown)[..., :2] ** 2).sum(axis=2) * self.counts).sum(axis=1)


class Response(NamedTuple):
    """What a flight shows of a vehicle. Each doubt is a standard error, as a share of the value."""

    lag: float  # s from the end of the delay to 63 % of a small level step
    delay: float  # s
    limits: Array  # as in `LIMITS`; infinite for one that was not reached
    lag_doubt: float
    total_doubt: float  # of the lag and the delay together, which is easier to tell

    @property
    def total(self) -> float:
        """The seconds from a command to 63 % of it."""
        return self.lag + self.delay


def cut_windows(period: float, flown: Array, sent: Array, usable: Array) -> Windows:
    """The liveliest stretches of one vehicle's flight. It has stood still before the first."""
    run_in, length = round(_RUN_IN / period), round(_WINDOW / period)
    rows = np.arange(0, len(flown), length)[:, None] + np.arange(run_in + length)
    flown, sent, counts = (
        np.pad(values, [(run_in, length)] + [(0, 0)] * (values.ndim - 1))[rows]
        for values in (flown, sent, usable)
    )
    counts[:, :run_in] = False
    windows = Windows(flown, sent, counts)
    chosen = np.argsort(-windows.liveliness)[:_OWN_WINDOWS]
    return Windows(*(values[chosen] for values in windows))


def fit_one(period: float, windows: Windows) -> Response:
    """The times and the limits of one vehicle."""
    return _Fit(period, windows, None).solve(np.append(_USUAL, _peaks(period, windows)))


def fit_alike(period: float, each: Sequence[Windows], limits: Sequence[Array]) -> Response:
    """The times that several vehicles share, whose own limits are known."""
    windows = Windows(*map(np.concatenate, zip(*each, strict=True)))
    known = np.repeat(limits, [len(own.sent) for own in each], axis=0)
    chosen = np.argsort(-windows.liveliness)[:_POOLED_WINDOWS]
    return _Fit(period, Windows(*(v[chosen] for v in windows)), known[chosen]).solve(_USUAL)


class _Fit:
    """The parameters are the `TIMES`, and then the `LIMITS` unless those are known."""

    def __init__(self, period: float, windows: Windows, limits: Array | None) -> None:
        self._period, self._windows, self._limits = period, windows, limits
        self._weights = np.zeros(0)  # (W, samples, samples); they turn misses into white noise

    def solve(self, guess: Array) -> Response:
        best = np.clip(guess, _LEAST[: len(guess)], _MOST[: len(guess)])
        for _ in range(3):  # the weights follow from the misses, and those from the fit
            self._weigh(best)
            best = (fit := self._descend(best, _ANY)).x
        # A small tilt looks like a delay, so the simpler model stands unless it is clearly worse.
        if (plain := self._descend(best, _PLAIN_LAG)).cost < fit.cost + _SIMPLER:
            best, fit = plain.x, plain
        nudged, steps = _nudged(best)
        totals = rise_times(nudged[:, : len(TIMES)])
        lags = totals - nudged[:, len(TIMES) - 1]
        covariance = np.linalg.pinv(fit.jac.T @ fit.jac)

        def doubt(values: Array) -> float:
            gradient = (values[1:] - values[0]) / steps
            return float(np.sqrt(max(gradient @ covariance @ gradient, 0.0)) / values[0])

        delay = float(best[len(TIMES) - 1])
        return Response(float(lags[0]), delay, self._reached(best), doubt(lags), doubt(totals))

    def _misses(self, parameters: Array) -> Array:
        flown, sent, _ = self._windows
        times, own = np.split(parameters, [len(TIMES)], axis=1)
        limits = own[:, None] if self._limits is None else self._limits[None]
        return flown - modelled(times, limits, sent, flown[:, 0], self._period)

    def _descend(self, start: Array, prior: Array) -> Any:
        def residuals(parameters: Array) -> Array:
            unusual = (parameters[:, : len(TIMES)] - prior[0]) / prior[1]
            return np.hstack([self._whitened(parameters), unusual])

        def slopes(parameters: Array) -> Array:
            nudged, steps = _nudged(parameters)
            found = residuals(nudged)
            return ((found[1:] - found[0]) / steps[:, None]).T

        bounds, scale = (_LEAST[: len(start)], _MOST[: len(start)]), np.maximum(start, 0.1)
        options = {"ftol": 1e-4, "x_scale": scale, "max_nfev": 20}
        return least_squares(lambda x: residuals(x[None])[0], start, slopes, bounds, **options)

    def _whitened(self, parameters: Array) -> Array:
        return (self._weights @ self._misses(parameters)).reshape(len(parameters), -1)

    def _weigh(self, parameters: Array) -> None:
        counts, misses = self._windows.counts, self._misses(parameters[None])[0]
        samples, count = np.arange(counts.shape[1]), max(3 * counts.sum(), 1)
        apart = np.abs(samples[:, None] - samples)
        noise = (2.0 * (apart == 0) - (apart == 1)) / self._period**2
        ages = apart * self._period / _GUST_TIME
        gusts = (1 + ages) * np.exp(-ages) + 1.0  # Matérn's smooth process, and a steady wind
        both, least = counts[:, None] & counts[..., None], np.inf
        for ratio in _GUST_RATIOS:
            root = np.linalg.cholesky(np.where(both, noise + ratio**2 * gusts, apart == 0))
            weights = np.linalg.inv(root) * counts[..., None]
            variance = ((weights @ misses) ** 2).sum() / count + TINY
            cost = count * np.log(variance) + 6 * np.log(root[:, samples, samples]).sum()
            if cost < least:
                least, self._weights = cost, weights / max(variance**0.5, _LEAST_NOISE)

    def _reached(self, best: Array) -> Array:
        if self._limits is not None:
            return self._limits.min(axis=0)
        trials = np.tile(best, (len(LIMITS) + 1, 1))
        trials[1:, len(TIMES) :][np.diag_indices(len(LIMITS))] = np.inf
        misfits = (self._whitened(trials) ** 2).sum(axis=1)
        return np.where(misfits[1:] > misfits[0] + _TELLING, best[len(TIMES) :], np.inf)


def _nudged(parameters: Array) -> tuple[Array, Array]:
    """The parameters, then once more with each one changed a little, and those changes."""
    steps = _NUDGE * np.maximum(parameters, 0.1)
    return np.vstack([parameters, parameters + np.diag(steps)]), steps


def _peaks(period: float, windows: Windows) -> list[float]:
    """A little under the most that it flew. A limit that starts there shows if it is none."""
    count = max(round(_SMOOTHING / period), 1)
    sums = np.cumsum(np.where(windows.counts[..., None], windows.flown, 0.0), axis=1)
    smooth = (sums[:, count:] - sums[:, :-count]) / count
    changes = np.linalg.norm(smooth[:, count:] - smooth[:, :-count], axis=2) / (count * period)
    changes *= windows.counts[:, 2 * count :] & windows.counts[:, : -2 * count]
    level, up = np.linalg.norm(smooth[..., :2], axis=2), smooth[..., 2]
    return [0.9 * float(values.max()) for values in (level, up, -up, changes)]
