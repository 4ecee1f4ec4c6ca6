"""Whether an agent's loop, sampled and delayed, is stable around its place."""

from functools import lru_cache

import numpy as np

from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.control.settings import AgentConfig, Settings
from formation_ctrl.geometry import paper_basis
from formation_ctrl.vector import Array, Vec


def local_rates(set_point: SetPoint, config: AgentConfig, settings: Settings) -> list[float]:
    """The rate in 1/s of each error that a follower has: the gains, or those of Theorem 2."""
    if not set_point.paper_law:
        return list(config.gains[: settings.dimensions])
    i, j, k = (Vec(*config.offsets[slot]) for slot in set_point.slots)
    basis = paper_basis(i, j, k, set_point.count, set_point.first_triple, settings.planar)
    rates = [gain * axis.dot(axis) for gain, axis in zip(config.gains, basis, strict=True)]
    return rates[: min(set_point.count, settings.dimensions)]


def fastest_stable_rate(period: float, lag: float, delay: float, integral_gain: float) -> float:
    """The gain margin of hold, lag, delay and integral term. With the hold alone it is 2/period."""
    sizes, phases = _open_loop(period, lag, delay, integral_gain)
    ahead = np.flatnonzero(phases > -np.pi + 1e-9)
    return float(1 / sizes[min(ahead[-1] + 1, len(sizes) - 1)]) if len(ahead) else 0.0


def resonance(rate: float, period: float, lag: float, delay: float, integral_gain: float) -> float:
    """The most that a stable follower enlarges a swing of its neighbours, at any frequency."""
    sizes, phases = _open_loop(period, lag, delay, integral_gain)
    loop = rate * sizes * np.exp(1j * phases)
    return float(np.abs(loop / (1 + loop)).max())


@lru_cache(maxsize=16)
def _open_loop(period: float, lag: float, delay: float, learning: float) -> tuple[Array, Array]:
    """The response to a gain of 1/s, up to the Nyquist frequency, as sizes and phases."""
    angles = np.geomspace(1e-6, np.pi, 4000)
    z = np.exp(1j * angles)
    left = np.exp(-period / lag) if lag else 0.0
    plant = period / (z - 1) - lag * (1 - left) / (z - left)
    learnt = learning * period / (1 + learning * period)  # in one step, as `MotionEstimate` does
    loop = plant * (1 + learnt * z / (z - 1))
    return abs(loop), np.unwrap(np.angle(loop * 1j)) - np.pi / 2 - angles * delay / period
