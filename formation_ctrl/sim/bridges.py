"""Vehicles that report their own poses, each to a bridge."""

import numpy as np

from formation_ctrl.control.bridge import Bridge, BridgeSettings
from formation_ctrl.control.command import Command
from formation_ctrl.dynamics import Dynamics
from formation_ctrl.estimation.peers import Peers, Report
from formation_ctrl.scenario.model import Event, Simulation
from formation_ctrl.sim.sensing import Reading, Sensing
from formation_ctrl.sim.sensors.base import Sample, SensorModel
from formation_ctrl.sim.world import EPOCH, HOVER_STEPS, World
from formation_ctrl.vector import Array, Flag, overwrite

_HOVER_STEP = 0.05  # s


class BridgedSensing(Sensing):
    """The bridges' own logic on noisy poses. Their messages to each other are never lost.

    As before a real flight, they watch their vehicles a while. Those in the air are then engaged.
    """

    def __init__(
        self,
        world: World,
        model: SensorModel,
        simulation: Simulation,
        settings: BridgeSettings,
        compasses: Array,
        dynamics: Dynamics,
    ) -> None:
        count, began = len(compasses), EPOCH - HOVER_STEPS * _HOVER_STEP
        self._rows = np.arange(count)
        self._peers = Peers(
            world.size, settings.timeout, settings.reaction_time, count // world.size
        )
        self.bridge = Bridge(settings, self._peers, self._rows, compasses, began, dynamics)
        super().__init__(world, model, simulation, self.bridge.flight)
        self.faults, self.failed = self.bridge.health.faults, self.bridge.health.failed
        self.advice = self.bridge.health.shortfall.advice
        self._bodies = self._rows.copy()  # whose position each vehicle is given
        self._errors = np.zeros((count, 3))
        self._frozen = np.zeros(count, dtype=bool)
        self._last = world.positions
        self._hover()
        self.bridge.engage(np.isinf(world.ground), world.now)

    def update(self, agent_heard: Flag) -> None:
        """See `Sensing.update`."""
        world, bridge, now = self._world, self.bridge, self._world.now
        bridge.agent.accept(0.0, now, agent_heard & ~world.stalled)
        self._report_poses(*world.delayed(), world.time, world.step)
        report, told = bridge.report(now)
        rows = np.flatnonzero(told & world.present)
        self._peers.receive(rows, Report(*(column[rows] for column in report)), now)
        self._new = told & world.present & bridge.is_sound(now)

    def neighbors(self, channel: int, targets: Array, wanted: Flag = True) -> Reading:
        """See `Sensing.neighbors`."""
        values, new = self.bridge.neighbors(channel, targets, self._world.now, wanted)
        return Reading(values, self._world.now, new)

    def nearby(self, reach: float) -> Reading:
        """See `Sensing.nearby`."""
        values, reliable = self.bridge.nearby(reach, self._world.now)
        return Reading(values, self._world.now, self._new & reliable)

    def odometry(self) -> tuple[Reading, Array]:
        """See `Sensing.odometry`."""
        now = self._world.now
        return Reading(self.bridge.positions(now), now, self._new), self.bridge.frames

    def members(self) -> Array | None:
        """See `Sensing.members`."""
        positions, members = self.reported()
        return np.where(members[:, None], positions, np.nan)

    def reported(self) -> tuple[Array, Array]:
        """See `Sensing.reported`."""
        peers = self._peers
        return peers.latest.positions.copy(), peers.latest.members & peers.is_fresh(self._world.now)

    def low_batteries(self) -> Array:
        """See `Sensing.low_batteries`."""
        return self.bridge.batteries.low

    def doubts(self) -> list[str]:
        """See `Sensing.doubts`."""
        return self.bridge.doubts()

    def take_off(self, which: Array, height: float) -> None:
        """See `Sensing.take_off`."""
        self.bridge.take_off(which, height, self._world.now)

    def land(self, which: Array) -> None:
        """See `Sensing.land`."""
        self._world.lay_ground(which, 0.0)
        self.bridge.land(which, self._world.now)

    def actuate(self, command: Command, arrived: Flag, dt: float) -> None:
        """See `Sensing.actuate`."""
        world = self._world
        heard = arrived & (~world.stalled | self.flight.is_ordered(world.now))
        self.bridge.receive_command(command, world.now, heard)
        sent = self.bridge.step(world.now)
        world.advance(sent.velocity.array(), sent.yaw_rate, dt)

    def apply(self, event: Event, rows: Array) -> None:
        """See `Sensing.apply`. A vehicle that rejoins has been mended and is engaged again."""
        self._world.apply(event, rows)
        if event.action == "freeze":
            self._frozen[rows] = True
        elif event.action == "jump":
            self._errors[rows] += event.vector
        elif event.action == "swap":
            self._bodies[rows] = self._bodies[rows[::-1]]
        elif event.action == "rejoin":
            self._frozen[rows], self._errors[rows], self._bodies[rows] = False, 0.0, rows
            which = np.isin(self._rows, rows)
            self.bridge.release(which, self._world.now)
            self.bridge.engage(which, self._world.now)

    def _hover(self) -> None:
        world, drift = self._world, np.zeros((HOVER_STEPS + 1, len(self._rows), 3))
        if world.gusts:
            moves = [world.gusts.step(_HOVER_STEP) * _HOVER_STEP for _ in range(HOVER_STEPS)]
            drift[1:] = np.cumsum(moves, axis=0) * np.isinf(world.ground)[:, None]
        for step in range(HOVER_STEPS):
            positions = world.positions + drift[step] - drift[-1]
            self._report_poses(positions, world.frames, (step - HOVER_STEPS) * _HOVER_STEP, step)

    def _report_poses(self, positions: Array, frames: Array, time: float, step: int) -> None:
        world = self._world
        if not self._is_due(time):
            return
        measured = self._model.measure(positions[self._bodies], Sample(time, 0, world.draws, step))
        measured = self._noisy(measured, "pose", step) + self._errors
        found = np.isfinite(measured).all(axis=1)
        self._last = overwrite(self._last, measured, found & ~self._frozen)
        arrives = self._delivered(world.present & found, "pose", step)
        now = EPOCH + time
        self.bridge.receive_pose(self._last, frames[self._bodies], now - world.delay, now, arrives)
