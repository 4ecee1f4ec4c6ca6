"""Obstacles that stand still, in the world frame."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from formation_ctrl.vector import TINY, Array

_LOOKED_AT = 12  # of each kind, the nearest first
_PAIRS = 50_000  # positions × obstacles at one time
_ANGLES = np.linspace(0, 2 * np.pi, 72, endpoint=False)
_RAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True, eq=False)
class Obstacles:
    """Cylinders, spheres and boxes, in metres."""

    cylinders: Array = field(default_factory=lambda: np.zeros((0, 3)))  # x, y, radius; endless
    spheres: Array = field(default_factory=lambda: np.zeros((0, 4)))  # x, y, z, radius
    boxes: Array = field(default_factory=lambda: np.zeros((0, 2, 3)))  # least and greatest corner

    def __len__(self) -> int:
        return len(self.cylinders) + len(self.spheres) + len(self.boxes)

    def distances(self, positions: Array) -> Array:
        """From each of the positions, (N, 3), to the nearest surface. It is negative inside."""
        return np.concatenate([own._distances(some) for own, some in self._batches(positions)])

    def cloud(self, positions: Array, sight: float) -> Array:
        """What a range sensor at each position would give: offsets (N, M, 3), NaN for none.

        They are the nearest point of each obstacle within `sight`, and a level scan all round.
        """
        return np.concatenate([own._cloud(some, sight) for own, some in self._batches(positions)])

    def near(self, positions: Array, reach: float) -> "Obstacles":
        """Without those that are surely beyond `reach` of all these positions."""
        centre = positions.mean(axis=0, keepdims=True)
        reach += np.linalg.norm(positions - centre, axis=1).max()
        cylinders, spheres, boxes = (gaps[0] <= reach for gaps, _ in self._gaps(centre))
        return Obstacles(self.cylinders[cylinders], self.spheres[spheres], self.boxes[boxes])

    def _batches(self, positions: Array) -> Iterator[tuple["Obstacles", Array]]:
        """A few positions at a time, with their obstacles, so that memory stays small."""
        count = self.cylinders.shape[-2] + len(self.spheres) + len(self.boxes)
        size = _PAIRS // (count + 1) + 1
        for first in range(0, max(len(positions), 1), size):
            rows = slice(first, first + size)
            # Cylinders may have a first axis more, which gives each vehicle a forest of its own.
            shared = self.cylinders.ndim == 2
            yield self if shared else replace(self, cylinders=self.cylinders[rows]), positions[rows]

    def _distances(self, positions: Array) -> Array:
        return np.hstack([gaps for gaps, _ in self._gaps(positions)]).min(axis=1, initial=np.inf)

    def _cloud(self, positions: Array, sight: float) -> Array:
        parts, ranges = [], np.full((len(positions), len(_RAYS)), np.inf)
        kinds = (
            (self.cylinders, _round_ranges),
            (self.spheres, _round_ranges),
            (self.boxes, _box_ranges),
        )
        for (shapes, cast), (gaps, ways) in zip(kinds, self._gaps(positions), strict=True):
            if not shapes.size:
                continue
            near = np.argsort(gaps, axis=1)[:, :_LOOKED_AT]
            gaps, ways = (
                np.take_along_axis(gaps, near, 1),
                np.take_along_axis(ways, near[..., None], 1),
            )
            ways = ways / np.maximum(np.linalg.norm(ways, axis=2, keepdims=True), TINY)
            parts.append(ways * np.where(gaps <= sight, np.maximum(gaps, 1e-3), np.nan)[..., None])
            own = shapes is self.cylinders and shapes.ndim == 3
            chosen = np.take_along_axis(shapes, near[..., None], 1) if own else shapes[near]
            ranges = np.minimum(ranges, cast(chosen, positions).min(axis=1))
        level = np.column_stack([_RAYS, np.zeros(len(_RAYS))])
        return np.concatenate(
            [*parts, level * np.where(ranges <= sight, ranges, np.nan)[..., None]], 1
        )

    def _gaps(self, positions: Array) -> list[tuple[Array, Array]]:
        """For each kind, the distances (N, K) to the surfaces, and vectors towards the insides."""
        here = positions[:, None]
        to_axes = (self.cylinders - here) * [1.0, 1.0, 0.0]
        to_centres = self.spheres[:, :3] - here
        low, high = self.boxes[:, 0] - here, self.boxes[:, 1] - here
        to_boxes, beyond = np.clip(0.0, low, high), np.maximum(low, -high)
        depths = np.minimum(beyond.max(axis=2), 0.0)
        # From inside, the danger lies away from the nearest face.
        inwards = (beyond == depths[..., None]) * np.where(low + high > 0, 1.0, -1.0)
        return [
            (np.linalg.norm(to_axes, axis=2) - self.cylinders[..., 2], to_axes),
            (np.linalg.norm(to_centres, axis=2) - self.spheres[:, 3], to_centres),
            (np.linalg.norm(to_boxes, axis=2) + depths, to_boxes + inwards),
        ]


def _round_ranges(shapes: Array, positions: Array) -> Array:
    """Along each level ray to each cylinder or sphere, (N, K, rays); infinite for a miss."""
    centres, squares = shapes[..., :2] - positions[:, None, :2], shapes[..., -1] ** 2
    if shapes.shape[-1] == 4:
        squares = squares - (shapes[..., 2] - positions[:, None, 2]) ** 2
    ahead = centres @ _RAYS.T
    outside = ((centres**2).sum(axis=2) - squares)[..., None]
    chords = ahead**2 - outside
    hit = (chords > 0) & (ahead > 0) & (outside > 0)
    ranges = np.full(ahead.shape, np.inf)
    ranges[hit] = ahead[hit] - np.sqrt(chords[hit])
    return ranges


def _box_ranges(boxes: Array, positions: Array) -> Array:
    """The same for boxes, by the slab method."""
    corners = boxes - positions[:, None, None]
    crossings = corners[..., None, :2] / np.where(np.abs(_RAYS) < TINY, TINY, _RAYS)
    enters, leaves = crossings.min(axis=2).max(axis=3), crossings.max(axis=2).min(axis=3)
    level = (corners[..., 0, 2] <= 0) & (corners[..., 1, 2] >= 0)
    return np.where(level[..., None] & (enters > 0) & (enters <= leaves), enters, np.inf)
