"""An agent's neighbours: their measurements, and which of them it follows."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import combinations
from math import floor
from typing import Any

import numpy as np

from formation_ctrl.control.selector import NeighborSelector
from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.control.settings import AgentConfig, Settings
from formation_ctrl.estimation.consistency import Disagreement, mismatch
from formation_ctrl.estimation.neighbor import NeighborInput
from formation_ctrl.vector import (
    Flag,
    Scalar,
    Vec,
    anyone,
    entry,
    larger,
    pick,
    put,
    select,
    stack,
)

_REVIEW_PERIOD = 0.25  # s between two looks at whether the neighbours agree


class Neighborhood:
    """The neighbours of one agent, in floats, or of a `batch` of agents, in arrays.

    Choosing neighbours is the one thing that is done agent by agent. So a selector is asked only
    when its answer can have changed, which in most steps is for nobody.
    """

    def __init__(
        self,
        configs: Sequence[AgentConfig],
        settings: Settings,
        now: float,
        warm_up: float,
        batch: bool,
    ) -> None:
        self.selectors = [NeighborSelector(config, settings, now, warm_up) for config in configs]
        self.inputs: list[NeighborInput] = []  # by slot
        self.places: list[Vec] = []  # by slot: where that neighbour belongs
        self._settings, self._batch = settings, batch
        self._was_quiet: list[Flag] = []
        self._disagreement = Disagreement()
        self._review = floor(now / _REVIEW_PERIOD)
        self.set_point: SetPoint = self._column([s.set_point for s in self.selectors])
        self.listened: Scalar = self._column([len(s.listened) for s in self.selectors])  # slots
        self.leading: Flag = self._column([s.leading for s in self.selectors])
        self._voting: Flag = self._column([False] * len(configs))
        self._recheck_at: Scalar = self._column([now] * len(configs))
        self._lay_out_slots()

    def flags(self, agents: Iterable[int]) -> Flag:
        """True for these agents."""
        if not self._batch:
            return 0 in agents
        flags = np.zeros(len(self.selectors), dtype=bool)
        flags[list(agents)] = True
        return flags

    def configure(self, configs: dict[int, AgentConfig], now: float) -> None:
        """Give these agents new configurations. A slot that keeps its name keeps its input."""
        old = {agent: self.selectors[agent].config.known for agent in configs}
        for agent, config in configs.items():
            self.selectors[agent] = NeighborSelector(config, self._settings, now)
            self._take_over(agent, True)
        for slot, source in enumerate(self.inputs):
            at = slice(slot, slot + 1)
            source.forget(self.flags([a for a, c in configs.items() if c.known[at] != old[a][at]]))
        self._disagreement.restart(self.flags(configs))
        self._lay_out_slots()

    def followed(self) -> list[Vec]:
        """The relative positions of the neighbours i, j and k, in metres in the agent's frame."""
        values = [source.value for source in self._open_inputs()]
        return [pick(values, slot) for slot in self.set_point.slots]

    def is_fresh(self, now: float) -> Flag:
        """Whether it follows anyone, and has a fresh measurement of each."""
        oldest = now - self._settings.timeout
        fresh = [source.heard_at >= oldest for source in self._open_inputs()]
        i, j, k = (pick(fresh, slot) for slot in self.set_point.slots)
        return (self.set_point.count > 0) & i & j & k

    def update(self, now: float, running: Flag) -> list[int]:
        """Choose neighbours anew where that is due. Returns the agents whose choice changed."""
        due = self._hold_votes(now, running) | (now > self._recheck_at)
        oldest = now - self._settings.patience
        for slot, source in enumerate(self._open_inputs()):
            quiet = source.heard_at < oldest
            due = due | (quiet != self._was_quiet[slot])
            self._was_quiet[slot] = quiet
        changed = []
        for agent in np.flatnonzero(due).tolist() if anyone(due) else ():
            selector = self.selectors[agent]
            before, known = selector.chosen, self.inputs[: len(selector.config.known)]
            selector.update(now, [entry(source.heard_at, agent) for source in known])
            if selector.chosen != before:
                changed.append(agent)
            self._take_over(agent, selector.chosen != before)
        return changed

    def _hold_votes(self, now: float, running: Flag) -> Flag:
        """Look for a neighbour that keeps disagreeing. Returns who has taken a vote."""
        review, self._review = self._review, floor(now / _REVIEW_PERIOD)
        # Under the paper's law followers trail a moving leader, so they never agree.
        if review == self._review or self._settings.law == "paper":
            return False
        set_point, seen, upright = self.set_point, self.followed(), self._settings.upright
        pairs = zip(combinations(seen, 2), combinations(set_point.offsets, 2), strict=True)
        worst = reduce(larger, (mismatch(pair, wanted, upright) for pair, wanted in pairs))
        trailing = self._settings.max_speed / set_point.gains.x
        worst = worst - select(set_point.motion_gain == 0, trailing, 0.0)
        judging = running & (set_point.count > 1)
        at_odds = self._disagreement.update(worst, judging, _REVIEW_PERIOD)
        voters, oldest = at_odds | self._voting, now - self._settings.timeout
        for agent in np.flatnonzero(voters).tolist() if anyone(voters) else ():
            selector = self.selectors[agent]
            fresh = {
                slot: entry(self.inputs[slot].value, agent)
                for slot in selector.listened
                if entry(self.inputs[slot].heard_at, agent) >= oldest
            }
            selector.vote(now, fresh, entry(at_odds, agent))
        return voters

    def _open_inputs(self) -> list[NeighborInput]:
        return self.inputs[: max(self.listened.max() if self._batch else self.listened, 1)]

    def _column(self, items: list[Any]) -> Any:
        return stack(items) if self._batch else items[0]

    def _take_over(self, agent: int, new_set_point: bool) -> None:
        selector = self.selectors[agent]
        state = len(selector.listened), selector.leading, selector.voting, selector.recheck_at
        if not self._batch:
            self.set_point = selector.set_point
            self.listened, self.leading, self._voting, self._recheck_at = state
            return
        put((self.listened, self.leading, self._voting, self._recheck_at), agent, state)
        if new_set_point:
            put(self.set_point, agent, selector.set_point)

    def _lay_out_slots(self) -> None:
        offsets = [selector.config.offsets for selector in self.selectors]
        slots = max(1, *map(len, offsets))
        table = np.array([own + ((0.0, 0.0, 0.0),) * (slots - len(own)) for own in offsets])
        self.places = [Vec.of(table[:, s] if self._batch else table[0, s]) for s in range(slots)]
        while len(self.inputs) < slots:
            self.inputs.append(NeighborInput(self._settings.timeout, self._settings.upright))
            self._was_quiet.append(True)
