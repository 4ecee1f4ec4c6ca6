"""The guard's quadratic programme: the nearest velocity with n · w ≤ bound for each row.

Normals are (N, K, 3) unit vectors and bounds (N, K), in m/s, for N vehicles with K rows each.
"""

import numpy as np

from formation_ctrl.vector import TINY, Array

_SWEEPS = 60
_SOLVED = 1e-5  # m/s


def excess(normals: Array, bounds: Array, points: Array) -> Array:
    """By how much each point, (N, 3), exceeds each of its bounds, (N, K)."""
    return np.einsum("nkc,nc->nk", normals, points) - bounds


def limited(vectors: Array, lengths: Array | float) -> Array:
    """The same directions, no longer than `lengths`."""
    norms = np.maximum(np.sqrt(np.einsum("nc,nc->n", vectors, vectors)), TINY)
    return vectors * np.minimum(lengths / norms, 1.0)[:, None]


def nearest_allowed(normals: Array, bounds: Array, wanted: Array) -> Array:
    """Project on {w: n·w ≤ bound} by Hildreth's method, the worst bound first."""
    point, pushes = wanted.copy(), np.zeros_like(bounds)
    rows = np.arange(len(wanted))
    for _ in range(_SWEEPS):
        steps = np.maximum(excess(normals[rows], bounds[rows], point[rows]), -pushes[rows])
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


def within_speed(commands: Array, braking: Array, max_speed: Array) -> Array:
    """Meet the speed limit on the way to `braking`, along which every bound stays met."""
    braking = limited(braking, max_speed)
    way = commands - braking
    a = np.maximum(np.einsum("nc,nc->n", way, way), TINY)
    b = np.einsum("nc,nc->n", way, braking)
    c = np.minimum(np.einsum("nc,nc->n", braking, braking) - max_speed**2, 0.0)
    share = np.minimum((np.sqrt(b * b - a * c) - b) / a, 1.0)
    return limited(braking + way * share[:, None], max_speed)
