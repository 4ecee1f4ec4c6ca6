"""Shapes by name. In each, +x is ahead, and the first place is above the origin."""

from collections.abc import Callable
from itertools import product
from math import ceil, pi, sqrt

import numpy as np

from formation_ctrl.planning.shape import tightest_pair
from formation_ctrl.vector import Array

_GOLDEN_ANGLE = pi * (3 - sqrt(5))
_PER_TURN, _PITCH = 6, 1.5  # of a helix: its places, and its rise in radii


def _round(angles: Array, radii: Array | float, heights: Array) -> Array:
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])


def _ring(steps: Array) -> Array:
    return _round(2 * pi * steps / len(steps), 1.0, 0 * steps)


def _line(steps: Array) -> Array:
    return np.outer(steps, [-1.0, 0.0, 0.0])


def _vee(steps: Array) -> Array:
    rows = (steps + 1) // 2
    return np.column_stack([-rows, rows * (-1.0) ** (steps + 1), 0 * steps])


def _lattice(steps: Array, axes: int) -> Array:
    """The last row, or the last layer, may be short."""
    side = ceil(len(steps) ** (1 / axes) - 1e-9)
    cells = np.array(list(product(range(side), repeat=axes)))[: len(steps)]
    layers = cells[:, 0] * (axes == 3)
    return np.column_stack([-cells[:, -2], cells[:, -1], layers]).astype(float)


def _sphere(steps: Array) -> Array:
    """A Fibonacci lattice."""
    heights = 1 - (2 * steps + 1) / len(steps)
    return _round(_GOLDEN_ANGLE * steps, np.sqrt(1 - heights**2), heights)


def _helix(steps: Array) -> Array:
    return _round(2 * pi * steps / _PER_TURN, 1.0, _PITCH * steps / _PER_TURN)


SHAPES: dict[str, Callable[[Array], Array]] = {
    "ring": _ring,
    "line": _line,
    "vee": _vee,
    "grid": lambda steps: _lattice(steps, 2),
    "cube": lambda steps: _lattice(steps, 3),
    "sphere": _sphere,
    "helix": _helix,
}


def named_shape(name: str, count: int, spacing: float, height: float) -> Array:
    """(count, 3) places whose nearest two are `spacing` metres apart, the lowest at `height`."""
    points = SHAPES[name](np.arange(count, dtype=float))
    points *= spacing / tightest_pair(points)[0]
    return points - [*points[0, :2], points[:, 2].min() - height]
