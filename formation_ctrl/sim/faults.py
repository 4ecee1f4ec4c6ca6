"""The record of which vehicles have failed, and how."""

import numpy as np

from formation_ctrl.safety.detour import STUCK
from formation_ctrl.scenario.model import Event
from formation_ctrl.sim.sensing import Sensing
from formation_ctrl.vector import Array, Flag

SIMULATED = "simulated: "  # opens the text of a fault that an event caused and nobody has noticed

_INJECTED = {
    "stall": "its agent has stopped",
    "fall": "its motors have stopped",
    "take_over": "it ignores its commands",
    "freeze": "its pose is frozen",
    "jump": "its pose has jumped",
    "swap": "its pose is another vehicle's",
}


class FaultLog:
    """Each vehicle's fault: what its bridge or guard has noticed, or what an event did."""

    def __init__(self, sensing: Sensing) -> None:
        self.texts: dict[int, str] = {}  # by row
        self.failed = np.zeros_like(sensing.failed)
        self._sensing = sensing
        self._injected: dict[int, str] = {}
        self._noticed = sensing.failed.copy()
        self._stuck = np.zeros_like(self.failed)
        self._touched: set[int] = set()

    def apply(self, event: Event, rows: Array) -> None:
        """Note an event that happens to these vehicles."""
        for row in rows.tolist():
            if event.action in _INJECTED:
                self._injected[row] = SIMULATED + _INJECTED[event.action]
            elif event.action == "rejoin":
                self._injected.pop(row, None)
            self._touched.add(row)

    def engage(self, which: Array) -> None:
        """Note that the operator vouches for these vehicles."""
        self.apply(Event(0.0, "rejoin"), np.flatnonzero(which))

    def changes(self, stuck: Flag = False) -> list[tuple[int, str]]:
        """The rows whose fault has changed since the last call, with its text, empty if gone."""
        sensing, changes = self._sensing, []
        self._touched.update(np.flatnonzero(stuck != self._stuck).tolist())
        self._stuck[:] = stuck
        self._touched.update(np.flatnonzero(sensing.failed != self._noticed).tolist())
        for row in sorted(self._touched):
            self._noticed[row] = sensing.failed[row]
            text = sensing.faults[row] or self._injected.get(row, STUCK if self._stuck[row] else "")
            if text != self.texts.get(row, ""):
                self.texts[row], self.failed[row] = text, bool(text)
                changes.append((row, text))
        self._touched.clear()
        return changes
