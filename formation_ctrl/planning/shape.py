"""A shape as the user gave it, before any planning."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

import numpy as np

from formation_ctrl.vector import Array

ORIENTATIONS = ("free", "level", "fixed")

_ROUNDING = 0.01  # of the spacing, and in metres


@dataclass(frozen=True)
class View:
    """What a camera that looks ahead, level, can see."""

    across: float  # rad
    up: float  # rad
    body_radius: float  # m; a vehicle hides what is this near to the line behind it


@dataclass(frozen=True, eq=False)
class Shape:
    """The places, and the user's demands on the graph. Agents are indices into `names`."""

    names: tuple[str, ...]
    points: Array  # (N, 3), m
    orientation: str = "level"  # never free in two dimensions, where that means level
    dimensions: int = 3
    sensing_range: float = inf
    leader: int | None = None
    neighbors: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    graph_key: str = "formation.neighbors"  # where messages say that `neighbors` came from
    view: View | None = None  # None: every agent sees all round, and through the others
    squash: float = 1.0  # the share of a height that counts towards the separation

    @property
    def upright(self) -> bool:
        """Whether every agent knows which way is up."""
        return self.orientation != "free"


def straightened(points: Array) -> Array:
    """The points moved onto one line, if rounding is all that keeps them off it.

    Otherwise a follower would have to tell the side of the line from a triangle made of rounding.
    """
    centre = points.mean(axis=0)
    offsets = points - centre
    for direction in (np.array([0.0, 0.0, 1.0]), np.linalg.eigh(offsets.T @ offsets)[1][:, -1]):
        along = offsets @ direction
        moves = np.outer(along, direction) - offsets
        bend = np.linalg.norm(moves, axis=1).max()
        if bend <= _ROUNDING * min(np.diff(np.sort(along)).min(), 1.0):
            return points + moves if bend > 1e-7 else points
    return points


def tightest_pair(points: Array, squash: float = 1.0) -> tuple[float, int, int]:
    """The least distance between two points, with heights times `squash`, and their indices."""
    from scipy.spatial import cKDTree

    points = points * [1.0, 1.0, squash]
    distances, nearest = cKDTree(points).query(points, k=2)
    first = int(distances[:, 1].argmin())
    second = next(int(other) for other in nearest[first] if other != first)
    return float(distances[first, 1]), first, second
