"""A shape as the user gave it, before any planning."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from formation_ctrl.vector import Array

ORIENTATIONS = ("free", "level", "fixed")


@dataclass(frozen=True, eq=False)
class Shape:
    names: tuple[str, ...]
    points: Array  # (N, 3), m
    orientation: str = "level"  # never free in two dimensions, where that means level
    dimensions: int = 3
    sensing_range: float = inf
    leader: int | None = None
    neighbors: Mapping[int, tuple[int, ...]] = field(default_factory=dict)

    @property
    def upright(self) -> bool:
        """Whether every agent knows which way is up."""
        return self.orientation != "free"


def tightest_pair(points: Array) -> tuple[float, int, int]:
    """The least distance between two points, and their indices."""
    from scipy.spatial import cKDTree

    distances, nearest = cKDTree(points).query(points, k=2)
    first = int(distances[:, 1].argmin())
    second = next(int(other) for other in nearest[first] if other != first)
    return float(distances[first, 1]), first, second
