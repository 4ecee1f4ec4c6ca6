"""Bringing a team down: stop, spread out, descend. It needs neither leader nor neighbours."""

from collections.abc import Sequence

import numpy as np

from formation_ctrl.control.flight_machine import AIRBORNE, DESCENT_SPEED, TOUCHDOWN_SPEED, patience
from formation_ctrl.control.flight_states import Flight
from formation_ctrl.mission.crew import Status
from formation_ctrl.mission.homing import Homing
from formation_ctrl.mission.spots import above_another, spot_gap, spread
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.vector import Array

_FLARE = 1.0  # m above the ground, from where it descends at the touchdown speed
_BRAKING = 3.0  # stopping times, after which a team has come to rest
_SLACK = 0.12  # of the gap between spots, within which a vehicle is at its own
_CLEAR = 0.7  # of that gap, within which a vehicle below is in the way; the separation is less
_SETTLING = 8.0  # time constants to reach a spot, beyond the time of flight
_TRIES = 4  # to spread out, after which those that can go straight down do not wait any longer
_HAND_OVER = 15.0  # s for a stack to start its landing, and to report its end


class Landing:
    """Steers the vehicles `which` to the `ground`, whose height under each is given in metres."""

    def __init__(self, scenario: Scenario, status: Status, which: Array, ground: Array) -> None:
        self.descending = np.zeros(len(which), dtype=bool)  # cleared to go straight down
        self._scenario, self._which, self._ground = scenario, which, ground
        route, self._gap = scenario.route, spot_gap(scenario)
        # At this speed a vehicle stops within the gap, so no guard has to step in hard.
        speed = min(route.speed, self._gap / scenario.limits.reaction_time / 2)
        self._homing = Homing(len(which), route, speed)
        self._spots, self._members = status.positions, status.members
        self._tries, self._hoped_at = 0, status.time
        self._patience = patience(scenario.bridge_settings.reaction_time)
        self._heights = status.positions[:, 2]  # when one was last seen to sink
        stopping = float(scenario.limits.stopping_time(route.speed))
        self._doubt = self._gap + route.speed * stopping  # in where a failed vehicle is
        self._due_at = self.deadline = status.time + _BRAKING * stopping

    def aloft(self, status: Status) -> Array:
        """Those that have yet to come down. One that a pilot has taken is no longer ours."""
        return self._which & status.aloft

    def is_over(self, status: Status) -> bool:
        """Whether all are down, or the rest have long been pressed down with no effect.

        One that may be sinking unseen gets twice the time that its last known height takes.
        """
        aloft = self.aloft(status)
        if (aloft & ~status.is_in(Flight.UNCONFIRMED)).any():
            self._hoped_at = status.time
        height = np.nan_to_num(status.positions[:, 2] - self._ground)[aloft].max(initial=0.0)
        allowed = 2 * height / min(DESCENT_SPEED, self._scenario.settings.max_speed)
        return not aloft.any() or status.time - self._hoped_at > allowed + _TRIES * self._patience

    def orders(self, status: Status, dt: float) -> Array:
        """The velocities in the world frame, (N, 3), with NaN for a vehicle that gets none."""
        aloft = self.aloft(status)
        waiting = aloft & ~self.descending
        dropped_out = (self._members & ~status.members & aloft).any() and self._tries > 0
        if waiting.any() and self._tries <= _TRIES and (dropped_out or status.time >= self._due_at):
            self._choose_spots(status, waiting)
        if (self._heights - status.positions[:, 2])[self.descending & aloft].max(
            initial=0
        ) > _FLARE:
            self._heights = status.positions[:, 2]  # the ground is lower than was thought
            self.deadline = max(self.deadline, status.time + _HAND_OVER)
        if not self._tries:  # it brakes, and keeps its height against the wind
            targets = np.where([0, 0, 1], self._spots, status.positions)
            orders = self._homing.velocities(status.positions, targets, dt)
        else:
            self._clear_to_descend(status, waiting)
            targets = np.where(self.descending[:, None] * [0, 0, 1], status.positions, self._spots)
            orders = self._homing.velocities(status.positions, targets, dt)
            down = np.minimum(orders[:, 2], 0.0) - self._descent(status)  # harder in an updraft
            orders[self.descending, 2] = down[self.descending]
        return np.where(aloft[:, None], orders, np.nan)

    def _choose_spots(self, status: Status, waiting: Array) -> None:
        self._members, self._tries = status.members, self._tries + 1
        failed = ~status.members & ~status.is_in(Flight.GROUND, Flight.OVERTURNED)
        low = status.positions[:, 2] - self._ground < 2 * AIRBORNE  # it would skid over the ground
        doubts = self._doubt * failed
        self._spots = spread(
            self._scenario, status.positions, self._ground, ~waiting | failed | low, doubts
        )
        furthest = np.nan_to_num(np.linalg.norm(self._spots - status.positions, axis=1)).max()
        settling = _SETTLING / self._scenario.route.gain
        self._due_at = status.time + 2 * furthest / self._homing.speed + settling
        self.deadline = max(self.deadline, self._due_at + 1.0)

    def _clear_to_descend(self, status: Status, waiting: Array) -> None:
        """All go at once when each is at its spot, so that nobody crosses beneath another."""
        positions = status.positions
        astray = np.linalg.norm((self._spots - positions)[:, :2], axis=1) > _SLACK * self._gap
        if not waiting.any() or (
            self._tries <= _TRIES and (astray & waiting & self._members).any()
        ):
            return
        cleared = waiting & ~above_another(positions, _CLEAR * self._gap, _SLACK * self._gap)
        if cleared.any():
            self.descending |= cleared
            self._spots = np.where((cleared & astray)[:, None], positions, self._spots)
            height = np.nan_to_num(positions[:, 2] - self._ground)[cleared].max()
            slowest = min(TOUCHDOWN_SPEED, self._scenario.settings.max_speed)
            allowed = 2 * (max(height, 0.0) + _FLARE) / slowest + _HAND_OVER + 2 * self._patience
            self.deadline = max(self.deadline, status.time + allowed)

    def _descent(self, status: Status) -> Array:
        """It slows down to the touchdown speed over the highest ground that there may be."""
        flare = _FLARE + self._scenario.safety.terrain
        above = np.nan_to_num(status.positions[:, 2] - self._ground - flare)
        speeds = TOUCHDOWN_SPEED + np.maximum(above, 0.0) * self._scenario.route.gain / 2
        return np.minimum(speeds, min(DESCENT_SPEED, self._scenario.route.limits.max_descent))


def not_landed(names: Sequence[str], status: Status, left: Array) -> str:
    """Names the vehicles that are `left` after a landing, with what is known of each."""
    by_cause: dict[str, list[str]] = {}
    for agent in np.flatnonzero(left).tolist():
        cause = "may still be in the air; land by hand"
        if status.flights[agent] == Flight.OVERTURNED:
            cause = "turned over"
        elif status.flights[agent] == Flight.UNCONFIRMED and agent in status.doubts:
            cause = f"could not be seen to land: {status.doubts[agent]}"
        by_cause.setdefault(cause, []).append(names[agent])
    return "; ".join(f"{', '.join(some)} {cause}" for cause, some in by_cause.items())
