"""What stands between the simulated world and the software on board."""

from abc import ABC, abstractmethod
from functools import cache
from math import floor, inf, pi
from typing import NamedTuple

import numpy as np

from formation_ctrl.control.command import Command
from formation_ctrl.control.flight_machine import Evidence, FlightMachine
from formation_ctrl.control.flight_states import ALOFT, DESCENDING, Flight
from formation_ctrl.estimation.nearby import NearbySearch
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.scenario.model import Event, Simulation
from formation_ctrl.sim.sensors.base import Sample, SensorModel
from formation_ctrl.sim.world import World
from formation_ctrl.vector import Array, Flag, anyone, overwrite, select

_GUARD_CHANNELS = 1000  # beyond those of the agents


class Reading(NamedTuple):
    """One message to each vehicle."""

    values: Array
    stamp: float  # s, on the vehicles' clocks
    arrives: Flag


class Sensing(ABC):
    """Feeds the agents, guards and route followers, and passes their commands to the vehicles.

    The offline loop hands the readings to those classes. The simulator node publishes them.
    """

    def __init__(
        self, world: World, model: SensorModel, simulation: Simulation, flight: FlightMachine
    ) -> None:
        self.flight = flight
        self.faults = [""] * len(world.positions)  # what was noticed of each vehicle
        self.advice = [""] * len(world.positions)  # on one that is slower than described
        self.failed = np.zeros(len(world.positions), dtype=bool)
        self._world, self._model, self._simulation = world, model, simulation
        self._search = NearbySearch(world.size)
        self._frame, self._due = -inf, True

    @abstractmethod
    def update(self, agent_heard: Flag) -> None:
        """Begin a step. `agent_heard` flags the agents that have sent a command since the last."""

    @abstractmethod
    def neighbors(self, channel: int, targets: Array, wanted: Flag = True) -> Reading:
        """Where each vehicle measures the one in its row of `targets`: (N, 3) in its own frame."""

    @abstractmethod
    def nearby(self, reach: float) -> Reading:
        """The vehicles in reach of each: (N, K, 3) in its own frame, with NaN for none."""

    @abstractmethod
    def odometry(self) -> tuple[Reading, Array]:
        """Each vehicle's world position, and the rotation from its agent's frame to the world."""

    @abstractmethod
    def actuate(self, command: Command, arrived: Flag, dt: float) -> None:
        """Fly the world for `dt` seconds. A vehicle whose command has not `arrived` is stopped."""

    @abstractmethod
    def apply(self, event: Event, rows: Array) -> None:
        """Let an event happen to these vehicles."""

    @abstractmethod
    def reported(self) -> tuple[Array, Array]:
        """Where the vehicles last said that they were, and which are heard and have no fault."""

    def low_batteries(self) -> Array:
        """Whether each vehicle's battery is reported as low."""
        return np.zeros_like(self.failed)

    def doubts(self) -> list[str]:
        """What keeps each vehicle from being believed to stand where it says, or ""."""
        return self.flight.doubts

    def take_off(self, which: Array, height: float) -> None:
        """Let these vehicles lift off, to climb by `height` m."""
        self.flight.stand(self.flight.take_off(which, height), self.reported()[0][:, 2])

    def land(self, which: Array) -> None:
        """Let these vehicles descend until they touch down."""
        self._world.lay_ground(which, 0.0)
        self.flight.land(which)

    def cloud(self, obstacles: Obstacles, sight: float) -> Reading:
        """Points on the obstacles in sight of each vehicle: (N, M, 3) in its own frame."""
        world = self._world
        positions, frames = world.delayed()
        points = obstacles.cloud(positions, sight) @ frames
        if noise := self._simulation.noise:  # a range sensor errs along its beams
            errors = noise * world.draws.normal("cloud", world.step, points.shape[1])
            ranges = np.sqrt(np.einsum("nmc,nmc->nm", points, points))
            points = points * np.maximum(1 + errors / ranges, 0.1)[..., None]
        arrives = self._delivered(world.present, "cloud", world.step)
        return Reading(points, world.now - world.delay, arrives)

    def sightings(self) -> Reading:
        """Everyone that each vehicle's sensor finds: (N, size, 3) in its frame, NaN for none."""
        world = self._world
        rows = np.arange(len(world.positions))
        seen = np.full((len(rows), world.size, 3), np.nan)
        for step in range(1, world.size):
            columns = (rows + step) % world.size
            targets = rows - rows % world.size + columns
            values, _, found = self.neighbors(_GUARD_CHANNELS + step, targets)
            seen[rows, columns] = np.where(np.reshape(found, (-1, 1)), values, np.nan)
        return Reading(seen, world.now - world.delay, world.present & self._due)

    def members(self) -> Array | None:
        """The shared positions of the vehicles that may be followed, else NaN; None if none are."""
        return None

    def _is_due(self, time: float) -> bool:
        """Whether the sensor takes a sample at this step."""
        rate = self._model.settings.rate
        if rate == inf:
            return True
        before, self._frame = self._frame, floor(time * rate + 1e-6)
        return before != self._frame

    def _noisy(self, values: Array, purpose: str, step: int) -> Array:
        if not self._simulation.noise:
            return values
        noise = self._world.draws.normal(f"noise {purpose}", step, values[0].size)
        return values + self._simulation.noise * noise.reshape(values.shape)

    def _delivered(self, flags: Array, purpose: str, step: int) -> Flag:
        if dropout := self._simulation.dropout:
            flags = flags & (
                self._world.draws.uniform(f"dropout {purpose}", step, 1)[:, 0] >= dropout
            )
        return True if flags.all() else flags  # a plain flag spares the receivers their arrays


