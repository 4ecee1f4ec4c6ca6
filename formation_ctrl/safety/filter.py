"""The safety filter: a control barrier function that each vehicle solves alone.

With v a vehicle's velocity and τ v the distance that it needs to stop, a command u is allowed if

    n · (u + v) ≤ gap / τ

for the direction n and the gap of every constraint's row. Braking, u = -v, meets every such bound
at once, so there is always an answer.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from formation_ctrl.dynamics import ramped
from formation_ctrl.safety.limits import Limits
from formation_ctrl.safety.projection import excess, limited, nearest_allowed, within_speed
from formation_ctrl.safety.separation import Separation
from formation_ctrl.vector import Array, Vec

_ESCAPE_SHARE = 0.5  # of the speed limit, to get out of a place that is already forbidden


class Constraint(Protocol):
    """K half-spaces for each of N vehicles."""

    normals: Array  # (N, K, 3) unit vectors towards the danger, in the own frame
    gaps: Array  # (N, K) metres that the vehicle may still fly that way


def governed(nominal: Array, velocity: Array, limits: Limits) -> Array:
    """The nearest commands that speed up or turn within `limits.acceleration`. Slowing is free.

    This reference governor keeps a multirotor from saturating, where it is no longer a lag.
    """
    wanted, most = (
        Vec.of(nominal).limited(limits.max_speed),
        limits.acceleration * limits.reaction_time,
    )
    return ramped(Vec.of(velocity), wanted, most).array()


def safe_commands(
    nominal: Array, momentum: Array, others: Separation, rest: Sequence[Constraint], limits: Limits
) -> Array:
    """The allowed commands nearest to `nominal`. `momentum` is v. Both are (N, 3), in m/s."""
    speed = np.linalg.norm(momentum, axis=1, keepdims=True)
    tau, normals, gaps = limits.stopping_time(speed), others.normals, others.gaps
    if rest:
        normals = np.concatenate([each.normals for each in (others, *rest)], axis=1)
        gaps = np.concatenate([each.gaps for each in (others, *rest)], axis=1)
    bounds = np.maximum(gaps / tau, -_ESCAPE_SHARE * limits.max_speed)
    vehicles = slice(others.gaps.shape[1])
    bounds[:, vehicles] += others.allowance(momentum, tau, limits.headway(speed))
    allowed = limited(nominal, limits.max_speed) + momentum
    blocked = np.flatnonzero((excess(normals, bounds, allowed) > 0).any(axis=1))
    if len(blocked):
        wanted = others.sidestep(blocked, allowed[blocked], bounds[blocked, vehicles])
        allowed[blocked] = nearest_allowed(normals[blocked], bounds[blocked], wanted)
    # At this speed, it and any vehicle that it does not look at can both still stop.
    top_speed = np.minimum(others.unseen_gap / tau[:, 0], limits.max_speed)
    commands = within_speed(allowed - momentum, -momentum, top_speed)
    if limits.planar:
        commands[:, 2] = 0.0
    return commands
