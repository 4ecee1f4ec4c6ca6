"""Whom an agent follows when some of its neighbours are gone."""

from collections.abc import Sequence
from itertools import combinations
from math import inf

from formation_ctrl.control.set_point import make_set_point
from formation_ctrl.control.settings import AgentConfig, Settings
from formation_ctrl.planning.conditioning import leverage
from formation_ctrl.vector import Vec

_GOOD_LEVERAGE = 1.5  # up to here, the order of the stand-ins decides


class NeighborSelector:
    """Replaces a neighbour that stays silent by a stand-in, and takes it back when it speaks.

    Everyone in `config.known` comes earlier in the order, so no choice can close a cycle.
    """

    def __init__(
        self, config: AgentConfig, settings: Settings, now: float, warm_up: float = 0.0
    ) -> None:
        """Until anyone is heard, `warm_up` more seconds are allowed for the sensor to start."""
        self.config = config
        self.searching = False  # a neighbour is gone, so the stand-ins are listened to
        self.chosen = tuple(range(len(config.neighbors)))
        self.set_point = make_set_point(config, self.chosen, settings)
        self.recheck_at = now  # nothing changes before this, unless someone falls silent or speaks
        self._settings = settings
        self._started, self._warm_up = now, warm_up
        self._search_started = now
        self._present = self.chosen

    @property
    def listened(self) -> range:
        """The entries of `config.known` that are to be measured."""
        return range(len(self.config.known if self.searching else self.config.neighbors))

    @property
    def leading(self) -> bool:
        return not self.chosen and self.config.can_lead

    def update(self, now: float, heard_at: Sequence[float]) -> bool:
        """Take when each of `config.known` was last heard; say whether anything changed."""
        patience, planned = self._settings.patience, len(self.config.neighbors)
        heard_anyone = max(heard_at, default=0.0) > -inf
        first_due = self._started + patience + (0.0 if heard_anyone else self._warm_up)
        present = [s for s in range(planned) if now <= max(heard_at[s] + patience, first_due)]
        searching = len(present) < planned
        if searching and not self.searching:
            self._search_started = now
        answer_due = self._search_started + patience
        if searching:
            spares = range(planned, len(self.config.known))
            present += [s for s in spares if now <= max(heard_at[s] + patience, answer_due)]
        self.recheck_at = min((due for due in (first_due, answer_due) if due >= now), default=inf)
        if tuple(present) == self._present:
            return False
        self._present, self.searching = tuple(present), searching
        chosen = self._choose(present)
        if chosen != self.chosen:
            self.chosen = chosen
            self.set_point = make_set_point(self.config, chosen, self._settings)
        return True

    def _choose(self, present: list[int]) -> tuple[int, ...]:
        def weakness(slots: tuple[int, ...]) -> float:
            a, b, c = (Vec(*self.config.offsets[slot]) for slot in (slots * 3)[:3])
            upright = self._settings.upright and (
                self._settings.planar or self._settings.law != "paper"
            )
            return float(max(leverage(a, b, c, upright), _GOOD_LEVERAGE))

        wanted = len(self.config.neighbors)
        if len(present) <= wanted:
            return tuple(present)
        return min(combinations(present, wanted), key=weakness)
