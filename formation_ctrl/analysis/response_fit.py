"""Fitting how one vehicle answers its commands, by the output-error method.

The model is an autopilot's velocity loop over a lag in thrust, with limits and a delay:

    ȧ = (limit((u(t − delay) − v) / τ) − a) / tilt        v̇ = a

Without `tilt` it is a plain lag, and with it the vehicle may overshoot. Up and down have a τ and a
tilt of their own. Units are SI, in the world frame.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from formation_ctrl.vector import TINY, Array

LIMITS = ("max_speed", "max_climb", "max_descent", "max_acceleration")

_STEP = 0.025  # s at most, of the model
_RUN_IN, _WINDOW = 3.0, 6.0  # s: the model forgets its start, and is then compared
_WINDOWS = 12  # the liveliest of a long flight are enough
_SMOOTHING = 0.3  # s over which velocities are averaged, since positions are noisy
_GUST = 2.0  # s; what the model misses for longer than this is put down to wind
_NUDGE = 1e-3  # of a parameter, for its derivative
_TELLING = 1.3  # times the misfit, without a limit that counts as reached
_DELAY, _FIRST_LIMIT = 4, 5  # in the parameters: τ and tilt, level and vertical; delay; limits
_LEAST = np.array([0.02, 1e-3, 0.02, 1e-3, 0.0, *[0.05] * len(LIMITS)])
_MOST = np.array([10.0, 2.0, 10.0, 2.0, 2.0, *[1e3] * len(LIMITS)])


class Response(NamedTuple):
    """What a flight shows of one vehicle."""

    lag: float  # from the end of the delay to 63 % of a small level step
    delay: float
    limits: dict[str, float]  # those of `LIMITS` that it reached
    doubt: float  # the standard error of the lag, as a share of it
    explained: float  # the share of the changes in its level velocity that the model gives


class _Windows:
    """The stretches of a flight in which the commands change most, side by side."""

    def __init__(self, period: float, flown: Array, sent: Array, usable: Array) -> None:
        self.period, self.substeps = period, int(np.ceil(period / _STEP - 1e-6))
        run_in, length = round(_RUN_IN / period), round(_WINDOW / period)
        firsts = np.arange(0, len(flown), length)
        rows = firsts[:, None] + np.arange(run_in + length)

        def cut(values: Array) -> Array:  # it is taken to have stood still before the record
            return np.pad(values, [(run_in, length)] + [(0, 0)] * (values.ndim - 1))[rows]

        flown, sent, usable = cut(flown), cut(sent), cut(usable)
        changes = (np.abs(sent - flown).sum(axis=2) ** 2 * usable)[:, run_in:].sum(axis=1)
        chosen = np.argsort(-changes)[: min(_WINDOWS, max(np.count_nonzero(changes), 1))]
        self.flown, self._sent = flown[chosen], sent[chosen]
        self._filter = _band_pass(usable[chosen], run_in, period)
        self.count = int(self._filter.any(axis=2).sum())

    def filtered(self, velocities: Array) -> Array:
        """(..., windows, samples, 3) without noise and wind, and zero where it does not count."""
        return self._filter @ velocities

    def misses(self, parameters: Array) -> Array:
        """What is flown beyond each of P models, (P, windows, samples, 3), once filtered."""
        samples, step = self._sent.shape[1], self.period / self.substeps
        times = np.arange(samples * self.substeps + 1) / self.substeps
        late = np.clip(times - parameters[:, _DELAY, None] / self.period, 0, samples - 1e-9)
        whole, sums = late.astype(int), np.cumsum(self._sent, axis=1) - self._sent
        moved = sums[:, whole] + self._sent[:, whole] * (late - whole)[..., None]
        commands = np.diff(moved, axis=2).swapaxes(0, 2) * self.substeps
        return self.filtered(
            self.flown - _fly(parameters, commands, self.flown[:, 0], step, samples)
        )


def fit_response(period: float, flown: Array, sent: Array, usable: Array) -> Response:
    """Fit the mean velocities, (T, 3), that were `flown` and `sent` over periods of one length."""
    windows = _Windows(period, flown, sent, usable)

    def misses(parameters: Array) -> Array:
        return windows.misses(parameters[None]).ravel()

    def slopes(parameters: Array) -> Array:
        nudged, steps = _nudged(parameters)
        found = windows.misses(nudged).reshape(len(nudged), -1)
        return ((found[1:] - found[0]) / steps[:, None]).T

    guess = np.clip([0.5, 0.1, 0.4, 0.1, 0.05, *_peaks(period, flown, usable)], _LEAST, _MOST)
    fit = least_squares(misses, guess, slopes, (_LEAST, _MOST), x_scale=guess, ftol=1e-3)
    best = fit.x

    trials = np.tile(best, (len(LIMITS) + 1, 1))
    trials[1:, _FIRST_LIMIT:][np.diag_indices(len(LIMITS))] = np.inf
    found = windows.misses(trials)
    misfit, *without = (found**2).sum(axis=(1, 2, 3))
    reached = np.array(without) > _TELLING * misfit + TINY
    level = (found[0, ..., :2] ** 2).sum()
    explained = 1 - level / max((windows.filtered(windows.flown)[..., :2] ** 2).sum(), TINY)

    nudged, steps = _nudged(best)
    lag, *others = _rise_times(nudged)
    gradient = (np.array(others) - lag) / steps
    # Samples within the smoothing of each other are no independent witnesses.
    variance = level / max(2 * windows.count, 1) * 2 * max(_SMOOTHING / period, 1)
    prior = np.diag((variance + TINY) / np.maximum(best, 0.3) ** 2)  # each is known roughly
    covariance = (variance + TINY) * np.linalg.pinv(fit.jac.T @ fit.jac + prior)
    return Response(
        float(lag),
        float(best[_DELAY]),
        {
            key: float(v)
            for key, v, hit in zip(LIMITS, best[_FIRST_LIMIT:], reached, strict=True)
            if hit
        },
        float(np.sqrt(max(gradient @ covariance @ gradient, 0.0)) / lag),
        float(explained),
    )


def _fly(parameters: Array, commands: Array, velocity: Array, step: float, samples: int) -> Array:
    """The mean velocities, (P, windows, samples, 3), on commands (steps, P, windows, 3)."""
    taus, tilts = (parameters[:, None, columns] for columns in ([0, 0, 2], [1, 1, 3]))
    speed, climb, descent, most = parameters[:, _FIRST_LIMIT:].T[..., None]
    level = np.maximum(np.linalg.norm(commands[..., :2], axis=3) / speed, 1.0)
    up = np.clip(commands[..., 2], -descent, climb)
    commands = np.concatenate([commands[..., :2] / level[..., None], up[..., None]], axis=3)
    velocities = np.empty((len(commands) + 1, *commands.shape[1:]))
    velocities[0], acceleration = velocity, np.zeros(commands.shape[1:])
    # Of the acceleration that is wanted, these shares are there at a step's end and on average.
    at_end = 1 - np.exp(-step / tilts)
    mean = 1 - at_end * tilts / step
    for at, command in enumerate(commands):
        error = command - velocities[at] - acceleration * ((1 - mean) * step / 2)
        wanted = error / (taus + mean * step / 2)
        wanted /= np.maximum(np.sqrt((wanted * wanted).sum(axis=2)) / most, 1.0)[..., None]
        change = wanted - acceleration
        velocities[at + 1] = velocities[at] + (acceleration + change * mean) * step
        acceleration = acceleration + change * at_end
    means = (velocities[1:] + velocities[:-1]) / 2
    return np.moveaxis(means.reshape(samples, -1, *means.shape[1:]).mean(axis=1), 0, 2)


def _rise_times(parameters: Array) -> Array:
    """Each model's time to 63 % of a small level step."""
    small, count = 1e-3, 400
    step = 2 * parameters[0, :2].sum() / count
    commands = np.tile([small, 0.0, 0.0], (count, len(parameters), 1, 1))
    flown = _fly(parameters, commands, np.zeros(3), step, count)[:, 0, :, 0] / small
    times = (np.arange(count) + 0.5) * step
    rising = np.maximum.accumulate(flown, axis=1)
    return np.array([np.interp(1 - 1 / np.e, each, times) for each in rising])


