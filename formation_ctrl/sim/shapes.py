"""Changing the shapes of a batch of teams."""

from collections.abc import Sequence

import numpy as np

from formation_ctrl.control.morph import morph_time
from formation_ctrl.control.settings import Settings
from formation_ctrl.errors import naming
from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.switching import morphed_plan, next_plan
from formation_ctrl.scenario.model import NextShape
from formation_ctrl.sim.agents import Agents
from formation_ctrl.sim.guards import Guards
from formation_ctrl.sim.setup import Setup
from formation_ctrl.sim.world import World
from formation_ctrl.vector import Array


class Shapes:
    """Does for the agents and guards what the command `switch` would."""

    def __init__(
        self,
        settings: Settings,
        setups: Sequence[Setup],
        world: World,
        agents: Agents,
        guards: Guards | None,
    ) -> None:
        self._settings, self._setups = settings, setups
        self._world, self._agents, self._guards = world, agents, guards
        self._changing = dict.fromkeys(range(len(setups)), -np.inf)  # until when, by team

    def changed(self) -> list[int]:
        """The teams whose places have changed since the last call."""
        teams, now = list(self._changing), self._world.now
        self._changing = {team: end for team, end in self._changing.items() if end > now}
        return teams

    def change(self, team: int, target: NextShape, flying: Array) -> None:
        """Switch gradually if the team is on the move and its graph allows, and else at once."""
        plan, settings = self._agents.plans[team], self._settings
        if settings.switches_gradually and (
            after := morphed_plan(plan, target.shape, target.assign)
        ):
            self.give(team, after, morph_time(plan, after, settings))
        else:
            self.switch(team, target, flying)

    def switch(self, team: int, target: NextShape, flying: Array) -> Plan:
        """Plan anew for those that are `flying`, and switch at once."""
        world = self._world
        own = world.positions[team * world.size : (team + 1) * world.size]
        positions = np.where(flying[:, None], own, np.nan) if target.assign else None
        order, compasses = self._agents.plans[team].order, self._setups[team].compasses
        keeps = self._agents.plans[team] if self._settings.turns else None
        with naming(target.source):
            plan = next_plan(target.shape, order, compasses, positions, keeps)
        self.give(team, plan, 0.0)
        return plan

    def give(self, team: int, plan: Plan, duration: float) -> None:
        """Hand out `plan`, whose places are taken over `duration` seconds."""
        if self._guards:
            self._guards.switch(team, plan, self._agents.plans[team] if duration else plan)
        self._agents.switch(team, plan, self._world.now, duration)
        self._changing[team] = self._world.now + duration
