"""Simulated vehicles and their sensors, for the offline loop and the simulator node alike."""

from collections import deque

import numpy as np
from scipy.spatial import cKDTree
from transforms3d.quaternions import quat2mat

from formation_ctrl.safety.filter import MAX_NEARBY
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.setup import FRAMES, SENSORS, Setup, random_stream
from formation_ctrl.sim.vehicles.lag import make_vehicles
from formation_ctrl.vector import Array


class World:
    def __init__(self, scenario: Scenario, setup: Setup) -> None:
        self.time = 0.0
        self.vehicles = make_vehicles(scenario.simulation, setup.start)
        self.present = np.ones(len(setup.start), dtype=bool)  # a lost vehicle is gone from the sky
        self.attitudes = _private_attitudes(scenario, setup)  # (N, 4) as w, x, y, z
        self.frames = np.array([quat2mat(q) for q in self.attitudes])  # own frame to world
        self._simulation = scenario.simulation
        self._rng = random_stream(setup.seed, SENSORS)
        self._history = deque([(0.0, self.vehicles.positions)])

    @property
    def positions(self) -> Array:
        return self.vehicles.positions

    def advance(self, commands: Array, dt: float) -> None:
        """Fly for `dt` seconds on commands that are each in the vehicle's own frame."""
        in_world = np.einsum("nij,nj->ni", self.frames, commands)
        self.vehicles.step(np.where(self.present[:, None], in_world, 0.0), dt)
        self.time += dt
        self._history.append((self.time, self.positions))
        while len(self._history) > 2 and self._history[1][0] <= self.time - self._simulation.delay:
            self._history.popleft()

    def measure(self, observers: Array, targets: Array) -> tuple[Array, Array]:
        """Each target as its observer sees it, and whether that measurement arrives."""
        seen = self._sensed_positions()
        offsets = seen.take(targets, axis=0) - seen.take(observers, axis=0)
        values = np.einsum("nij,ni->nj", self.frames.take(observers, axis=0), offsets)
        arrives = self.present[observers] & self.present[targets] & self._delivered(len(targets))
        return self._noisy(values), arrives

    def scan(self, reach: float) -> tuple[Array, Array]:
        """The vehicles near each one, as `Surroundings.nearby`, and whether its scan arrives."""
        seen = np.where(self.present[:, None], self._sensed_positions(), np.nan)
        values = _nearest_others(seen, reach) @ self.frames
        return self._noisy(values), self.present & self._delivered(len(seen))

    def _sensed_positions(self) -> Array:
        if not self._simulation.delay or len(self._history) < 2:
            return self.positions
        (before, old), (after, new) = self._history[0], self._history[1]
        share = (self.time - self._simulation.delay - before) / max(after - before, 1e-12)
        return old + (new - old) * min(max(share, 0.0), 1.0)

    def _noisy(self, values: Array) -> Array:
        noise = self._simulation.noise
        return values + self._rng.normal(0.0, noise, values.shape) if noise else values

    def _delivered(self, count: int) -> Array | bool:
        dropout = self._simulation.dropout
        return self._rng.random(count) >= dropout if dropout else True


def _private_attitudes(scenario: Scenario, setup: Setup) -> Array:
    # A normal 4-vector points evenly over all rotations, and its w and z evenly over all yaws.
    quaternions = random_stream(setup.seed, FRAMES).normal(size=(len(setup.start), 4))
    if scenario.settings.upright:
        quaternions[:, 1:3] = 0.0
    quaternions[list(setup.compasses)] = [1.0, 0.0, 0.0, 0.0]
    return quaternions / np.linalg.norm(quaternions, axis=1, keepdims=True)


def _nearest_others(positions: Array, reach: float) -> Array:
    """Offsets (N, K, 3) to the others within `reach`, nearest first, and NaN for none."""
    present = np.flatnonzero(np.isfinite(positions[:, 0]))
    offsets = np.full((len(positions), min(MAX_NEARBY, len(positions) - 1), 3), np.nan)
    if len(present) > 1:
        points = positions[present]
        ranks = list(range(2, offsets.shape[1] + 2))  # the nearest of all is the vehicle itself
        found = cKDTree(points).query(points, k=ranks, distance_upper_bound=reach)[1]
        offsets[present] = np.vstack([points, [np.nan] * 3])[found] - points[:, None]
    return offsets
