"""Directed edges on the page, in points."""

import numpy as np

from formation_ctrl.vector import Array

_HEAD_AT = 0.56  # of an edge; at its end, the heads around a much-watched agent would merge
_BULGE = 0.8  # points, times the root of an edge's length: nested arcs stay apart, and none is tall
_STEPS = np.linspace(0, 1, 17)
_IN_THE_WAY = 1.5  # points


def passes_a_point(points: Array, edges: Array) -> Array:
    """Which `edges` run through a third of the `points`, as they do in a straight line."""
    tails, spans = points[edges[:, :1]], points[edges[:, 1:]] - points[edges[:, :1]]
    squares = np.maximum((spans**2).sum(axis=2), 1e-18)
    shares = ((points - tails) * spans).sum(axis=2) / squares
    misses = ((points - tails - shares[..., None] * spans) ** 2).sum(axis=2)
    return ((misses < _IN_THE_WAY**2) & (np.abs(shares - 0.5) < 0.49)).any(axis=1)


def shafts(ends: Array, bent: Array) -> Array:
    """A line through several points for each (tail, head) of `ends`: an arc where `bent`."""
    return _along(ends, bent, _STEPS)


def heads(ends: Array, bent: Array, length: float) -> Array:
    """A triangle on each shaft, pointing to its end. Short shafts get small ones."""
    before, middle, after = _along(ends, bent, _HEAD_AT + np.array([-0.5, 0, 0.5])).swapaxes(0, 1)
    spans = after - before
    steps = spans * (length / np.maximum(np.linalg.norm(spans, axis=1), 3 * length))[:, None]
    sides, bases = 0.33 * _to_the_left(steps), middle - steps / 2
    return np.stack([bases + steps, bases + sides, bases - sides], axis=1)


def _along(ends: Array, bent: Array, shares: Array) -> Array:
    tails, spans, shares = ends[:, :1], ends[:, 1:] - ends[:, :1], shares[:, None]
    roots = np.sqrt(np.maximum(np.linalg.norm(spans, axis=2, keepdims=True), 1.0))
    bulges = 4 * shares * (1 - shares) * bent[:, None, None] * _BULGE / roots
    return tails + shares * spans + bulges * _to_the_left(spans)


def _to_the_left(vectors: Array) -> Array:
    return vectors[..., ::-1] * [-1, 1]
