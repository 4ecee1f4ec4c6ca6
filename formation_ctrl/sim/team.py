"""Every agent's controller, run as one batch."""

from collections.abc import Sequence

import numpy as np

from formation_ctrl.control.configuration import config_of
from formation_ctrl.control.controller import Controller
from formation_ctrl.control.selector import NeighborSelector
from formation_ctrl.planning.plan import Graph, Plan
from formation_ctrl.planning.stand_ins import STAND_INS
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.world import World
from formation_ctrl.vector import Array, Vec, stack

_SLOTS = 3 + STAND_INS


class Team:
    """Holds what the agent nodes would: each one's selector and its latest measurements."""

    def __init__(
        self, scenario: Scenario, plan: Plan, compasses: frozenset[int], now: float
    ) -> None:
        count, self._settings = len(plan.names), scenario.settings
        self.plan = plan
        self.revision = 0  # goes up when anyone takes other neighbours
        self._selectors = [
            NeighborSelector(config_of(plan, agent, scenario.gains, compasses), self._settings, now)
            for agent in range(count)
        ]
        self._known = np.zeros((count, _SLOTS), dtype=int)
        for agent, (some, spare) in enumerate(zip(plan.neighbors, plan.stand_ins, strict=True)):
            self._known[agent, : len(some) + len(spare)] = some + spare
        self._latest = np.zeros((count * _SLOTS, 3))
        self._heard_at = np.full((count, _SLOTS), -np.inf)
        self._was_quiet = np.ones((count, _SLOTS), dtype=bool)
        self._recheck_at = np.full(count, now)
        self._controller = Controller(self._settings, stack([r.set_point for r in self._selectors]))
        self._rewire([])

    @property
    def graph(self) -> Graph:
        """Whom each agent follows now."""
        return tuple(
            tuple(self._known[agent, list(selector.chosen)].tolist())
            for agent, selector in enumerate(self._selectors)
        )

    def restart(self, agents: Sequence[int], now: float) -> None:
        for agent in agents:
            self._selectors[agent] = NeighborSelector(
                self._selectors[agent].config, self._settings, now
            )
            self._heard_at[agent] = -np.inf
            self._recheck_at[agent] = now
        self._rewire(agents)

    def step(self, world: World, steer: Vec, dt: float) -> tuple[Array, Array]:
        """Each agent's command in its own frame, and whether it is more than an order to stop."""
        now = world.time
        values, arrives = world.measure(self._listened // _SLOTS, self._targets)
        arrived = self._listened[arrives]
        self._latest[arrived] = values[arrives]
        self._heard_at.flat[arrived] = now
        self._review_rosters(now, world.present)

        fresh = (now - self._heard_at.take(self._used) <= self._settings.timeout).all(axis=0)
        go = world.present & (self._leading | (self._following & fresh))
        p_li, p_lj, p_lk = (Vec(*rows.T.copy()) for rows in self._latest.take(self._used, axis=0))
        commands = self._controller.step(p_li, p_lj, p_lk, go, steer * self._steered, dt)
        return commands.array(), go

    def _review_rosters(self, now: float, present: Array) -> None:
        """Ask only those selectors whose answer can have changed, which in most steps is none."""
        quiet = now > self._heard_at + self._settings.patience
        due = now > self._recheck_at
        due[np.flatnonzero(quiet != self._was_quiet) // _SLOTS] = True
        self._was_quiet = quiet
        touched, rewired = False, []
        for agent in np.flatnonzero(due & present).tolist():
            selector = self._selectors[agent]
            before = selector.chosen
            touched |= selector.update(now, self._heard_at[agent].tolist())
            self._recheck_at[agent] = selector.recheck_at
            if selector.chosen != before:
                rewired.append(agent)
        if touched:
            self._rewire(rewired)

    def _rewire(self, changed: Sequence[int]) -> None:
        selectors = self._selectors
        if changed:
            agents = np.isin(np.arange(len(selectors)), changed)
            self._controller.move_to(stack([selector.set_point for selector in selectors]), agents)
            self.revision += 1
        set_point = self._controller.set_point
        self._listened = np.array(
            [agent * _SLOTS + slot for agent, r in enumerate(selectors) for slot in r.listened]
        )
        self._targets = self._known.take(self._listened)
        self._used = np.arange(len(selectors)) * _SLOTS + np.array(set_point.slots)
        self._following = set_point.count > 0
        self._leading = np.array([selector.leading for selector in selectors])
        self._steered = np.arange(len(selectors)) == self.plan.leader
