"""The mission of each team of a batch, wired to its simulated vehicles."""

from collections.abc import Callable
from math import floor

import numpy as np

from formation_ctrl.errors import InputError, StepError
from formation_ctrl.mission.crew import Status
from formation_ctrl.mission.mission import Mission
from formation_ctrl.planning.plan import Plan
from formation_ctrl.scenario.model import NextShape, Scenario
from formation_ctrl.sim.agents import Agents
from formation_ctrl.sim.sensing import Sensing
from formation_ctrl.sim.shapes import Shapes
from formation_ctrl.sim.world import World
from formation_ctrl.vector import Array


class _Crew:
    """Does for one team's `Mission` what the nodes' services would. See `Crew`."""

    def __init__(
        self,
        team: int,
        world: World,
        sensing: Sensing,
        agents: Agents,
        shapes: Shapes,
    ) -> None:
        self._team, self._sensing, self._agents, self._shapes = team, sensing, agents, shapes
        self._world = world
        self._own = np.arange(len(world.positions)) // world.size == team

    def take_off(self, which: Array, height: float) -> None:
        self._sensing.take_off(self._in_batch(which), height)

    def engage(self) -> Plan:
        self._agents.agent.enable(True, self._own)
        return self._agents.plans[self._team]

    def switch(self, target: NextShape, members: Array) -> Plan:
        try:
            return self._shapes.switch(self._team, target, members)
        except InputError as error:
            raise StepError(str(error)) from None

    def morph(self, plan: Plan, duration: float, members: Array) -> None:
        self._shapes.give(self._team, plan, duration)

    def turn(self, rate: float) -> None:
        self._agents.agent.turn(rate, self._world.now, self._own)

    def stop_agents(self) -> None:
        self._agents.agent.enable(False, self._own)

    def land(self, which: Array) -> None:
        if which.any():
            self._sensing.land(self._in_batch(which))

    def _in_batch(self, which: Array) -> Array:
        flags = self._own.copy()
        flags[self._own] = which
        return flags


class Missions:
    """Steps each `Mission` at its own rate, and keeps its orders in between."""

    def __init__(
        self,
        scenario: Scenario,
        world: World,
        sensing: Sensing,
        agents: Agents,
        shapes: Shapes,
    ) -> None:
        self._world, self._sensing = world, sensing
        self.logs: list[list[tuple[float, str]]] = [[] for _ in agents.plans]
        self.missions = [
            Mission(scenario, _Crew(team, world, sensing, agents, shapes), self._scribe(team))
            for team in range(len(agents.plans))
        ]
        self._stride = max(floor(self.missions[0].period * scenario.settings.rate + 1e-6), 1)
        agents.agent.enable(False, True)
        for mission in self.missions:
            mission.start(scenario.mission)

    def orders(self) -> Array | None:
        """The orders for the whole batch, (N, 3), if they are due."""
        world, sensing, size = self._world, self._sensing, self._world.size
        if world.step % self._stride:
            return None
        (positions, members), flights = sensing.reported(), sensing.flight.state.copy()
        doubts, low = sensing.doubts(), sensing.low_batteries()
        orders = np.full(positions.shape, np.nan)
        for team, mission in enumerate(self.missions):
            if mission.doing:
                rows = slice(team * size, (team + 1) * size)
                status = Status(
                    *(world.now, positions[rows], members[rows], flights[rows]),
                    faults=_by_agent(sensing.faults[rows]),
                    low_batteries=tuple(np.flatnonzero(low[rows]).tolist()),
                    doubts=_by_agent(doubts[rows]),
                )
                orders[rows] = mission.step(status)
        return orders

    def _scribe(self, team: int) -> Callable[[str], None]:
        return lambda text: self.logs[team].append((self._world.time, text))


def _by_agent(texts: list[str]) -> dict[int, str]:
    return {agent: text for agent, text in enumerate(texts) if text}
