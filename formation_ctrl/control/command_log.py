"""What each vehicle was asked to fly, what was sent to it, and its state, for a flight's record.

An entry is a row of seven numbers: both velocities, in m/s in the world frame, and a `State`.
"""

from enum import IntEnum

import numpy as np

from formation_ctrl.control.flight_machine import FlightMachine
from formation_ctrl.control.flight_states import ALOFT, DESCENDING, Flight
from formation_ctrl.vector import Array, Flag, overwrite

ASKED, SENT, STATE = slice(0, 3), slice(3, 6), 6
COLUMNS = ("command_x", "command_y", "command_z", "sent_x", "sent_y", "sent_z", "state")

_NOTICED = 0.1  # of the asked speed: a guard that changes a command by less has not stepped in
_LEAST = 0.05  # m/s, likewise


class State(IntEnum):
    """In a saved run it is its name in lower case."""

    RELEASED = 0  # its own stack flies it, so nothing is sent
    GROUND = 1
    TAKING_OFF = 2
    LANDING = 3
    STOPPED = 4  # it is told to stop
    FLYING = 5
    GUARDED = 6  # its guard has changed the command


class CommandTap:
    """The last commands on their way to `count` vehicles, which whoever hears them fills in."""

    def __init__(self, count: int, guarded: bool) -> None:
        self.nominal = np.zeros((count, 3))  # each agent's, in its own frame
        self.passed = np.zeros((count, 3))  # the same after its guard, if there is one
        self.go = np.zeros(count, dtype=bool)  # that is no order to stop
        self.orders = np.zeros((count, 3))  # the mission's, in the world frame
        self.is_ours = np.ones(count, dtype=bool)  # else it counts as released, also on the ground
        self._guarded = guarded

    def entries(
        self, frames: Array, sent: Array, engaged: Flag, flight: FlightMachine, now: float
    ) -> Array:
        """The entries, (N, 7). Where a mission steers a vehicle itself, that is what was asked.

        `frames` turn the agents' frames into the world's, in which the commands were `sent`.
        """
        nominal, passed = np.einsum("nij,knj->kni", frames, [self.nominal, self.passed])
        asked = overwrite(nominal, self.orders, flight.is_ordered(now))
        states = np.full(len(sent), State.FLYING.value)
        if self._guarded:
            allowed = np.maximum(_NOTICED * np.linalg.norm(asked, axis=1), _LEAST)
            states[np.linalg.norm(passed - asked, axis=1) > allowed] = State.GUARDED
        states[flight.is_in(Flight.TAKING_OFF)] = State.TAKING_OFF
        states[flight.is_in(*DESCENDING)] = State.LANDING
        # A bridge may overrule a command with zeros, and a mission an order to stop.
        obeyed = sent.any(axis=1) | (self.go & ~passed.any(axis=1))
        states = np.where(obeyed, states, State.STOPPED.value)
        states = np.where(engaged, states, State.RELEASED.value)
        self.is_ours |= flight.is_in(*ALOFT)
        states[flight.is_in(Flight.GROUND) & self.is_ours] = State.GROUND
        return np.column_stack([asked, sent, states])


class CommandLog:
    """Averages the entries of `count` vehicles from one sample of a record to the next.

    So a command compares with the distance flown meanwhile. An entry holds for `life` seconds.
    """

    def __init__(self, count: int, life: float) -> None:
        self._life = life
        self._latest = np.zeros((count, len(COLUMNS)))
        self._heard_at, self._summed_to = np.full((2, count), -np.inf)
        self._sums, self._spans = np.zeros((count, STATE)), np.zeros(count)
        self._was_guarded = np.zeros(count, dtype=bool)

    def hear(self, now: float, news: Array, rows: Array | slice = np.s_[:]) -> None:
        """From `now` on, these rows have these entries."""
        self._sum_up(now, rows)
        self._latest[rows], self._heard_at[rows] = news, now
        self._was_guarded[rows] |= news[:, STATE] == State.GUARDED

    def sample(self, now: float) -> Array:
        """The means since the last sample, (N, 7), with NaN where nothing is known."""
        self._sum_up(now, np.s_[:])
        means, timed = self._latest.copy(), self._spans > 0
        means[timed, :STATE] = self._sums[timed] / self._spans[timed, None]
        means[self._was_guarded, STATE] = State.GUARDED
        means[np.abs(now - self._heard_at) > self._life] = np.nan
        self._sums[:], self._spans[:], self._was_guarded[:] = 0.0, 0.0, False
        return means

    def _sum_up(self, now: float, rows: Array | slice) -> None:
        fresh = np.abs(now - self._heard_at[rows]) <= self._life
        spans = np.where(fresh, np.maximum(now - self._summed_to[rows], 0.0), 0.0)
        self._sums[rows] += self._latest[rows, :STATE] * spans[:, None]
        self._spans[rows] += spans
        self._summed_to[rows] = now