def _nudged(parameters: Array) -> tuple[Array, Array]:
    """The parameters, then once more with each one changed a little, and those changes."""
    steps = _NUDGE * np.maximum(parameters, 0.1)
    return np.vstack([parameters, parameters + np.diag(steps)]), steps


def _peaks(period: float, flown: Array, usable: Array) -> list[float]:
    """A little under the most that it flew. A limit that starts there shows if it is none."""
    count = max(round(_SMOOTHING / period), 1)
    sums = np.cumsum(flown * usable[:, None], axis=0)
    smooth = (sums[count:] - sums[:-count]) / count
    changes = np.linalg.norm(smooth[count:] - smooth[:-count], axis=1) / (count * period)
    values = np.linalg.norm(smooth[:, :2], axis=1), smooth[:, 2], -smooth[:, 2], changes
    return [0.9 * float(each.max(initial=0.0)) for each in values]


def _band_pass(usable: Array, run_in: int, period: float) -> Array:
    """For each window, a matrix that takes the mean over `_GUST` from that over `_SMOOTHING`."""
    samples = np.arange(usable.shape[1])
    counts = usable & (samples >= run_in)
    apart = np.abs(samples[:, None] - samples) * period
    means = []
    for span in (_SMOOTHING, _GUST):
        weights = np.maximum(1 - apart / span, 0.0) * counts[:, None]
        means.append(weights / np.maximum(weights.sum(axis=2, keepdims=True), TINY))
    return ((means[0] - means[1]) * counts[..., None])[:, run_in:]
