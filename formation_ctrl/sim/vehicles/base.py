"""The interface of a vehicle model."""

from abc import ABC, abstractmethod

from formation_ctrl.dynamics import Dynamics
from formation_ctrl.vector import Array


class VehicleModel(ABC):
    """Moves N vehicles on velocity commands. Arrays are (N, 3) in the world frame, with z up.

    The N vehicles may be several trials of one team, so they must not act on each other.
    """

    dynamics: Dynamics | None = None  # how it answers; gains, routes and guards follow from this
    lag: float = 0.0  # s that it takes to follow a command, if no more than that is known

    @abstractmethod
    def start(self, positions: Array) -> None:
        """Put the vehicles at rest at these positions, in metres."""

    @abstractmethod
    def step(self, commands: Array, dt: float) -> Array:
        """Fly for `dt` seconds on velocities in m/s, and return the new positions."""
