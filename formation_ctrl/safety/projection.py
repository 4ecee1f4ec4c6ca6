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
    point, rows = wanted.copy(), np.arange(len(wanted))
    # Those still to be solved, which are soon few.
    at, pushes, own_normals, own_bounds, each = (
        wanted,
        np.zeros(bounds.shape),
        normals,
        bounds,
        rows,
    )
    for _ in range(_SWEEPS):
        steps = np.maximum(excess(own_normals, own_bounds, at), -pushes)
        worst = each, np.abs(steps).argmax(axis=1)
        step = steps[worst]
        pushes[worst] += step
        at = at - own_normals[worst] * step[:, None]
        if (count := np.count_nonzero(going := np.abs(step) > _SOLVED)) < len(rows):
            point[rows] = at
            rows, at, pushes, own_normals, own_bounds = (
                values.compress(going, axis=0)
                for values in (rows, at, pushes, own_normals, own_bounds)
            )
            each = each[:count]
            if not count:
                break
    point[rows] = at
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
