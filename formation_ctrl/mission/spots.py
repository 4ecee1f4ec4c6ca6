"""Where on the ground each vehicle has room to take off or land."""

from math import ceil

import numpy as np

from formation_ctrl.scenario.model import Scenario
from formation_ctrl.vector import Array

_ROOM = 1.7  # separations between two spots, at which no guard gives way any more
_LEAST_GAP = 0.5  # m between two spots, or the shape's spacing if that is less
_ANGLES = np.linspace(0.0, 2 * np.pi, 24, endpoint=False)
_WAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_COLUMN_SAMPLES = 12


def spot_gap(scenario: Scenario) -> float:
    """The level distance in metres between two vehicles that take off or land."""
    return max(_ROOM * scenario.safety.separation, min(scenario.spacing, _LEAST_GAP))


def spread(
    scenario: Scenario, positions: Array, ground: Array, fixed: Array, doubts: Array
) -> Array:
    """The nearest spots, (N, 3) at the present heights, from which all can go straight down.

    Those that are `fixed` stay where they are, which is known to within `doubts` metres. Of the
    rest, the lowest choose first. Where the fence has no room, a vehicle gets the best there is.
    """
    spots, gap = positions.copy(), spot_gap(scenario)
    known = np.isfinite(positions[:, 0])
    placed = fixed & known

    def room(points: Array, agent: int) -> Array:
        """The metres to spare at each of these points, (M, 2); negative where it may not land."""
        apart = np.linalg.norm(points[:, None] - spots[placed, :2], axis=2) - doubts[placed]
        heights = np.linspace(ground[agent], positions[agent, 2], _COLUMN_SAMPLES)
        return np.minimum(
            apart.min(axis=1, initial=np.inf) - gap, _free_of_walls(scenario, points, heights, gap)
        )

    crowded = []
    for agent in np.argsort(positions[:, 2], kind="stable").tolist():
        if known[agent] and not placed[agent]:
            placed[agent] = room(positions[[agent], :2], agent)[0] >= -1e-9
            crowded += [] if placed[agent] else [agent]
    rings = ceil(8 * np.sqrt(len(positions)) + 4 * doubts.max() / gap + 16)
    for agent in crowded:
        best = -np.inf
        for ring in range(rings):
            points = positions[agent, :2] + gap / 4 * ring * _WAYS
            spare = np.minimum(room(points, agent), 0.0)
            if spare.max() > best:
                best, spots[agent, :2] = spare.max(), points[spare.argmax()]
            if best == 0:  # it has room, and no later ring is nearer
                break
        placed[agent] = True
    return spots


def above_another(positions: Array, reach: float, drop: float) -> Array:
    """Who has a vehicle over `drop` metres below it, within a level `reach`. NaN is nowhere."""
    from scipy.spatial import cKDTree

    known = np.flatnonzero(np.isfinite(positions[:, 0]))
    first, second = known[cKDTree(positions[known, :2]).query_pairs(reach, output_type="ndarray").T]
    rise = positions[first, 2] - positions[second, 2]
    return np.isin(np.arange(len(positions)), [*first[rise > drop], *second[-rise > drop]])


def _free_of_walls(scenario: Scenario, points: Array, heights: Array, gap: float) -> Array:
    """The same for the fence and the obstacles, which count far more than a tight neighbour."""
    safety, margin = scenario.safety, gap / 4
    inside = np.minimum(points - safety.low[:2], safety.high[:2] - points).min(axis=1)
    if scenario.obstacles:
        columns = np.column_stack([points.repeat(len(heights), 0), np.tile(heights, len(points))])
        between_samples = abs(heights[1] - heights[0]) / 2
        needed = safety.clearance + min(between_samples, gap)
        gaps = scenario.obstacles.near(columns, needed + margin).distances(columns)
        inside = np.minimum(inside, gaps.reshape(len(points), -1).min(axis=1) - needed)
    return np.where(inside >= margin, np.inf, inside - margin - gap)
