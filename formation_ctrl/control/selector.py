"""Whom an agent follows when some of its neighbours are gone or at fault."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from math import inf, pi

import numpy as np

from formation_ctrl.control.settings import AgentConfig, Settings
from formation_ctrl.estimation.consistency import Edge, consensus
from formation_ctrl.planning.conditioning import leverage
from formation_ctrl.planning.precision import dilution
from formation_ctrl.planning.visibility import VIEW_SHARE, spread
from formation_ctrl.vector import Vec

_GOOD_LEVERAGE = 1.5  # up to here, the order of the stand-ins decides
_VOTE_PERIOD = 0.9  # s; also time for the stand-ins' topics to open before the first vote
_TAKE_BACK = -0.5  # the mismatch at half the tolerance, needed at two votes in a row


class NeighborSelector:
    """Replaces a neighbour that stays silent or keeps disagreeing, and takes it back afterwards.

    A slot is an index into `config.known`. Everyone there comes earlier in the order, so no choice
    can close a cycle. Times are in seconds.
    """

    def __init__(
        self, config: AgentConfig, settings: Settings, now: float, warm_up: float = 0.0
    ) -> None:
        """Until anyone is heard, `warm_up` more seconds are allowed for the sensor to start."""
        self.config = config
        self.searching = False  # a neighbour is gone or in doubt, so the stand-ins are measured
        self.chosen = tuple(range(len(config.neighbors)))
        self.dropped: frozenset[int] = frozenset()  # in sight, but outvoted
        self.recheck_at = now  # nothing changes before this, unless someone falls silent or speaks
        self._settings = settings
        self._started, self._warm_up = now, warm_up
        self._search_started = now
        self._present = self.chosen
        self._vote_at: float | None = None
        self._agreeing: frozenset[int] = frozenset()

    @property
    def listened(self) -> range:
        """The slots that are to be measured."""
        return range(len(self.config.known if self.searching else self.config.neighbors))

    @property
    def leading(self) -> bool:
        """Whether it follows nobody, and nobody can be left before it."""
        return not self.chosen and self.config.can_lead

    @property
    def voting(self) -> bool:
        """Whether `vote` must be called even if the chosen neighbours agree."""
        return self._vote_at is not None

    def update(self, now: float, heard_at: Sequence[float]) -> bool:
        """Take the time at which each slot was last heard; say whether anything changed."""
        patience, planned = self._settings.patience, len(self.config.neighbors)
        heard_anyone = max(heard_at, default=0.0) > -inf
        first_due = self._started + patience + (0.0 if heard_anyone else self._warm_up)
        present = [s for s in range(planned) if now <= max(heard_at[s] + patience, first_due)]
        searching = len(present) < planned or self.voting
        if searching and not self.searching:
            self._search_started = now
        answer_due = self._search_started + patience
        if searching:
            spares = range(planned, len(self.config.known))
            # A camera may never see a stand-in, so it waits for one only if it has nobody else.
            seeing = self._settings.view and now <= max(heard_at, default=-inf) + patience
            waits = -inf if seeing else answer_due
            present += [s for s in spares if now <= max(heard_at[s] + patience, waits)]
        present = [slot for slot in present if slot not in self.dropped]
        self.recheck_at = min((due for due in (first_due, answer_due) if due >= now), default=inf)
        if (tuple(present), searching) == (self._present, self.searching):
            return False
        self._present, self.searching = tuple(present), searching
        self.chosen = self._choose(present)
        return True

    def vote(self, now: float, seen: Mapping[int, Vec], at_odds: bool) -> None:
        """Drop the minority if the chosen neighbours are `at_odds`; else take back who agrees.

        `seen` has the fresh relative positions, by slot. The planned leader is never dropped.
        """
        if self._vote_at is not None and now < self._vote_at:
            return
        first_call, self._vote_at = self._vote_at is None, now + _VOTE_PERIOD
        if first_call:
            return
        ranks, upright = self.config.ranks, self._settings.upright
        if at_odds:
            in_order = {slot: seen[slot] for slot in sorted(seen, key=ranks.__getitem__)}
            leader = next((slot for slot in seen if ranks[slot] == 0), None)
            if majority := consensus(in_order, self._edge, upright, leader):
                self.dropped = (self.dropped | set(seen)) - majority
            return
        trusted = [slot for slot in self.chosen if slot in seen]
        agreeing = frozenset(
            slot
            for slot in self.dropped & set(seen)
            if trusted
            and all(
                self._edge(slot, o).mismatch((seen[slot], seen[o]), upright) <= _TAKE_BACK
                for o in trusted
            )
        )
        self.dropped, self._agreeing = self.dropped - (agreeing & self._agreeing), agreeing
        if not self.dropped:
            self._vote_at = None

    def _edge(self, first: int, second: int) -> Edge:
        offsets = self.config.offsets
        return Edge(Vec(*offsets[first]), Vec(*offsets[second]), self.config.spacing)

    def _choose(self, present: list[int]) -> tuple[int, ...]:
        def weakness(slots: tuple[int, ...]) -> float:
            a, b, c = (Vec(*self.config.offsets[slot]) for slot in (slots * 3)[:3])
            upright = self._settings.upright and (
                self._settings.planar or self._settings.law != "paper"
            )
            return float(max(leverage(a, b, c, upright), _GOOD_LEVERAGE))

        wanted = len(self.config.neighbors)
        if self._settings.view and present[:wanted] != list(range(wanted)):
            return self._choose_in_view(present)
        if len(present) <= wanted or present[:wanted] == list(range(wanted)):
            return tuple(present[:wanted])
        return min(combinations(present, wanted), key=weakness)

    def _choose_in_view(self, present: list[int]) -> tuple[int, ...]:
        """Those that fix its place best, and fit in one view. They may be more than planned."""
        offsets, view = np.array(self.config.offsets), self._settings.view
        options = [
            slots
            for size in range(1, self._settings.dimensions + 1)
            for slots in combinations(present, size)
            if size == 1 or view >= 2 * pi or spread(offsets[list(slots)]) <= VIEW_SHARE * view
        ]
        places = [Vec(*offset) for offset in self.config.offsets]
        return min(options, key=lambda slots: dilution([places[s] for s in slots]), default=())
