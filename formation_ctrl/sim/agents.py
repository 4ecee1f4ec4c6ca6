"""Every agent of a batch of teams, wired to its sensors."""

from collections.abc import Sequence

import numpy as np

from formation_ctrl.control.configuration import config_of
from formation_ctrl.control.laws.base import Law
from formation_ctrl.control.morph import MorphingArray
from formation_ctrl.control.route import RouteFollower
from formation_ctrl.control.settings import AgentConfig
from formation_ctrl.planning.plan import Graph, Plan
from formation_ctrl.planning.stand_ins import STAND_INS
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.blocks import AgentBlocks
from formation_ctrl.sim.sensing import Sensing
from formation_ctrl.sim.setup import Setup
from formation_ctrl.vector import Array, Flag, Vec, anyone


class Agents:
    """Does for `Agent` and `RouteFollower` what their nodes and topics would."""

    def __init__(
        self, scenario: Scenario, setups: Sequence[Setup], now: float, law: Law | None
    ) -> None:
        self.plans = [setup.plan for setup in setups]
        self.places = [MorphingArray(plan.points) for plan in self.plans]
        self._scenario, self._setups, self._size = scenario, setups, len(scenario.names)
        self._targets = np.tile(np.arange(self._size * len(setups)), (3 + STAND_INS, 1))  # by slot
        self._leaders = np.array([t * self._size + p.leader for t, p in enumerate(self.plans)])
        self._counts = np.zeros(self._size * len(setups), dtype=int)  # of each one's slots
        self._known: dict[Plan, tuple[list[AgentConfig], Array]] = {}
        configs = [config for team in range(len(setups)) for config in self._wire(team)]
        self.agent = AgentBlocks(
            configs, scenario.settings, now, law, scenario.agent_dynamics, scenario.approach_speed
        )
        self._set_velocity()
        self.route, settings = None, scenario.settings
        if scenario.leader.waypoints:
            self.route = RouteFollower(
                scenario.route, settings.timeout, settings.planar, len(setups)
            )

    def route_left(self, positions: Array) -> Array:
        """The metres of its route that each team's leader has yet to fly."""
        if self.route is None:
            return np.zeros(len(self._leaders))
        return self.route.left(positions[self._leaders])

    def graph(self, team: int) -> Graph:
        """Whom each agent of one team follows now."""
        plan, first = self.plans[team], team * self._size
        selectors = map(self.agent.selector, range(first, first + self._size))
        return tuple(
            tuple((some + spare)[slot] for slot in selector.chosen) if selector.searching else some
            for some, spare, selector in zip(plan.neighbors, plan.stand_ins, selectors, strict=True)
        )

    def switch(self, team: int, plan: Plan, now: float, duration: float = 0.0) -> None:
        """Give one team a new plan, whose places it takes over `duration` seconds."""
        self.plans[team] = plan
        self.places[team].change(plan.points, now, duration)
        self.agent.configure(dict(enumerate(self._wire(team), team * self._size)), now, duration)
        self._set_velocity()

    def sense(self, sensing: Sensing, now: float) -> None:
        """Give each agent the measurements that it listens to."""
        listened = self.agent.listened
        for slot in range(listened.max()):
            # An agent never reads a slot that it does not have.
            wanted = (slot < listened) | ((slot >= self._counts) & (slot < 3))
            values, stamp, arrives = sensing.neighbors(slot, self._targets[slot], wanted)
            if anyone(arrives):
                self.agent.receive(slot, Vec(*np.ascontiguousarray(values.T)), stamp, now, arrives)

    def steer(self, sensing: Sensing, flying: Flag, now: float) -> None:
        """Let the route followers answer their leaders' odometry."""
        if self.route is None:
            return
        count, leaders = self._targets.shape[1], self._leaders
        (positions, stamp, arrives), _ = sensing.odometry()
        self.route.hear_leader(np.broadcast_to(flying, count)[leaders], now)
        if (shared := sensing.members()) is not None:
            teams, rows = shared.reshape(len(leaders), -1, 3), np.arange(len(leaders))
            places = np.array([each.at(now) for each in self.places])
            own = leaders % self._size
            distances = np.linalg.norm(teams - positions[leaders, None], axis=2)
            self.route.hear_team(
                distances, np.linalg.norm(places - places[rows, own, None], axis=2)
            )
        arrived = np.broadcast_to(arrives, count)[leaders]
        velocity, sent = self.route.step(positions[leaders], stamp, now, arrived)
        references, heard = np.zeros((count, 3)), np.zeros(count, dtype=bool)
        references[leaders], heard[leaders] = velocity.array(), sent
        self.agent.steer(Vec.of(references), now, heard)

    def _wire(self, team: int) -> list[AgentConfig]:
        plan, size = self.plans[team], self._size
        if plan not in self._known:  # without assignment, all trials have one plan
            gains, compasses = self._scenario.gains, self._setups[team].compasses
            rows = zip(plan.neighbors, plan.stand_ins, strict=True)
            slots = len(self._targets)
            targets = [
                (*some, *spare, *[a] * slots)[:slots] for a, (some, spare) in enumerate(rows)
            ]
            configs = [config_of(plan, agent, gains, compasses) for agent in range(size)]
            self._known[plan] = configs, np.array(targets).T
        configs, table = self._known[plan]
        self._targets[:, team * size : (team + 1) * size] = table + team * size
        self._counts[team * size : (team + 1) * size] = (table != np.arange(size)).sum(axis=0)
        return configs

    def _set_velocity(self) -> None:
        """`leader.velocity` is for the agent that led at the start, and only while it does."""
        steered = np.zeros(self._targets.shape[1])
        steered[self._leaders] = self._leaders % self._size == [plan.leader for plan in self.plans]
        self.agent.set_velocity(Vec(*self._scenario.leader.velocity) * steered)