class OnBoardSensing(Sensing):
    """Each vehicle measures the others itself. Its guard may have an all-round sensor too."""

    def update(self, agent_heard: Flag) -> None:
        """See `Sensing.update`."""
        world = self._world
        self._positions, self._frames = world.delayed()
        self._columns = np.ascontiguousarray(self._positions.T)
        self._stamp = world.now - world.delay
        self._due = self._is_due(world.time)
        self._others = cache(self._find_others)

    def reported(self) -> tuple[Array, Array]:
        """See `Sensing.reported`."""
        return self._positions, self._world.present & ~self._world.stalled & ~self.failed

    def neighbors(self, channel: int, targets: Array, wanted: Flag = True) -> Reading:
        """See `Sensing.neighbors`."""
        world, seen = self._world, self._positions
        if not self._due:
            return Reading(seen, self._stamp, False)
        offsets = self._columns.take(targets, axis=1) - self._columns
        truth = np.einsum("ijn,in->jn", self._frames.transpose(1, 2, 0), offsets).T
        sample = Sample(world.time, channel, world.draws, world.step)
        sample.wanted, sample.others = wanted, self._others
        values = self._model.measure(truth, sample)
        arrives = world.present & self._in_view(truth) & wanted
        if not world.present.all():
            arrives &= world.present[targets]
        if values is not truth:
            arrives &= np.isfinite(values).all(axis=1)
            values = np.where(arrives[:, None], values, 0.0)
        values = self._noisy(values, str(channel), world.step)
        return Reading(values, self._stamp, self._delivered(arrives, str(channel), world.step))

    def nearby(self, reach: float) -> Reading:
        """See `Sensing.nearby`."""
        world = self._world
        seen = np.where(world.present[:, None], self._positions, np.nan)
        seers, columns, others, width = self._search.find(seen, reach)
        offsets = self._columns.take(others, axis=1) - self._columns.take(seers, axis=1)
        frames = self._frames.transpose(1, 2, 0).take(seers, axis=2)
        scans = np.full((3, width, len(seen)), np.nan)
        scans[:, columns, seers] = np.einsum("ijn,in->jn", frames, offsets)
        values = self._noisy(scans.T, "nearby", world.step)
        return Reading(values, self._stamp, self._delivered(world.present, "nearby", world.step))

    def odometry(self) -> tuple[Reading, Array]:
        """See `Sensing.odometry`. It is late and lossy, but filtered, so without noise."""
        arrives = self._delivered(self._world.present, "odometry", self._world.step)
        return Reading(self._positions, self._stamp, arrives), self._frames

    def actuate(self, command: Command, arrived: Flag, dt: float) -> None:
        """See `Sensing.actuate`."""
        world, flight = self._world, self.flight
        ordered = flight.is_ordered(world.now)
        obeyed = arrived & (~world.stalled | ordered)
        velocities = world.in_world(command.velocity * obeyed)
        if anyone(ordered) or flight.is_in(*DESCENDING).any():
            go = command.go & obeyed & ~self.failed
            chosen = flight.choose(velocities * go[:, None], go, ~self.failed, world.now)
            velocities, heights = chosen.velocity.array(), self._positions[:, 2]
            climbs = world.velocities[:, 2], world.present, velocities[:, 2]
            for row, fault in flight.update(Evidence(heights, heights, *climbs), dt):
                self.faults[row], self.failed[row] = self.faults[row] or fault, True
        if (flight.state != Flight.AIR).any():
            velocities = overwrite(velocities, np.zeros(3), ~flight.is_in(*ALOFT))
        world.advance(velocities, select(obeyed, command.yaw_rate, 0.0), dt)

    def apply(self, event: Event, rows: Array) -> None:
        """See `Sensing.apply`."""
        self._world.apply(event, rows)

    def _find_others(self) -> Array:
        """Everyone else in each vehicle's team, (N, size, 3) in its own frame; NaN for none."""
        world = self._world
        teams = np.where(world.present[:, None], self._positions, np.nan).reshape(
            -1, 1, world.size, 3
        )
        offsets = teams - teams.swapaxes(1, 2)
        return offsets.reshape(-1, world.size, 3) @ self._frames

    def _in_view(self, offsets: Array) -> Flag:
        sensor = self._model.settings
        across, up = sensor.field_of_view
        if sensor.range == inf and across >= 2 * pi and up >= pi:
            return True
        x, y, z = offsets.T
        level = np.hypot(x, y)
        within = (np.abs(np.arctan2(y, x)) <= across / 2) & (np.abs(np.arctan2(z, level)) <= up / 2)
        return within & (np.hypot(level, z) <= sensor.range)
