"""What a run implies but does not record: who had which role, and when the team changed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formation_ctrl.planning.plan import ROLES, Graph, Plan, edges_of
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.run import Run
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

LOST, FAILED = -1, -2  # in place of a role

_LISTED = 3  # names in the text of an event


class Changes(NamedTuple):
    """The samples at which each kind of change is first seen."""

    switch: Array
    loss: Array
    rejoin: Array


class History:
    """The plan of each phase of a run, and who took part in it at each sample."""

    def __init__(self, run: Run, scenario: Scenario) -> None:
        self.run, self.scenario = run, scenario
        self.present = np.asarray(np.isfinite(run.positions).all(axis=2))  # (T, N)
        self.flying = self.present & ~run.failed  # those that count towards the shape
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
        """The index into `plans` that holds at each of these samples."""
        return np.asarray(self._firsts.searchsorted(samples, side="right") - 1)

    def end_of_phase(self, sample: int) -> int:
        """The last sample that has the same shape and graph."""
        return int(np.append(self._firsts, len(self.present))[self.phase_of(sample) + 1]) - 1

    def edges(self, sample: int) -> Array:
        """Rows of (watcher, watched) for the watchers that are neither lost nor failed."""
        phase = int(self.phase_of(sample))
        if phase not in self._edges:
            self._edges = {phase: edges_of(self.plans[phase].neighbors)}
        edges = self._edges[phase]
        return edges[self.flying[sample, edges[:, 0]]]

    def roles(self, sample: int) -> Array:
        """Indices into `ROLES`, `LOST` or `FAILED`. A role passes on once nobody watches it."""
        counted = self.flying[sample].copy()
        counted[self.edges(sample)[:, 1]] = True
        order = np.array(self.plans[int(self.phase_of(sample))].order)
        roles = np.empty(len(order), dtype=int)
        roles[order] = np.minimum(np.cumsum(counted[order]) - 1, len(ROLES) - 1)
        return np.select([self.flying[sample], self.present[sample]], [roles, FAILED], LOST)

    def flying_positions(self, samples: Array | int) -> Array:
        """The positions in metres at these samples, with NaN for the lost and the failed."""
        return np.where(self.flying[samples][..., None], self.run.positions[samples], np.nan)

    def faults(self, sample: int) -> dict[int, str]:
        """What was seen of each vehicle that is out of the team at this sample."""
        until = self.run.times[sample] + 1e-6
        latest = {fault.agent: fault.text for fault in self.run.faults if fault.time <= until}
        return {agent: text for agent, text in latest.items() if text}

    def fault_samples(self) -> Array:
        """The samples at which a vehicle is first seen to have failed."""
        began = np.diff(self.run.failed.astype(np.int8), axis=0, prepend=np.int8(0)) > 0
        return np.flatnonzero(began.any(axis=1))

    def events(self) -> list[tuple[float, str]]:
        """Each switch, loss, return and fault, as its time in seconds and a few words."""
        run, changes = self.run, self.changes()
        events = [(float(run.times[sample]), "shape changed") for sample in changes.switch]
        for samples, there, word in ((changes.loss, False, "lost"), (changes.rejoin, True, "back")):
            for sample in samples:
                before, after = self.present[sample - 1 : sample + 1] == there
                who = [run.names[agent] for agent in np.flatnonzero(after & ~before)]
                more = f" and {len(who) - _LISTED:,} more" if len(who) > _LISTED else ""
                events.append(
                    (float(run.times[sample]), f"{', '.join(who[:_LISTED])}{more} {word}")
                )
        events += [(f.time, f"{run.names[f.agent]}: {f.text or 'back'}") for f in run.faults]
        return sorted(events)

    def changes(self) -> Changes:
        """Find where a switch began, which may last, and where agents vanished and came back."""
        before, after = self.present[:-1], self.present[1:]
        stayed = before & after
        # A saved run learns a lost agent's new place only when it is back, which is no switch.
        switches = [
            new.first
            for old, new in zip(self.run.phases, self.run.phases[1:], strict=False)
            if new.first > 0 and (old.points != new.points)[stayed[new.first - 1]].any()
        ]
        # A gradual change is a new phase at every sample, and counts once.
        switches = [
            s for s, earlier in zip(switches, [-2, *switches], strict=False) if s > earlier + 1
        ]
        seen = np.logical_or.accumulate(before, axis=0)
        return Changes(
            switch=np.array(switches, dtype=int)[np.diff(switches, prepend=-np.inf) > 1],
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
