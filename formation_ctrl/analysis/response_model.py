"""The vehicle that `identify` fits: an autopilot's velocity loop over a lag in thrust.

    ȧ = (limit((u(t − delay) − v) / τ) − a) / tilt        v̇ = a

Without `tilt` it is a plain lag, and with it the vehicle may overshoot. Up and down have a τ and a
tilt of their own. Units are SI, in the world frame. P models fly W stretches of a flight at once.
"""

import numpy as np

from formation_ctrl.vector import Array

TIMES = ("tau", "tilt", "vertical_tau", "vertical_tilt", "delay")
LIMITS = ("max_speed", "max_climb", "max_descent", "max_acceleration")

_STEP = 0.025  # s at most


def modelled(times: Array, limits: Array, sent: Array, velocity: Array, period: float) -> Array:
    """The mean velocity over each period, (P, W, samples, 3), from the first `velocity`, (W, 3).

    `times` are (P, 5), `limits` (P or 1, W or 1, 4), and the commands `sent` (W, samples, 3).
    """
    parts = int(np.ceil(period / _STEP - 1e-6))
    step, commands = period / parts, _delayed(sent, times[:, -1] / period, parts)
    taus, tilts = (times[:, None, columns] for columns in ([0, 0, 2], [1, 1, 3]))
    speed, climb, descent, most = np.moveaxis(limits, 2, 0)
    commands[..., :2] /= np.maximum(np.linalg.norm(commands[..., :2], axis=3) / speed, 1)[..., None]
    commands[..., 2] = np.clip(commands[..., 2], -descent, climb)
    velocities = np.empty((len(commands) + 1, *commands.shape[1:]))
    velocities[0], acceleration = velocity, np.zeros(commands.shape[1:])
    # Of a change in the acceleration, these shares have come by a step's end and on its average.
    at_end = 1 - np.exp(-step / tilts)
    mean = 1 - at_end * tilts / step
    for at, command in enumerate(commands):
        error = command - velocities[at] - acceleration * ((1 - mean) * step / 2)
        wanted = error / (taus + mean * step / 2)  # solved for the middle of the step
        wanted /= np.maximum(np.sqrt((wanted * wanted).sum(axis=2)) / most, 1.0)[..., None]
        change = wanted - acceleration
        velocities[at + 1] = velocities[at] + (acceleration + change * mean) * step
        acceleration = acceleration + change * at_end
    means = (velocities[1:] + velocities[:-1]) / 2
    return np.moveaxis(means.reshape(-1, parts, *means.shape[1:]).mean(axis=1), 0, 2)


def rise_times(times: Array) -> Array:
    """Each model's time to 63 % of a small level step, with its delay."""
    count = 200
    period = 2 * (times[0, 0] + times[0, 1]) / count
    prompt, step = times * [1, 1, 1, 1, 0], np.tile([1.0, 0.0, 0.0], (1, count, 1))
    flown = modelled(prompt, np.full((1, 1, len(LIMITS)), np.inf), step, np.zeros(3), period)
    middles, rising = (np.arange(count) + 0.5) * period, np.maximum.accumulate(flown, axis=2)
    return (
        np.array([np.interp(1 - 1 / np.e, each, middles) for each in rising[:, 0, :, 0]])
        + times[:, -1]
    )


def _delayed(sent: Array, delays: Array, parts: int) -> Array:
    """The mean command, (steps, P, W, 3), in each of a period's `parts`. Delays are in periods."""
    samples = sent.shape[1]
    late = np.clip(np.arange(samples * parts + 1) / parts - delays[:, None], 0, samples - 1e-9)
    whole, before = late.astype(int), np.cumsum(sent, axis=1) - sent
    sums = before[:, whole] + sent[:, whole] * (late - whole)[..., None]
    return np.diff(sums, axis=2).swapaxes(0, 2) * parts
