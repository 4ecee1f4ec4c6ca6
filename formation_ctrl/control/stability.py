"""Whether an agent's loop, sampled and delayed, is stable around its place."""

import numpy as np

from formation_ctrl.control.settings import Part, Settings
from formation_ctrl.control.station import Station
from formation_ctrl.geometry import paper_basis
from formation_ctrl.vector import Vec


def local_rates(station: Station, part: Part, settings: Settings) -> list[float]:
    """The rate in 1/s of each error that a follower has: the gains, or those of Theorem 2."""
    if not station.printed:
        return list(part.gains[: settings.dimensions])
    i, j, k = (Vec(*part.offsets[slot]) for slot in station.slots)
    basis = paper_basis(i, j, k, station.count, station.first_triple, settings.planar)
    rates = [gain * axis.dot(axis) for gain, axis in zip(part.gains, basis, strict=True)]
    return rates[: min(station.count, settings.dimensions)]


def fastest_stable_rate(period: float, lag: float, delay: float, learning_rate: float) -> float:
    """The gain margin of hold, lag, delay and integral term. With the hold alone it is 2/period."""
    angles = np.geomspace(1e-6, np.pi, 4000)
    z = np.exp(1j * angles)
    left = np.exp(-period / lag) if lag else 0.0
    plant = period / (z - 1) - lag * (1 - left) / (z - left)
    loop = plant * (1 + learning_rate * period * z / (z - 1))
    phase = np.unwrap(np.angle(loop * 1j)) - np.pi / 2 - angles * delay / period
    ahead = np.flatnonzero(phase > -np.pi + 1e-9)
    return float(1 / abs(loop[min(ahead[-1] + 1, len(loop) - 1)])) if len(ahead) else 0.0
