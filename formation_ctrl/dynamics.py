"""How a vehicle answers a velocity command. Gains, routes, guards and checks follow from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from math import inf

import numpy as np

from formation_ctrl.vector import TINY, Scalar, Vec, entry, larger, smaller


@dataclass(frozen=True, eq=False)
class Dynamics:
    """One vehicle's answer to a command, in SI units. For a team, a field may be an array."""

    lag: Scalar = 0.0  # s from the end of the delay to 63 % of a small step
    delay: Scalar = 0.0  # s before it begins to answer
    max_speed: Scalar = inf  # level
    max_climb: Scalar = inf
    max_descent: Scalar = inf
    max_acceleration: Scalar = inf

    def _each(self, change: Callable[[Scalar], Scalar]) -> Dynamics:
        return Dynamics(*(change(getattr(self, key)) for key in KEYS))


KEYS = tuple(field.name for field in fields(Dynamics))

# docs/flight.md names the source of each number.
PRESETS = {
    "px4": Dynamics(0.7, 0.1, 12.0, 3.0, 1.5, 3.0),
    "arducopter": Dynamics(0.7, 0.1, 10.0, 2.5, 1.5, 2.5),
    "crazyflie": Dynamics(0.3, 0.05, 1.0, 1.0, 1.0, 3.5),
}
IDEAL = Dynamics()
USUAL = Dynamics(lag=0.4, delay=0.1, max_acceleration=2.5)  # a small multirotor of unknown make


def of_vehicle(team: Dynamics, agent: int) -> Dynamics:
    """One vehicle's share of a team's description."""
    return team._each(lambda value: entry(value, agent))


def of_rows(team: Dynamics, rows: np.ndarray) -> Dynamics:
    """The description of a batch of such teams, for these of its rows."""
    return team._each(lambda value: value[rows % len(value)] if np.ndim(value) else value)


def weakest(team: Dynamics) -> Dynamics:
    """A vehicle with the longest times and the lowest limits in the team."""
    times = (float(np.max(getattr(team, key))) for key in KEYS[:2])
    return Dynamics(*times, *(float(np.min(getattr(team, key))) for key in KEYS[2:]))


def without_up(dynamics: Dynamics) -> Dynamics:
    """For a frame whose z need not be up: the limits that hold in any direction."""
    return replace(dynamics, max_climb=inf, max_descent=inf)


def flyable(command: Vec, dynamics: Dynamics) -> Vec:
    """`command`, with z up, shortened to the limits on speed. It keeps its direction."""
    level = (command.x * command.x + command.y * command.y) ** 0.5 / dynamics.max_speed
    vertical = larger(command.z / dynamics.max_climb, -command.z / dynamics.max_descent)
    return command * (1.0 / larger(larger(level, vertical), 1.0))


def ramped(velocity: Vec, wanted: Vec, most: float) -> Vec:
    """The nearest to `wanted` that speeds up or turns `velocity` by `most` m/s. Slowing is free."""
    share = wanted.dot(velocity) / larger(velocity.dot(velocity), TINY)
    slowed = velocity * smaller(larger(share, 0.0), 1.0)
    return slowed + (wanted - slowed).limited(most)


def saturated(command: Vec, dynamics: Dynamics) -> Vec:
    """What an autopilot makes of `command`: it cuts the level and the vertical part apart."""
    level = flyable(command.horizontal(), dynamics)
    return Vec(
        level.x, level.y, smaller(larger(command.z, -dynamics.max_descent), dynamics.max_climb)
    )


def is_speed_limited(dynamics: Dynamics) -> bool:
    """Whether `flyable` or `saturated` can change anything."""
    limits = dynamics.max_speed, dynamics.max_climb, dynamics.max_descent
    return any(np.isfinite(limit).any() for limit in limits)
