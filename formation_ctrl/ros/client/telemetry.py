"""What a running team reports of itself, as a mission needs it."""

from collections.abc import Collection
from functools import partial
from math import inf

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import MultiDOFJointState

from formation_ctrl.control.flight_states import ALOFT, Flight, state_named
from formation_ctrl.mission.crew import Status
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import read_sightings
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.reports import read_reports
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.vector import Array

_RELEASED = "it was released, or a pilot or a failsafe has taken it"


class Telemetry:
    """Listens to the shared positions and to /diagnostics. Those in `without` are only avoided."""

    def __init__(self, node: TeamNode, scenario: Scenario, without: Collection[str]) -> None:
        count = len(scenario.names)
        self.wanted = np.array([name not in without for name in scenario.names])
        self.reported = np.zeros(count, dtype=bool)  # its bridge, or the simulator, has spoken
        self.breaches: list[str] = []  # by a monitor's word
        self._node, self._timeout = node, scenario.settings.timeout
        self._index = {name: agent for agent, name in enumerate(scenario.names)}
        self._positions, self._seen_at = np.full((count, 3), np.nan), np.full(count, -inf)
        self._flights = np.full(count, Flight.RELEASED.value)
        self._faults: dict[tuple[int, str], str] = {}  # by agent, and by the node that says so
        self._claimed = np.zeros(count, dtype=bool)  # to be landed, although it is not engaged
        self._refused = np.zeros(count, dtype=bool)  # to land
        self._doubts: dict[int, str] = {}
        self._low = np.zeros(count, dtype=bool)
        for topic, members in ((names.MEMBERS, True), (names.OBSTACLES, False)):
            callback = partial(self._on_positions, members)
            node.add_subscription(MultiDOFJointState, topic, callback, 2 * count)
        node.add_subscription(DiagnosticArray, names.DIAGNOSTICS, self._on_reports, 5 * count)

    def status(self) -> Status:
        """The team as it is known now."""
        now = self._node.now()
        faults = {agent: text for (agent, _), text in self._faults.items() if text}
        members = self.wanted & (np.abs(now - self._seen_at) <= self._timeout)
        members[list(faults)] = False
        ours = (self.wanted & ~self._refused) | (self._flights == Flight.GROUND)
        flights = np.where(ours, self._flights, Flight.RELEASED.value)
        low = tuple(np.flatnonzero(self._low).tolist())
        doubts = {row: text for row, text in self._doubts.items() if text and self.wanted[row]}
        return Status(now, self._positions.copy(), members, flights, faults, low, doubts)

    def pardon_releases(self) -> None:
        """The operator has given a new order, so an earlier release no longer counts."""
        self._faults = {key: text for key, text in self._faults.items() if key[1]}
        self._refused[:] = False

    def claim(self, which: Array) -> None:
        """The operator wants these vehicles landed, although they are not engaged."""
        self._claimed |= which
        self._flights[which] = Flight.AIR

    def give_up(self, name: str) -> None:
        """This vehicle's bridge refuses to land it, as when a pilot has it."""
        self._refused[self._index[name]] = True

    def _on_positions(self, members: bool, message: MultiDOFJointState) -> None:
        # An obstacle may be listed several times, and first where it was last believed to be.
        for name, position, _ in reversed(list(read_sightings(message))):
            if (agent := self._index.get(name)) is not None:
                self._positions[agent] = position.x, position.y, position.z
                self._seen_at[agent] = self._node.now() if members else -inf

    def _on_reports(self, message: DiagnosticArray) -> None:
        for node, vehicle, _, _, details in read_reports(message):
            self.breaches = details.get("breaches", "").splitlines() or self.breaches
            for row, word in enumerate(details.get("states", "").split()[: len(self._low)]):
                self._note_flight(row, state_named(word), True)
            if (agent := self._index.get(vehicle)) is None:
                continue
            if "fault" in details:
                self._faults[agent, node] = details["fault"]
            if "flight" in details:
                # Of a released vehicle, `flight` has its stack's word.
                state = state_named(details.get("state", ""))
                state = (
                    state
                    if state in (*ALOFT, Flight.OVERTURNED)
                    else state_named(details["flight"])
                )
                self._note_flight(agent, state, details["engaged"] == "true")
                self._doubts[agent] = details.get("doubt", "")
                self._low[agent] = details["battery_low"] == "true"

    def _note_flight(self, agent: int, flight: Flight, engaged: bool) -> None:
        """To a mission, a vehicle that flies by itself is released, and is left alone."""
        before = self._flights[agent]
        by_itself = flight == Flight.RELEASED or (flight == Flight.AIR and not engaged)
        if (
            by_itself
            and before in (Flight.TAKING_OFF, Flight.OVERTURNED)
            and any(self._faults_of(agent))
        ):
            self._claimed[agent] = True  # its take-off has failed, so it is ours to land
        elif not by_itself:
            self._claimed[agent] = False
        if by_itself and not self._claimed[agent] and before > Flight.GROUND:
            self._faults[agent, ""] = _RELEASED
        if by_itself:
            flight = Flight.AIR if self._claimed[agent] else Flight.RELEASED
        self._flights[agent], self.reported[agent] = flight, True

    def _faults_of(self, agent: int) -> list[str]:
        return [text for (other, _), text in self._faults.items() if other == agent]
