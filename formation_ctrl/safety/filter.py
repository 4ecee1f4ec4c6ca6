"""The safety filter: a control barrier function that each vehicle solves alone.

With τ the time that a vehicle needs to react and v its velocity, a command u is allowed if

    n · (u + v) ≤ gap / τ

for the direction n to every obstacle. The gap is all of the way to a wall, but half of the way to
the separation sphere of another vehicle, which keeps the other half. Braking, u = -v, meets every
such bound at once, so there is always an answer.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from formation_ctrl.control.settings import Triple
from formation_ctrl.vector import TINY, Array

MAX_NEARBY = 12  # vehicles looked at; those further off are covered by a bound on the speed
WALL_MARGIN = 0.02  # m kept from the floor and the fence, for what the lag model misses

_SWEEPS = 60
_SOLVED = 1e-5  # m/s
_ESCAPE_SHARE = 0.5  # of the speed limit, to get out of a place that is already forbidden
_SIDESTEP = 0.6  # of the speed that was taken away, given back to the right
_GIVE_WAY_SHARE = 0.4  # of the speed limit


@dataclass(frozen=True)
class Limits:
    separation: float = 0.0  # m
    low: Triple = (-inf, -inf, -inf)  # corners of the fence, the floor included
    high: Triple = (inf, inf, inf)
    reaction_time: float = 0.4  # s: the vehicle's lag, the sensor's delay and the sampling
    max_speed: float = 2.0
    planar: bool = False

    @property
    def walled(self) -> bool:
        return bool(np.isfinite([self.low, self.high]).any())

    @property
    def reach(self) -> float:
        """Vehicles further off than this cannot matter at any allowed speed."""
        return self.separation + 4 * self.reaction_time * self.max_speed

    def cruise_speed(self, spacing: float) -> float:
        """The top speed of a vehicle with another `spacing` metres straight ahead."""
        return (spacing - self.separation) / (4 * self.reaction_time)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What N vehicles know about what is around them."""

    nearby: Array  # (N, K, 3) in each vehicle's frame, nearest first; NaN where there is nobody
    age: Array  # (N,) s since `nearby` arrived
    positions: Array  # (N, 3) in the world; read only if there are walls
    frames: Array  # (N, 3, 3), from each vehicle's frame to the world; likewise


