"""The truth of a simulation: where the vehicles are, and what is wrong with them."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from formation_ctrl.fit import yaw_rotation
from formation_ctrl.scenario.model import Event, Simulation
from formation_ctrl.sim.draws import Draws
from formation_ctrl.sim.setup import FRAMES, Setup, random_stream
from formation_ctrl.sim.vehicles.base import VehicleModel
from formation_ctrl.sim.wind import Gusts
from formation_ctrl.vector import GRAVITY, Array, Scalar, Vec, anyone, overwrite

EPOCH = 100.0  # s on the vehicles' clocks when a flight starts; to ROS, a time of 0 means none
HOVER_STEPS = 100  # that the bridges watch before a flight


class World:
    """One team for each setup, in one row per vehicle. Everything is in SI units, with z up.

    Each agent has a secret frame: any yaw if `upright`, and otherwise any rotation.
    """

    def __init__(
        self,
        simulation: Simulation,
        setups: Sequence[Setup],
        vehicles: VehicleModel,
        upright: bool,
        planar: bool = False,
    ) -> None:
        self.size = len(setups[0].start)  # of a team
        self.time, self.step = 0.0, HOVER_STEPS
        self.positions = np.concatenate([setup.start for setup in setups]).astype(float, "F")
        self.velocities = np.zeros_like(self.positions)  # the mean over the last step
        self.commands = np.zeros_like(self.positions)  # as sent for that step
        count = len(self.positions)
        self.present = np.ones(count, dtype=bool)  # a lost vehicle is gone from the sky
        self.stalled = np.zeros(count, dtype=bool)  # its agent has stopped
        self.frames = _secret_frames(setups, upright)  # from each agent's to the world's
        self.draws = Draws([setup.seed for setup in setups], self.size)
        self.delay = simulation.delay
        wind = simulation.wind
        self.gusts = Gusts(wind, self.draws, planar) if wind.blows else None
        self._vehicles = vehicles
        vehicles.start(self.positions.copy("F"))
        self._runaway = np.zeros(count, dtype=bool)  # it ignores its commands
        self._manual = np.zeros((count, 3))
        self._fell_at = np.full(count, np.inf)
        self._crash_height = np.full(count, -np.inf)
        self.ground = np.full(count, -np.inf)  # m under each, once it takes off or lands
        self._shift = np.zeros_like(self.positions)  # from the model's, by a fall or the ground
        self._history = deque([(0.0, self.positions, self.frames)])

    @property
    def now(self) -> float:
        """The time on the vehicles' clocks."""
        return EPOCH + self.time

    def apply(self, event: Event, rows: Array) -> None:
        """Let an event happen to these vehicles."""
        if event.action == "lose":
            self.present[rows] = False
        elif event.action == "rejoin":
            self.present[rows], self.stalled[rows], self._runaway[rows] = True, False, False
            self._fell_at[rows], self._crash_height[rows] = np.inf, -np.inf
        elif event.action == "stall":
            self.stalled[rows] = True
        elif event.action in ("fall", "take_over"):
            self._runaway[rows], self._manual[rows] = True, event.vector
            self._crash_height[rows] = np.minimum(self.positions[rows, 2], 0.0)
            self._fell_at[rows] = self.time if event.action == "fall" else np.inf

    def lay_ground(self, which: Array, height: float | None = None) -> None:
        """Give these vehicles' teams a level ground: at their lowest, or at `height` if lower."""
        lowest = self.positions[:, 2].reshape(-1, self.size).min(axis=1).repeat(self.size)
        lacking = which.reshape(-1, self.size).any(axis=1).repeat(self.size) & np.isinf(self.ground)
        self.ground[lacking] = np.minimum(lowest, np.inf if height is None else height)[lacking]

    def in_world(self, vectors: Vec) -> Array:
        """Vectors in the agents' frames, turned into the world's."""
        return np.einsum(
            "ijn,jn->in", self.frames.transpose(1, 2, 0), [vectors.x, vectors.y, vectors.z]
        ).T

    def advance(self, commands: Array, yaw_rates: Scalar, dt: float) -> None:
        """Fly for `dt` on velocities in the world frame, and on yaw rates."""
        self.commands = commands
        commands = overwrite(commands, self._manual, self._runaway)
        standing = (self.positions[:, 2] <= self.ground) & (commands[:, 2] <= 0)
        if self.gusts:
            commands = commands + self.gusts.step(dt)
        commands = overwrite(commands, np.zeros(3), ~self.present | standing)
        positions = self._vehicles.step(commands, dt) + self._shift
        if self._runaway.any():
            drop = GRAVITY * dt * np.maximum(self.time + dt / 2 - self._fell_at, 0.0)
            change = np.maximum(positions[:, 2] - drop, self._crash_height) - positions[:, 2]
            self._shift[:, 2] += change * self._runaway
            positions[:, 2] += change * self._runaway
        if (down := standing | (positions[:, 2] < self.ground)).any():
            resting = np.column_stack([self.positions[:, :2], self.ground])[down]
            self._shift[down] += resting - positions[down]
            positions[down] = resting
        if anyone(yaw_rates != 0):
            self.frames = (
                yaw_rotation(yaw_rates * dt * (self.present & ~self._runaway)) @ self.frames
            )
        self.velocities, self.positions = (positions - self.positions) / dt, positions
        self.time, self.step = self.time + dt, self.step + 1
        self._history.append((self.time, positions, self.frames))
        while len(self._history) > 2 and self._history[1][0] <= self.time - self.delay + 1e-9:
            self._history.popleft()

    def delayed(self) -> tuple[Array, Array]:
        """The positions and frames as they were one sensor delay ago."""
        if not self.delay or len(self._history) < 2:
            return self.positions, self.frames
        (before, old, old_frames), (after, new, new_frames) = self._history[0], self._history[1]
        share = min(max((self.time - self.delay - before) / max(after - before, 1e-12), 0.0), 1.0)
        return old + (new - old) * share, old_frames if share < 0.5 else new_frames


def _secret_frames(setups: Sequence[Setup], upright: bool) -> Array:
    teams = []
    for setup in setups:
        # A normal 4-vector points evenly over all rotations, and its w and z evenly over all yaws.
        quaternions = random_stream(setup.seed, FRAMES).normal(size=(len(setup.start), 4))
        if upright:
            quaternions[:, 1:3] = 0.0
        quaternions[list(setup.compasses)] = [1.0, 0.0, 0.0, 0.0]
        teams.append(quaternions)
    frames = Rotation.from_quat(np.concatenate(teams)[:, [1, 2, 3, 0]]).as_matrix()
    return np.asfortranarray(frames)  # each entry of all vehicles in one run, which is quickest
