"""The geometry of obstacles, the fence and camera views, for every kind of picture.

All is in metres, in the world frame. A box is a (2, 3) array of its least and greatest corner, and
line segments are (M, 2, 3) arrays.
"""

from typing import NamedTuple

import numpy as np

from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.scenario.model import Sensor
from formation_ctrl.vector import Array

_VIEW_SHARE = 0.33  # of the spacing; at their full range, the views would hide the team
_ARC_STEP = np.radians(30)


class Solid(NamedTuple):
    """An obstacle as 3D programs take it."""

    kind: str  # cylinder (upright), sphere or box
    centre: Array
    size: Array  # its extent along x, y and z


def solids_of(obstacles: Obstacles, bottom: float, top: float) -> list[Solid]:
    """List the obstacles, with the endless cylinders cut off at these heights."""
    middle, height = (bottom + top) / 2, top - bottom
    return [
        *(
            Solid("cylinder", np.array([x, y, middle]), np.array([2 * r, 2 * r, height]))
            for x, y, r in obstacles.cylinders
        ),
        *(Solid("sphere", row[:3], np.full(3, 2 * row[3])) for row in obstacles.spheres),
        *(Solid("box", (low + high) / 2, high - low) for low, high in obstacles.boxes),
    ]


def widened(box: Array, fence: Array, obstacles: Obstacles, reach: float) -> Array:
    """Grow `box` to take in the sides of the fence and the obstacles within `reach` of it."""
    near = np.isfinite(fence) & (np.abs(fence - box) <= reach)
    corners = [*box, *np.where(near, fence, box)]
    for solid in solids_of(obstacles, *box[:, 2]):
        ends = solid.centre + np.outer([-0.5, 0.5], solid.size)
        if (ends[0] <= box[1] + reach).all() and (ends[1] >= box[0] - reach).all():
            corners += [*np.clip(ends, box[0] - reach, box[1] + reach)]
    return np.array([np.min(corners, axis=0), np.max(corners, axis=0)])


def fence_lines(fence: Array, box: Array) -> Array:
    """Outline the part within `box` of each side of the fence. An open side is at infinity."""
    cut, segments = np.clip(fence, *box), []
    for end, axis in np.argwhere(cut == fence):
        u, v = (other for other in range(3) if other != axis)
        corners = np.full((4, 3), fence[end, axis])
        corners[:, u], corners[:, v] = cut[[0, 1, 1, 0], u], cut[[0, 0, 1, 1], v]
        segments += [
            sorted(map(tuple, pair)) for pair in zip(corners, np.roll(corners, 1, 0), strict=True)
        ]
    # Two sides share an edge, and dashes drawn twice would fill each other's gaps.
    return np.array(sorted(set(map(tuple, segments)))).reshape(-1, 2, 3)


def view_lines(positions: Array, headings: Array, sensor: Sensor, spacing: float) -> Array:
    """Outline the near end of each camera's view, with its true angles.

    `headings` are in radians from +x. `spacing` is the usual distance between neighbours.
    """
    across, up = np.array(sensor.field_of_view) / 2
    sweep = np.linspace(-across, across, int(np.ceil(2 * across / _ARC_STEP)) + 1)
    level = np.cos(up) * np.column_stack([np.cos(sweep), np.sin(sweep)])
    lower, upper = (np.column_stack([level, np.full(len(sweep), s * np.sin(up))]) for s in (-1, 1))
    rim = np.vstack([lower, upper[::-1], lower[:1]])
    rays = [(np.zeros(3), corner) for corner in (*lower[[0, -1]], *upper[[0, -1]])]
    outline = np.vstack([np.stack([rim[:-1], rim[1:]], axis=1), rays])
    x, y, z = np.moveaxis(outline * min(sensor.range, _VIEW_SHARE * spacing), -1, 0)
    known = np.isfinite(headings) & np.isfinite(positions).all(axis=1)
    cos, sin = (f(headings[known])[:, None, None] for f in (np.cos, np.sin))
    turned = np.stack([cos * x - sin * y, sin * x + cos * y, z + 0 * cos], axis=-1)
    return (positions[known, None, None] + turned).reshape(-1, 2, 3)