class Guard:
    """Filters the commands of N vehicles, each from its own surroundings alone."""

    def __init__(self, limits: Limits, count: int = 1) -> None:
        self.limits = limits
        self.buffer = 0.0  # m beyond the separation, within which a vehicle gives way
        self.clearance = np.zeros((count, 2))  # m kept free below and above, for a leader's team
        self._velocity = np.zeros((count, 3))  # modelled from the commands, so free of noise

    def step(self, nominal: Array, around: Surroundings, go: Array, dt: float) -> Array:
        """The allowed commands nearest to `nominal`; zero where not `go`."""
        limits, tau = self.limits, self.limits.reaction_time
        normals, gaps, unseen_gap = self._vehicle_gaps(around.nearby)
        nominal = nominal + self._giving_way(normals, gaps)
        if limits.walled:
            wall_normals, wall_gaps = self._wall_gaps(around)
            normals = np.concatenate([normals, wall_normals], axis=1)
            gaps = np.concatenate([gaps, wall_gaps], axis=1)
        bounds = np.maximum(gaps / tau, -_ESCAPE_SHARE * limits.max_speed)
        momentum = self._velocity * (1.0 + around.age[:, None] / tau)

        wanted = _limited(nominal, limits.max_speed) + momentum
        allowed = wanted.copy()
        blocked = np.flatnonzero(go & (_excess(normals, bounds, wanted) > 0).any(axis=1))
        if len(blocked):
            rows = normals[blocked], bounds[blocked]
            allowed[blocked] = _nearest_allowed(*rows, self._with_sidestep(*rows, wanted[blocked]))
        commands = _limited(allowed, unseen_gap / tau) - momentum
        commands = np.where(go[:, None], _within_speed(commands, -momentum, limits.max_speed), 0.0)
        if limits.planar:
            commands[:, 2] = 0.0
        self._velocity += (commands - self._velocity) * -np.expm1(-dt / tau)
        return commands

    def _vehicle_gaps(self, nearby: Array) -> tuple[Array, Array, Array]:
        if self.limits.planar:
            nearby = nearby * [1.0, 1.0, 0.0]
        distances = np.sqrt(np.einsum("nkc,nkc->nk", nearby, nearby))
        seen = np.isfinite(distances)
        normals = np.where(seen[..., None], nearby / np.maximum(distances, TINY)[..., None], 0.0)
        gaps = np.where(seen, (distances - self.limits.separation) / 2, inf)
        unseen_gap = np.full(len(nearby), inf)
        if nearby.shape[1] >= MAX_NEARBY:
            # Never quite zero, so that a heap of vehicles can still come apart.
            unseen_gap = np.maximum(gaps[:, -1], 0.1 * self.limits.separation)
        return normals, gaps, unseen_gap

    def _wall_gaps(self, around: Surroundings) -> tuple[Array, Array]:
        axes = 2 if self.limits.planar else 3
        to_high, to_low = self.limits.high - around.positions, around.positions - self.limits.low
        to_low[:, 2] -= self.clearance[:, 0]
        to_high[:, 2] -= self.clearance[:, 1]
        world_axes = around.frames[:, :axes]
        return (
            np.concatenate([world_axes, -world_axes], axis=1),
            np.concatenate([to_high[:, :axes], to_low[:, :axes]], axis=1) - WALL_MARGIN,
        )

    def _giving_way(self, normals: Array, gaps: Array) -> Array:
        """A soft push, so that vehicles already in place let a late one through."""
        if self.buffer <= 0:
            return np.zeros((len(normals), 3))
        depth = np.clip(1.0 - 2 * gaps / self.buffer, 0.0, 1.0)
        return -_GIVE_WAY_SHARE * self.limits.max_speed * np.einsum("nk,nkc->nc", depth, normals)

    def _with_sidestep(self, normals: Array, bounds: Array, wanted: Array) -> Array:
        """Turn right of the vehicle most in the way. Two that meet head-on then pass each other."""
        vehicles = normals.shape[1] - (4 if self.limits.planar else 6) * self.limits.walled
        if vehicles == 0:
            return wanted
        excess = _excess(normals[:, :vehicles], np.maximum(bounds[:, :vehicles], 0.0), wanted)
        rows, worst = np.arange(len(wanted)), excess.argmax(axis=1)
        ahead = normals[rows, worst]
        right = np.cross(ahead, [0.0, 0.0, 1.0])
        overhead = np.abs(ahead[:, 2]) > 0.95
        right[overhead] = np.cross(ahead[overhead], [1.0, 0.0, 0.0])
        right /= np.maximum(np.linalg.norm(right, axis=1, keepdims=True), TINY)
        speed = np.maximum(np.linalg.norm(wanted, axis=1), TINY)
        head_on = np.clip(np.einsum("nc,nc->n", ahead, wanted) / speed, 0.0, 1.0) ** 4
        taken = np.maximum(excess[rows, worst], 0.0)
        return wanted + right * (_SIDESTEP * head_on * taken)[:, None]


def _excess(normals: Array, bounds: Array, points: Array) -> Array:
    return np.einsum("nkc,nc->nk", normals, points) - bounds


def _limited(vectors: Array, lengths: Array | float) -> Array:
    norms = np.maximum(np.linalg.norm(vectors, axis=1), TINY)
    return vectors * np.minimum(lengths / norms, 1.0)[:, None]


def _nearest_allowed(normals: Array, bounds: Array, wanted: Array) -> Array:
    """Project on {w: n·w ≤ bound} by Hildreth's method, the worst bound first."""
    point, pushes = wanted.copy(), np.zeros_like(bounds)
    rows = np.arange(len(wanted))
    for _ in range(_SWEEPS):
        steps = np.maximum(_excess(normals[rows], bounds[rows], point[rows]), -pushes[rows])
        worst = np.abs(steps).argmax(axis=1)
        step = steps[np.arange(len(rows)), worst]
        pushes[rows, worst] += step
        point[rows] -= normals[rows, worst] * step[:, None]
        rows = rows[np.abs(step) > _SOLVED]
        if not len(rows):
            break
    # Safety must not rest on convergence: shrink towards braking until no gap closes too fast.
    closing = np.einsum("nkc,nc->nk", normals, point)
    room = np.maximum(bounds, 0.0) + _SOLVED
    return point / np.maximum((closing / room).max(axis=1, keepdims=True), 1.0)


def _within_speed(commands: Array, braking: Array, max_speed: float) -> Array:
    """Meet the speed limit on the way to `braking`, along which every bound stays met."""
    braking = _limited(braking, max_speed)
    way = commands - braking
    a = np.maximum(np.einsum("nc,nc->n", way, way), TINY)
    b = np.einsum("nc,nc->n", way, braking)
    c = np.minimum(np.einsum("nc,nc->n", braking, braking) - max_speed**2, 0.0)
    share = np.minimum((np.sqrt(b * b - a * c) - b) / a, 1.0)
    return _limited(braking + way * share[:, None], max_speed)
