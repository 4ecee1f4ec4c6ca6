"""Noticing that a vehicle is slower than described, and which key of `dynamics` is wrong."""

import numpy as np

from formation_ctrl.dynamics import Dynamics, of_vehicle
from formation_ctrl.vector import Array

SLOWER = "slower than described"

_SHORT = 0.8  # of the modelled speed; drag and wind take less than the rest
_LASTING = 4  # periods in a row; a lag is made up for sooner
_LONGER = 1.5  # times the described lag and delay; the gain and the guards bear up to this
_KEYS = ("max_speed", "max_climb", "max_descent")


class Shortfall:
    """Compares the flown velocities of `count` vehicles with the modelled ones, period by period.

    A speed that stays short, and no longer grows, is a limit. A shortfall in proportion to the
    acceleration is more lag, which a least-squares fit measures. Units are SI.
    """

    def __init__(self, dynamics: Dynamics, count: int) -> None:
        self.advice = [""] * count  # for the operator; the first stands
        self._dynamics = dynamics
        self._short_for = np.zeros((count, 3), dtype=int)  # by key
        self._speeds = np.zeros((count, 3))
        self._sums = np.zeros((3, count))  # of missing × acceleration, acceleration², and periods

    def compare(
        self, flown: Array, modelled: Array, acceleration: Array, doubt: Array, which: Array
    ) -> None:
        """Take the means over a period, (N, 3). A velocity up to `doubt` may be gusts or noise."""
        speeds, wanted, doubt = _by_key(flown), _by_key(modelled), doubt[:, None]
        short = (speeds < _SHORT * wanted - doubt) & (speeds > doubt) & which[:, None]
        short &= np.abs(speeds - self._speeds) < doubt
        self._short_for, self._speeds = (self._short_for + 1) * short, speeds
        for vehicle, key in np.argwhere(self._short_for == _LASTING).tolist():
            speed, asked = speeds[vehicle, key], wanted[vehicle, key]
            seen = f"it flies at {speed:.2g} m/s where {asked:.2g} is asked"
            self._advise(vehicle, f"{seen}; set dynamics.{_KEYS[key]} to that speed")

        lag = self._dynamics.lag + self._dynamics.delay
        squares = (acceleration**2).sum(axis=1)
        telling = which & (squares * lag**2 > doubt[:, 0] ** 2) & ~short.any(axis=1)
        products = ((modelled - flown) * acceleration).sum(axis=1)
        self._sums += telling * np.array([products, squares, telling])
        more = self._sums[0] / np.maximum(self._sums[1], 1e-9)
        late = (self._sums[2] >= _LASTING) & (lag + more > _LONGER * lag)
        for vehicle in np.flatnonzero(late).tolist():
            own = of_vehicle(self._dynamics, vehicle).lag
            seen = f"it answers about {more[vehicle]:.1f} s later than described"
            cure = f"raise dynamics.lag from {own:.2g}, or lower dynamics.max_acceleration"
            self._advise(vehicle, f"{seen}; {cure}")

    def _advise(self, vehicle: int, text: str) -> None:
        self.advice[vehicle] = self.advice[vehicle] or text


def _by_key(velocities: Array) -> Array:
    x, y, z = velocities.T
    return np.column_stack([np.hypot(x, y), z, -z])
