"""The velocities that a vehicle can have if it obeys, however badly it is described."""

import numpy as np

from formation_ctrl.dynamics import Dynamics
from formation_ctrl.vector import Array

_SLUGGISH = 3.0  # times the described lag and delay; an integral term unwinds this slowly
_LEAST_ACCELERATION = 1.0  # m/s²; the lowest default limit of an autopilot, ArduCopter's vertically
_OVERSHOOT = 0.25  # of a step; a velocity loop that is damped to ζ = 0.4
_WEAK, _STRONG = 0.5, 1.3  # of the commanded speed, as against drag or a wrong scale
_CRAWL = 0.5  # m/s; a speed limit may be as low as this


class Reachable:
    """An interval observer: on each axis, the least and greatest velocity of an obedient vehicle.

    The interval takes in each command at once, as the vehicle may be quick. It lets go of earlier
    ones only as fast as a sluggish vehicle would. Arrays are (N, 3), in a frame that does not turn.
    """

    def __init__(self, dynamics: Dynamics, count: int) -> None:
        self._lag = np.reshape(_SLUGGISH * (dynamics.lag + dynamics.delay), (-1, 1))
        braking = np.minimum(dynamics.max_acceleration / _SLUGGISH, _LEAST_ACCELERATION)
        self._acceleration = np.reshape(braking, (-1, 1))
        self._ends = np.zeros((2, count, 3))  # the greatest velocity, and minus the least

    @property
    def speeds(self) -> Array:
        """The greatest speed along each axis that the commands explain, in m/s."""
        return self._ends.max(axis=0)

    def fly(self, commands: Array, dt: float, unheard: Array) -> Array:
        """Follow `commands` for `dt` seconds. Returns the greatest velocity, and minus the least.

        A vehicle that is `unheard` may not hear us either: it may fly on, or have stopped.
        """
        signed = np.array([commands, -commands])
        surplus = np.maximum(self._ends - signed, 0.0)
        size = np.sqrt(np.einsum("enc,enc->n", surplus, surplus))[:, None]
        ends = signed + surplus * (1 - dt / np.maximum(dt + self._lag, size / self._acceleration))
        if unheard.any():
            ends[:, unheard] = np.maximum(np.maximum(ends, self._ends), 0.0)[:, unheard]
        self._ends = ends
        ends = ends + _OVERSHOOT * ends.sum(axis=0)
        return np.where(ends > 0, _STRONG * ends, np.maximum(_WEAK * ends, -_CRAWL))
