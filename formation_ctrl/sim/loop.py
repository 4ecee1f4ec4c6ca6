"""A batch of teams in their worlds, one control period at a time."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from formation_ctrl.control.command_log import CommandLog, CommandTap
from formation_ctrl.scenario.model import Event, Scenario
from formation_ctrl.sim.agents import Agents
from formation_ctrl.sim.commands import last_entries
from formation_ctrl.sim.faults import FaultLog
from formation_ctrl.sim.guards import Guards
from formation_ctrl.sim.missions import Missions
from formation_ctrl.sim.parts import Parts, make_world
from formation_ctrl.sim.setup import Setup
from formation_ctrl.sim.shapes import Shapes
from formation_ctrl.vector import Array, Flag, Vec, overwrite


class Loop:
    """Steps the same agent, guard, bridge and route follower classes that the nodes do.

    Each setup is one trial. `events` gives each trial its own, in place of the scenario's.
    Every step's commands go into the `log`, if there is one.
    """

    def __init__(
        self,
        scenario: Scenario,
        setups: Sequence[Setup],
        parts: Parts,
        events: Sequence[Sequence[Event]] | None = None,
        log: CommandLog | None = None,
    ) -> None:
        self.dt = 1 / scenario.settings.rate
        self.world, self.sensing = make_world(scenario, setups, parts)
        now = self.world.now - self.dt
        self.agents = Agents(scenario, setups, now, parts.law)
        self.guards = Guards(scenario, self.agents.plans, now) if scenario.safety.guarded else None
        self.faults = FaultLog(self.sensing)
        self._shapes = Shapes(scenario.settings, setups, self.world, self.agents, self.guards)
        self._rewired: set[int] = set()
        self._log, self._tap = log, CommandTap(len(self.world.positions), bool(self.guards))
        self._flying: Flag = True
        by_team = enumerate(events or [scenario.simulation.events] * len(setups))
        listed = [(team, event) for team, own in by_team for event in own]
        self._events = deque(sorted(listed, key=lambda pair: pair[1].at))
        self._sense()
        self.missions = None
        if scenario.mission:
            self.missions = Missions(scenario, self.world, self.sensing, self.agents, self._shapes)

    @property
    def positions(self) -> Array:
        """The true positions, with NaN for a lost vehicle."""
        return overwrite(self.world.positions, np.full(3, np.nan), ~self.world.present)

    def changed(self) -> set[int]:
        """The teams whose shape or graph has changed since the last call."""
        teams, self._rewired = self._rewired, set()
        return teams.union(self._shapes.changed())

    def apply_due_events(self) -> None:
        """Let happen what is due by now."""
        while self._events and self._events[0][1].at <= self.world.time + self.dt * 1e-3:
            self._apply(*self._events.popleft())

    def step(self) -> None:
        """Command, fly for one period, and measure."""
        world, agent, now = self.world, self.agents.agent, self.world.now
        if self.missions and (orders := self.missions.orders()) is not None:
            self._tap.orders = overwrite(self._tap.orders, orders, np.isfinite(orders[:, 0]))
            self.sensing.flight.receive_order(Vec.of(orders), now)
            if self.guards:
                self.guards.guard.receive_order(Vec.of(orders), now)
        self.agents.steer(self.sensing, self._flying, now)
        command = nominal = agent.step(now)
        self._rewired.update(row // world.size for row in agent.rewired)
        if self.guards:
            command = self.guards.step(self.sensing, command, True, now)
        self._flying = command.go
        self.sensing.actuate(command, True, self.dt)
        if self._log:
            tap = self._tap
            tap.nominal[:], tap.passed[:] = nominal.velocity.array(), command.velocity.array()
            tap.go[:] = command.go
            self._log.hear(now, last_entries(tap, world, self.sensing))
        self._sense()

    def _sense(self) -> None:
        self.sensing.update(True)
        self.agents.sense(self.sensing, self.world.now)

    def _apply(self, team: int, event: Event) -> None:
        world = self.world
        rows = team * world.size + np.array(event.agents, dtype=int)
        self.sensing.apply(event, rows)
        self.faults.apply(event, rows)
        own = slice(team * world.size, (team + 1) * world.size)
        flying = world.present[own] & ~self.faults.failed[own]
        if event.switch and flying.any():
            self._shapes.change(team, event.switch, flying)
