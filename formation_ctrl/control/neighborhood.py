"""An agent's neighbours: their measurements, and which of them it follows."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import chain, combinations
from math import floor

import numpy as np

from formation_ctrl.control.morph import Morph
from formation_ctrl.control.selector import NeighborSelector
from formation_ctrl.control.set_point import Blend, SetPoint, make_set_point, make_set_points
from formation_ctrl.control.settings import DEFAULT_GAIN, SHALLOW, AgentConfig, Settings
from formation_ctrl.estimation.consistency import Disagreement, Edge
from formation_ctrl.estimation.neighbor import NeighborInput
from formation_ctrl.vector import (
    ZERO,
    Flag,
    Scalar,
    Vec,
    anyone,
    compacted,
    entry,
    larger,
    negated,
    pick,
    replaced,
    smaller,
    stack,
)

_REVIEW_PERIOD = 0.25  # s between two looks at whether the neighbours agree
_DETOUR_PATIENCE = 3.0  # times the usual, since a detour is no fault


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
        self.listened: Scalar  # how many of its slots each one listens to
        self.leading: Flag
        self._was_quiet: list[Flag] = []
        self._disagreement = Disagreement()
        self.morphing: Flag = False  # the shape is changing gradually
        self._morph, self._former = Morph(), list(configs)
        self._blend: Blend | None = None
        self._edges: dict[int, list[Edge]] = {}  # of the set-point, by the number of their ends
        self._review = floor(now / _REVIEW_PERIOD)
        self._in_full = self._set_points(range(len(configs)))
        self.set_point: SetPoint = compacted(self._in_full) if batch else self._in_full
        self._lay_out_slots()
        none = self.planned < 0
        self._states = self.planned + 0, self.planned == 0, none, none, none + now
        self._take_over((), ())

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
        self._take_over(list(configs), list(configs))
        for slot, source in enumerate(self.inputs):
            at = slice(slot, slot + 1)
            source.forget(self.flags([a for a, c in configs.items() if c.known[at] != old[a][at]]))
        self._disagreement.restart(self.flags(configs))
        self._morph.begin(now, 0.0, self.flags(configs))
        self._lay_out_slots()

    def morph(self, configs: dict[int, AgentConfig], now: float, duration: float) -> None:
        """Move these agents' places over `duration` seconds. Their neighbours stay the same."""
        share = self._morph.share(now)
        for agent, config in configs.items():
            selector = self.selectors[agent]
            self._former[agent] = _between(
                self._former[agent], selector.config, entry(share, agent)
            )
            selector.config = config
        self._morph.begin(now, duration, self.flags(configs))
        self.morphing = self.morphing | self.flags(configs)
        self._take_over((), list(configs))
        self._lay_out_slots()

    def followed(self) -> list[Vec]:
        """The relative positions of the neighbours i, j and k, in metres in the agent's frame."""
        values = [source.value for source in self.open_inputs()]
        return [pick(values, slot) for slot in self.set_point.slots]

    def in_use(self) -> list[Flag]:
        """Whether each slot is one of i, j and k."""
        i, j, k = self.set_point.slots
        return [(i == slot) | (j == slot) | (k == slot) for slot in range(len(self.inputs))]

    def in_shape(self) -> Flag:
        """Whether the agent and those that it follows stand to each other as the shape says."""
        return self._worst([*self.followed(), ZERO]) <= 0

    def heard_since(self, time: float) -> list[Flag]:
        """Whether each of i, j and k has been measured since `time`."""
        heard = [source.heard_at >= time for source in self.open_inputs()]
        return [pick(heard, slot) for slot in self.set_point.slots]

    def update(self, now: float, running: Flag) -> list[int]:
        """Choose neighbours anew where that is due. Returns the agents whose choice changed."""
        changed = self._choose(now, running)
        if anyone(self.morphing):
            self._move_places(now)
        return changed

    def _move_places(self, now: float) -> None:
        morph, configs = self._morph, [selector.config for selector in self.selectors]
        self.morphing = morph.share(now) < 1
        if self._blend is None:
            busy = np.broadcast_to(self.morphing, len(configs))
            former = [self._former[at] if busy[at] else each for at, each in enumerate(configs)]
            self._blend = Blend(former, configs, [s.chosen for s in self.selectors], self._batch)
        # A vehicle lags, so it is told the speed that its place will have by then.
        rate = morph.rate(now + self._settings.lag)
        blended = self._blend.at(morph.share(now), rate, self._settings)
        self.set_point = compacted(blended) if self._batch else blended
        self._edges.clear()

    def _choose(self, now: float, running: Flag) -> list[int]:
        voted = self._hold_votes(now, running)
        due, troubled, oldest = (
            now > self._recheck_at,
            self._searching,
            now - self._settings.patience,
        )
        for slot, source in enumerate(self.open_inputs()):
            quiet = source.heard_at < oldest
            if anyone(quiet) or anyone(self._was_quiet[slot]):
                due = due | (quiet != self._was_quiet[slot])
                troubled = troubled | quiet & (slot < self.planned)
            self._was_quiet[slot] = quiet
        if not anyone(due := due & troubled | voted):
            return []
        asked, changed = np.flatnonzero(due).tolist(), []
        for agent in asked:
            selector = self.selectors[agent]
            before, known = selector.chosen, self.inputs[: len(selector.config.known)]
            selector.update(now, [entry(source.heard_at, agent) for source in known])
            if selector.chosen != before:
                changed.append(agent)
        self._take_over(asked, changed)
        return changed

    def _hold_votes(self, now: float, running: Flag) -> Flag:
        """Look for a neighbour that keeps disagreeing. Returns who has taken a vote."""
        review, self._review = self._review, floor(now / _REVIEW_PERIOD)
        # Under the paper's law followers trail a moving leader, so they never agree.
        if review == self._review or self._settings.law == "paper":
            return False
        set_point = self.set_point
        worst = self._worst(self.followed())
        # Without an integral term they trail as well.
        judging = running & negated(self.morphing)
        judging = judging & (set_point.count > 1) & (set_point.motion_gain > 0)
        # Swings last longer in a long chain, and with a low gain.
        patience = larger(set_point.depth / SHALLOW, 1.0) / smaller(set_point.gains.x, DEFAULT_GAIN)
        patience = patience * (_DETOUR_PATIENCE if self._settings.detours else 1.0)
        at_odds = self._disagreement.update(worst, judging, patience, _REVIEW_PERIOD)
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

    def _worst(self, seen: Sequence[Vec]) -> Scalar:
        """The worst mismatch among i, j and k, and the agent itself if it is `seen` as a fourth."""
        if len(seen) not in self._edges:
            places = [*self.set_point.offsets, ZERO][: len(seen)]
            self._edges[len(seen)] = [
                Edge(*pair, self.set_point.spacing) for pair in combinations(places, 2)
            ]
        pairs = zip(self._edges[len(seen)], combinations(seen, 2), strict=True)
        return reduce(larger, (edge.mismatch(pair, self._settings.upright) for edge, pair in pairs))

    def open_inputs(self) -> list[NeighborInput]:
        """The inputs of the slots that anyone listens to."""
        return self.inputs[: max(self.listened.max() if self._batch else self.listened, 1)]

    def _take_over(self, agents: Sequence[int], rewired: Sequence[int]) -> None:
        """Copy the state of these selectors, and make the set-points of those that are rewired."""
        selectors = [self.selectors[agent] for agent in agents]
        states = [
            (len(s.listened), s.leading, s.searching, s.voting, s.recheck_at) for s in selectors
        ]
        if states:
            self._states = (
                replaced(self._states, agents, stack(states)) if self._batch else states[0]
            )
        self.listened, self.leading, self._searching, self._voting, self._recheck_at = self._states
        if rewired:
            self._edges.clear()
            self._blend = None
        if rewired and self._batch:
            self._in_full = replaced(self._in_full, rewired, self._set_points(rewired))
            self.set_point = compacted(self._in_full)
        elif rewired:
            self.set_point = self._set_points(rewired)

    def _set_points(self, agents: Sequence[int]) -> SetPoint:
        selectors = [self.selectors[agent] for agent in agents]
        configs, chosen = [s.config for s in selectors], [s.chosen for s in selectors]
        if self._batch:
            return make_set_points(configs, chosen, self._settings)
        return make_set_point(configs[0], chosen[0], self._settings)

    def _lay_out_slots(self) -> None:
        counts = [len(selector.config.neighbors) for selector in self.selectors]
        self.planned: Scalar = np.array(counts) if self._batch else counts[0]
        offsets = [selector.config.offsets for selector in self.selectors]
        slots = max(1, *map(len, offsets))
        padded = (own + ((0.0, 0.0, 0.0),) * (slots - len(own)) for own in offsets)
        table = np.fromiter(chain.from_iterable(chain.from_iterable(padded)), float).reshape(
            -1, slots, 3
        )
        self.places = [Vec.of(table[:, s] if self._batch else table[0, s]) for s in range(slots)]
        while len(self.inputs) < slots:
            self.inputs.append(NeighborInput(self._settings.timeout, self._settings.upright))
            self._was_quiet.append(True)


def _between(former: AgentConfig, config: AgentConfig, share: float) -> AgentConfig:
    if share == 1:
        return config
    start, end = (np.array([each.to_leader, *each.offsets]) for each in (former, config))
    to_leader, *offsets = map(tuple, (start + (end - start) * share).tolist())
    return replace(config, to_leader=to_leader, offsets=tuple(offsets))
