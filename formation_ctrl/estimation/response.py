"""A vehicle's own velocity, as modelled from its commands."""

from math import e

from formation_ctrl.dynamics import Dynamics, is_speed_limited, saturated
from formation_ctrl.vector import TINY, ZERO, Vec, larger


class Response:
    """v̇ = (u − v) / τ, with u within the limits on speed, and v̇ within that on acceleration.

    The delay counts as lag in τ, which keeps the distance that a stop takes. The model has no noise
    and needs no sensor. It runs for one vehicle or for many, in a frame that does not turn.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self.velocity = ZERO  # m/s
        self._dynamics, self._limited = dynamics, is_speed_limited(dynamics)
        self._lag = dynamics.lag + dynamics.delay + TINY

    def fly(self, command: Vec, dt: float) -> Vec:
        """Follow `command` for `dt` seconds. Returns the displacement in metres."""
        if self._limited:
            command = saturated(command, self._dynamics)
        missing = command - self.velocity
        lag = larger(self._lag, missing.norm() / self._dynamics.max_acceleration)
        gained = missing * (1.0 - e ** (-dt / lag))
        self.velocity = self.velocity + gained
        return command * dt - gained * lag
