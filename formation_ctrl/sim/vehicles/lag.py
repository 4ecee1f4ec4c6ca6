"""Vehicle models. Each moves a whole team from velocity commands in the world frame."""

from typing import Protocol

import numpy as np

from formation_ctrl.scenario.model import Simulation
from formation_ctrl.vector import Array


class Vehicles(Protocol):
    positions: Array  # (N, 3); replaced by each step, never changed in place
    velocities: Array

    def step(self, commands: Array, dt: float) -> None: ...


class Lagging:
    """Velocity follows the command with the time constant `lag`. At 0 it is the paper's ṗ = u."""

    def __init__(self, positions: Array, lag: float) -> None:
        self.positions = positions.astype(float)
        self.velocities = np.zeros_like(self.positions)
        self._lag = lag

    def step(self, commands: Array, dt: float) -> None:
        left = np.exp(-dt / self._lag) if self._lag else 0.0
        surplus = self.velocities - commands
        self.positions = self.positions + commands * dt + surplus * (self._lag * (1.0 - left))
        self.velocities = commands + surplus * left


def make_vehicles(simulation: Simulation, positions: Array) -> Vehicles:
    if simulation.vehicle == "quadrotor":
        from formation_ctrl.sim.vehicles.quadrotor import Quadrotors

        return Quadrotors(positions)
    return Lagging(positions, simulation.vehicle_lag)
