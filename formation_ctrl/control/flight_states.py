"""The states of a vehicle's flight, and their transitions. docs/landing.md shows both."""

from enum import Enum, IntEnum
from functools import cache

import numpy as np

from formation_ctrl.vector import Array


class Flight(IntEnum):
    """A vehicle's state. On /diagnostics it is its name in lower case."""

    RELEASED = 0  # its own stack or its pilot has it, and it is not known to stand
    GROUND = 1
    TAKING_OFF = 2
    AIR = 3
    LANDING = 4
    PRESSED = 5  # it stopped sinking, on the ground or in an updraft, so it is pressed down
    UNCONFIRMED = 6  # the evidence of a touchdown disagrees, so it is still pressed down
    OVERTURNED = 7
    OVERRULED = 8  # something else has moved it during a take-off or a landing


DESCENDING = (Flight.LANDING, Flight.PRESSED, Flight.UNCONFIRMED)
ALOFT = (Flight.TAKING_OFF, Flight.AIR, *DESCENDING)


class Transition(Enum):
    """The states in which each order or observation counts, and the state that it leads to."""

    TAKE_OFF = (Flight.RELEASED, Flight.GROUND, Flight.OVERRULED), Flight.TAKING_OFF
    ENGAGE = (Flight.RELEASED, Flight.TAKING_OFF, Flight.OVERRULED), Flight.AIR
    LAND = (Flight.RELEASED, Flight.TAKING_OFF, Flight.AIR), Flight.LANDING
    RELEASE = (*ALOFT, Flight.OVERRULED), Flight.RELEASED
    LIFTS = (Flight.TAKING_OFF,), Flight.AIR
    DOES_NOT_LIFT = (Flight.TAKING_OFF,), Flight.LANDING
    STOPS = (Flight.LANDING,), Flight.PRESSED
    SINKS = (Flight.UNCONFIRMED,), Flight.PRESSED
    IS_IN_DOUBT = (Flight.PRESSED,), Flight.UNCONFIRMED
    TOUCHES_DOWN = (Flight.AIR, *DESCENDING), Flight.GROUND
    STANDS = (Flight.RELEASED, Flight.OVERRULED), Flight.GROUND
    IS_LIFTED = (Flight.GROUND,), Flight.RELEASED
    IS_TAKEN = (Flight.TAKING_OFF, *DESCENDING), Flight.OVERRULED
    TURNS_OVER = ALOFT, Flight.OVERTURNED
    IS_RIGHTED = (Flight.OVERTURNED,), Flight.RELEASED

    def __init__(self, sources: tuple[Flight, ...], target: Flight) -> None:
        self.sources, self.target = sources, target


@cache
def flags_of(states: tuple[Flight, ...]) -> Array:
    """A table, to be indexed by states, of whether each is one of these."""
    return np.isin(list(Flight), states)


def phase_of(state: Flight) -> str:
    """The coarser word that a stack would use: the detail `flight` on /diagnostics."""
    if state in DESCENDING:
        return "landing"
    return state.name.lower() if state == Flight.GROUND or state in ALOFT else "unknown"


def state_named(word: str) -> Flight:
    """The state that a report or a stack names. One that names none says nothing: RELEASED."""
    return Flight.__members__.get(word.upper(), Flight.RELEASED)
