"""How much of a team a picture can show and stay readable."""

from collections.abc import Sequence

import numpy as np

from formation_ctrl.vector import Array

MAX_NAMED = 16  # a team up to this size has all its names and arrows drawn
WATCHERS_OF_MORE = 6

_GOLDEN = (5**0.5 - 1) / 2
_MEASURED = 40  # agents whose spacing speaks for the team


def representatives(order: Array, count: int) -> Array:
    """Pick the first three agents of `order` and a spread of the rest, `count` at most."""
    if len(order) <= count:
        return np.sort(order)
    # Even steps would pick a single row out of a grid.
    spread = 3 + (np.arange(count - 3) * _GOLDEN % 1 * (len(order) - 3)).astype(int)
    return np.unique(order[[0, 1, 2, *spread]])


def watchers_shown(order: Array) -> Array:
    """Pick the agents whose arrows are drawn. `order` lists the team from the leader on."""
    return representatives(order, len(order) if len(order) <= MAX_NAMED else WATCHERS_OF_MORE)


def edges_shown(graph: Sequence[Sequence[int]], order: Array, flying: Array) -> Array:
    """Return rows of (watcher, watched) for the arrows to draw between agents that are `flying`."""
    pairs = [(agent, other) for agent in watchers_shown(order) for other in graph[agent]]
    edges = np.array(pairs, dtype=int).reshape(-1, 2)
    return edges[flying[edges].all(axis=1)]


def spacing_of(points: Array) -> float:
    """Return the usual distance in metres from one of the points to the nearest other, or 1."""
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < 2:
        return 1.0
    sample = points[:: len(points) // _MEASURED + 1]
    squares = [np.partition(((points - point) ** 2).sum(axis=1), 1)[1] for point in sample]
    return float(np.sqrt(np.median(squares))) or 1.0
