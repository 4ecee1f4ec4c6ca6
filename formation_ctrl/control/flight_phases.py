"""Where each vehicle is between the ground and the air, and when the mission steers it directly."""

from enum import IntEnum

import numpy as np

from formation_ctrl.control.command import Command
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.vector import Array, Flag, Vec, is_usable, overwrite, select

AIRBORNE = 0.15  # m above its ground, from which a vehicle counts as flying
TOUCHDOWN_SPEED = 0.3  # m/s of descent over the last stretch

_STILL = 0.25  # of the commanded descent; a vehicle that sinks less has touched down
_BLIND_SHARE, _BLIND_EXTRA = 1.5, 1.0  # of its last known height, and m more, to descend unseen


class Flight(IntEnum):
    """A vehicle's phase. On /diagnostics it is its name in lower case."""

    UNKNOWN = 0
    GROUND = 1
    TAKING_OFF = 2
    AIR = 3
    LANDING = 4


class FlightPhases:
    """The phases of `count` vehicles that take off and land by velocity. Units are SI, and z is up.

    Touchdown is found as an autopilot's land detector does: told to descend, the vehicle does not.
    """

    def __init__(self, count: int, timeout: float, reaction_time: float, guarded: bool) -> None:
        self.flight = np.full(count, Flight.UNKNOWN.value)
        self.ground = np.zeros(count)  # the height that each took off from
        self._orders, self._order = Freshness(timeout), np.zeros((count, 3))
        self._guarded, self._window = guarded, 1.0 + 2 * reaction_time
        self._since, self._height, self._told = np.zeros((3, count))  # of the present window

    @property
    def words(self) -> list[str]:
        """Each vehicle's phase, as on /diagnostics."""
        return [Flight(phase).name.lower() for phase in self.flight.tolist()]

    def receive_order(self, velocity: Vec, now: float, arrived: Flag = True) -> None:
        """Take the mission's velocity for single vehicles, in the world frame."""
        arrived = np.full(len(self.flight), arrived & is_usable(velocity))
        self._orders.accept(0.0, now, arrived)
        self._order = overwrite(self._order, velocity.array(), arrived)

    def is_ordered(self, now: float) -> Flag:
        """Whether the mission steers each vehicle itself."""
        return self._orders.is_fresh(now)

    def take_off(self, which: Array, heights: Array) -> None:
        """These vehicles are to leave the ground, unless they are on their way already."""
        which = which & (self.flight <= Flight.GROUND)
        self.flight[which], self.ground[which] = Flight.TAKING_OFF, heights[which]

    def land(self, which: Array, heights: Array) -> None:
        """These vehicles are to come down, unless they are down or on their way already."""
        which = which & (self.flight != Flight.GROUND) & (self.flight != Flight.LANDING)
        self.flight[which], self._height[which] = Flight.LANDING, heights[which]
        self._since[which] = self._told[which] = 0.0

    def is_near_ground(self, heights: Array) -> Array:
        """Whether a vehicle that takes off or lands may be standing."""
        changing = (self.flight == Flight.TAKING_OFF) | (self.flight == Flight.LANDING)
        return changing & (heights < self.ground + AIRBORNE)

    def choose(self, velocities: Array, go: Array, able: Array, now: float) -> Command:
        """The command to fly, given the agent's or guard's, and who is `able` to be steered.

        A guard has the orders already. Where it is blind, or the vehicle has failed, a landing goes
        on straight down: the mission has cleared the way, and the battery will not wait.
        """
        if not np.any(ordered := self.is_ordered(now)):
            return Command(Vec.of(velocities), go)
        if not self._guarded:
            velocities, go = overwrite(velocities, self._order, ordered & able), go | ordered & able
        blind = ordered & ~go & (self.flight == Flight.LANDING)
        down = Vec(0.0, 0.0, np.minimum(self._order[:, 2], 0.0))
        return Command(Vec.of(overwrite(velocities, down.array(), blind)), select(blind, True, go))

    def update(self, heights: Array, seen: Array, obeys: Array, climbs: Array, dt: float) -> Array:
        """Take the heights, and the vertical commands that were flown. Returns who is down now.

        A height that is not `seen` is the last one known. One that no longer `obeys` may hover
        by itself, so it counts as down only near its ground.
        """
        self.flight[(self.flight == Flight.TAKING_OFF) & ~self.is_near_ground(heights)] = Flight.AIR
        landing = self.flight == Flight.LANDING
        if not landing.any():
            return landing
        descending = landing & (climbs < 0)
        self._since, self._told = (
            self._since + dt * descending,
            self._told - climbs * dt * descending,
        )
        due, above = landing & seen & (self._since >= self._window), heights - self.ground
        stopped = (self._height - heights < _STILL * self._told) & (obeys | (above < 2 * AIRBORNE))
        down = due & stopped | landing & ~seen & (self._told > _BLIND_SHARE * above + _BLIND_EXTRA)
        # A guard that holds it back makes it pause too, so a window is one unbroken descent.
        anew = due | seen & (climbs > -TOUCHDOWN_SPEED / 2)
        self._height[anew], self._since[anew], self._told[anew] = heights[anew], 0.0, 0.0
        self.flight[down] = Flight.GROUND
        return down
