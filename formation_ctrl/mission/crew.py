"""What a mission knows of its team, and what it may ask of it."""

from dataclasses import dataclass, field
from typing import Protocol

from formation_ctrl.control.flight_states import ALOFT, Flight, flags_of
from formation_ctrl.planning.plan import Plan
from formation_ctrl.scenario.model import NextShape
from formation_ctrl.vector import Array

SILENCE = 2.0  # s without a word from a vehicle, which a link that stalls does not reach


@dataclass(frozen=True, eq=False)
class Status:
    """The team at one instant, by what its vehicles report."""

    time: float  # s
    positions: Array  # (N, 3), m in the world frame; the last one believed, or NaN
    members: Array  # (N,) flags: it is heard, and has no fault
    flights: Array  # (N,) values of `Flight`
    faults: dict[int, str] = field(default_factory=dict)
    low_batteries: tuple[int, ...] = ()
    doubts: dict[int, str] = field(default_factory=dict)  # on its touchdown, or on its origin

    @property
    def aloft(self) -> Array:
        """Whether each vehicle is off the ground, and flies on the team's commands."""
        return self.is_in(*ALOFT)

    def is_in(self, *flights: Flight) -> Array:
        """Whether each vehicle is in one of these states."""
        return flags_of(flights)[self.flights]


class Crew(Protocol):
    """Carries out a mission's requests, in a simulation or over ROS. It may raise `StepError`."""

    def take_off(self, which: Array, height: float) -> None:
        """Take over these vehicles on the ground, and let them lift off."""

    def engage(self) -> Plan:
        """Enable the agents, and return the plan that they fly."""

    def switch(self, target: NextShape, members: Array) -> Plan:
        """Give the members a new shape, and return its plan."""

    def morph(self, plan: Plan, duration: float, members: Array) -> None:
        """Let the members take the places of `plan` over `duration` seconds, without a stop."""

    def turn(self, rate: float) -> None:
        """Tell the first follower to turn the team at `rate` rad/s. It is called at every step."""

    def stop_agents(self) -> None:
        """Disable the agents. Their vehicles still take the mission's velocities."""

    def land(self, which: Array) -> None:
        """Let these vehicles descend until they touch down. It is called at every step."""
