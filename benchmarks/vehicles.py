"""Vehicle models that answer a command otherwise than the package's own, to judge it on.

Each flies its `dynamics`, with one entry per vehicle. None has been compared with a real vehicle.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np

from formation_ctrl.dynamics import Dynamics, of_rows, saturated
from formation_ctrl.plugins import Vec, VehicleModel
from formation_ctrl.safety.projection import limited
from formation_ctrl.sim.vehicles._described import Described
from formation_ctrl.vector import GRAVITY, Array

_STEP = 0.025  # s


class _Stepped(Described):
    """Integrates the acceleration that `accelerate` returns."""

    def start(self, positions: Array) -> None:
        super().start(positions)
        self.velocities, self.thrusts, self.integrals = np.zeros((3, *positions.shape))
        self.lags = np.reshape(self.dynamics.lag, (-1, 1))

    def step(self, commands: Array, dt: float) -> Array:
        commands = saturated(Vec.of(self.delayed(commands, dt)), self.dynamics).array()
        count = ceil(dt / _STEP - 1e-6)
        for _ in range(count):
            change = self.accelerate(commands - self.velocities, dt / count) * (dt / count)
            self._positions = self._positions + (self.velocities + change / 2) * (dt / count)
            self.velocities = self.velocities + change
        return self._positions

    def accelerate(self, errors: Array, dt: float) -> Array:
        raise NotImplementedError


class Pid(_Stepped):
    """A PI loop against drag, twice as quick vertically, with PX4's ratios of gains.

    Its integral term overshoots, and takes seconds to unwind.
    """

    def accelerate(self, errors: Array, dt: float) -> Array:
        gains = np.array([1.05, 1.05, 2.3]) / self.lags
        asked = gains * errors + self.integrals
        wanted = limited(asked, self.dynamics.max_acceleration)
        self.integrals += gains**2 / 7 * (errors + 2 * (wanted - asked) / gains) * dt
        self.thrusts += (wanted - self.thrusts) * (dt / (dt + self.lags * [0.18, 0.18, 0.06]))
        return self.thrusts - 0.1 * self.velocities


class JerkLimited(_Stepped):
    """Shapes each command within limits on acceleration and jerk, as ArduCopter's guided mode does.

    Vertically it has 40 % of the acceleration. It never overshoots, but is slow to reverse.
    """

    def accelerate(self, errors: Array, dt: float) -> Array:
        most = np.reshape(self.dynamics.max_acceleration, (-1, 1))
        jerk, size = most * 1.4 / self.lags, np.linalg.norm(errors, axis=1, keepdims=True) + 1e-9
        wanted = errors * np.minimum(1.4 / self.lags, np.sqrt(2 * jerk / size))
        wanted = limited(wanted, most[:, 0])
        wanted[:, 2:] = np.clip(wanted[:, 2:], -0.4 * most, 0.4 * most)
        self.thrusts += limited(wanted - self.thrusts, jerk[:, 0] * dt)
        return self.thrusts


class ThrustVector(_Stepped):
    """A point mass under one thrust, which a second-order attitude loop tilts, against drag.

    Leaning over costs it height until the thrust catches up. Nothing was tuned on this model.
    """

    def start(self, positions: Array) -> None:
        super().start(positions)
        self.tilts, self.tilt_rates = np.zeros((2, len(positions), 2))  # sines of the lean
        self.lift = np.full((len(positions), 1), GRAVITY)

    def accelerate(self, errors: Array, dt: float) -> Array:
        speeds = np.linalg.norm(self.velocities, axis=1, keepdims=True)
        drag = (0.15 + 0.01 * speeds) * self.velocities
        asked = errors * [1.15, 1.15, 3.0] / self.lags + 0.7 * drag + self.integrals
        wanted = limited(asked - drag, self.dynamics.max_acceleration) + drag
        self.integrals += 0.1 * errors / self.lags * dt * np.isclose(wanted, asked)
        force = np.add(wanted, [0.0, 0.0, GRAVITY])
        size, pace = np.linalg.norm(force, axis=1, keepdims=True), 5.0 / self.lags
        turning = pace**2 * (force[:, :2] / size - self.tilts) - 1.2 * pace * self.tilt_rates
        self.tilt_rates += turning * dt / (1 + 0.6 * pace * dt)
        self.tilts = np.clip(self.tilts + self.tilt_rates * dt, -0.7, 0.7)
        self.lift += (size - self.lift) * (dt / (dt + 0.06))
        upright = np.sqrt(1 - (self.tilts**2).sum(axis=1, keepdims=True))
        return self.lift * np.hstack([self.tilts, upright]) - [0.0, 0.0, GRAVITY] - drag


class Fleet(VehicleModel):
    """Each vehicle flies the model of its entry in `kinds`, with its entry of `truth`.

    It declares nothing, so the team knows only what its scenario says.
    """

    def __init__(self, kinds: Sequence[type[Described]], truth: Dynamics) -> None:
        self._groups = []
        for kind in dict.fromkeys(kinds):
            rows, model = np.flatnonzero([each is kind for each in kinds]), kind()
            model.dynamics = of_rows(truth, rows)
            self._groups.append((rows, model))

    def start(self, positions: Array) -> None:
        for rows, model in self._groups:
            model.start(positions[rows])

    def step(self, commands: Array, dt: float) -> Array:
        positions = np.empty_like(commands)
        for rows, model in self._groups:
            positions[rows] = model.step(commands[rows], dt)
        return positions
