"""What a run implies but does not record: who had which role, and when the team changed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formation_ctrl.planning.plan import ROLES, Graph, Plan, edges_of
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.run import Run
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

LOST = -1  # in place of a role


class Changes(NamedTuple):
    """The samples at which each kind of change is first seen."""

    switch: Array
    loss: Array
    rejoin: Array


class History:
    def __init__(self, run: Run, scenario: Scenario) -> None:
        self.run, self.scenario = run, scenario
        self.present = np.asarray(np.isfinite(run.positions).all(axis=2))  # (T, N)
        self.plans: list[Plan] = []  # one for each phase
        order = set_up(scenario, simulated=not scenario.interfaces).plan.order
        for phase in run.phases:
            order = _order_of(phase.neighbors, order)
            self.plans.append(
                Plan(
                    names=run.names,
                    points=phase.points,
                    orientation=run.orientation,
                    dimensions=scenario.shape.dimensions,
                    order=order,
                    neighbors=phase.neighbors,
                    stand_ins=((),) * len(order),
                )
            )
        self._firsts = np.array([phase.first for phase in run.phases])
        self._edges: dict[int, Array] = {}

    def phase_of(self, samples: Array | int) -> Array:
        """Indices into `plans`."""
        return np.asarray(self._firsts.searchsorted(samples, side="right") - 1)

    def end_of_phase(self, sample: int) -> int:
        """The last sample that has the same shape and graph."""
        return int(np.append(self._firsts, len(self.present))[self.phase_of(sample) + 1]) - 1

    def edges(self, sample: int) -> Array:
        """Rows of (watcher, watched) for the watchers that are present."""
        phase = int(self.phase_of(sample))
        if phase not in self._edges:
            self._edges = {phase: edges_of(self.plans[phase].neighbors)}
        edges = self._edges[phase]
        return edges[self.present[sample, edges[:, 0]]]

    def roles(self, sample: int) -> Array:
        """Indices into `ROLES`, or `LOST`. A lost agent's role passes on once nobody watches it."""
        counted = self.present[sample].copy()
        counted[self.edges(sample)[:, 1]] = True
        order = np.array(self.plans[int(self.phase_of(sample))].order)
        roles = np.empty(len(order), dtype=int)
        roles[order] = np.minimum(np.cumsum(counted[order]) - 1, len(ROLES) - 1)
        return np.where(self.present[sample], roles, LOST)

    def changes(self) -> Changes:
        before, after = self.present[:-1], self.present[1:]
        stayed = before & after
        # A saved run learns a lost agent's new place only when it is back, which is no switch.
        switches = [
            new.first
            for old, new in zip(self.run.phases, self.run.phases[1:], strict=False)
            if new.first > 0 and (old.points != new.points)[stayed[new.first - 1]].any()
        ]
        seen = np.logical_or.accumulate(before, axis=0)
        return Changes(
            switch=np.array(switches, dtype=int),
            loss=np.flatnonzero((before & ~after).any(axis=1)) + 1,
            rejoin=np.flatnonzero((seen & ~before & after).any(axis=1)) + 1,
        )


def _order_of(graph: Graph, expected: Sequence[int]) -> tuple[int, ...]:
    """`expected`, with everyone moved ahead of those who watch it.

    A saved graph may have a cycle through the outdated edges of a lost agent, so none is refused.
    """
    order, entered = [], set()
    pending = [(agent, False) for agent in reversed(expected)]
    while pending:
        agent, ready = pending.pop()
        if ready:
            order.append(agent)
        elif agent not in entered:
            entered.add(agent)
            pending += [(agent, True), *((other, False) for other in reversed(graph[agent]))]
    return tuple(order)
