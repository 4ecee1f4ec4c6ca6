"""An orthographic view of a box in the world, at one scale on every axis.

Matplotlib's own 3D axes have no flat arrowheads and redraw slowly, and their layout changes between
releases.
"""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator
from scipy.spatial import cKDTree

from formation_ctrl.vector import Array
from formation_ctrl.view.page import FONT, GRID, INK, MUTED, SMALL_FONT

FROM_ABOVE = np.eye(3)

_AZIMUTHS = (-58, -66, -50, -40, -32, -24)  # degrees; all keep the same walls at the back
_ELEVATIONS = (24, 17, 32)
_FLAT_ELEVATION = 38
_JUDGED = 300  # agents that decide the direction
_THINNEST = 0.25  # of the longest side of the box
_PADDING = 0.06
_TICK_SPACING = 22.0  # points
_TICK = 2.5


def is_flat(points: Array) -> bool:
    """Tell whether the points span little height for their width."""
    return len(points) > 2 and bool(np.ptp(points[:, 2]) < 0.15 * np.ptp(points, axis=0).max())


def clearest_view(points: Array) -> Array:
    """Rows of right, up and towards the viewer, such that `points` hide each other least."""
    points = points[:_JUDGED]
    elevations = (_FLAT_ELEVATION,) if is_flat(points) else _ELEVATIONS
    views = [_view(azimuth, elevation) for elevation in elevations for azimuth in _AZIMUTHS]
    if len(points) < 2:
        return views[0]

    def clarity(view: Array) -> float:
        seen = points @ view[:2].T
        gaps = cKDTree(seen).query(seen, k=2)[0][:, 1]
        return float(gaps.min() + gaps.mean())

    return max(views, key=clarity)


def _view(azimuth: float, elevation: float) -> Array:
    a, e = np.radians([azimuth, elevation])
    right = np.array([-np.sin(a), np.cos(a), 0.0])
    towards = np.array([np.cos(a) * np.cos(e), np.sin(a) * np.cos(e), np.sin(e)])
    return np.array([right, np.cross(towards, right), towards])


class Camera:
    """Maps metres in the world to points in the rectangle from `corner` that is `size` large."""

    def __init__(self, view: Array, subject: Array, corner: Array, size: Array) -> None:
        self.view = view
        seen = subject @ view[:2].T
        low, high = seen.min(axis=0), seen.max(axis=0)
        self.scale = float((size / np.maximum(high - low, 1e-9)).min())  # points per metre
        self._origin = corner + size / 2 - self.scale * (low + high) / 2

    def project(self, points: Array) -> Array:
        """Map (..., 3) metres in the world to (..., 2) points on the page."""
        return points @ self.view[:2].T * self.scale + self._origin


def box_around(points: Array, floor: float = -np.inf) -> Array:
    """The eight corners, lowest first and highest last, of a box that is nowhere a sliver.

    It stands on the height `floor` rather than reach under it, unless the points do.
    """
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, 3))
    longest = (high - low).max() if (high - low).max() > 1e-6 else 1.0
    half = np.maximum(high - low + 2 * _PADDING * longest, _THINNEST * longest) / 2
    centre = (low + high) / 2
    if low[2] >= floor:
        centre[2] = max(centre[2], floor + half[2] * (1 - 1e-9))
    return centre + half * np.array(list(product((-1, 1), repeat=3)))


def draw_box(axes: Axes, camera: Camera, corners: Array, planar: bool) -> None:
    """The floor and the two far walls with their grid, and a ruler along each axis."""
    low, high = corners[0], corners[-1]
    far = np.array([low[0], high[1], low[2]])
    ticks = [_ticks(camera, low, high, axis) for axis in range(3)]
    panes, grid = [], []
    for u, v in [(0, 1)] if planar else [(0, 1), (0, 2), (1, 2)]:
        outline = [(low[u], low[v]), (high[u], low[v]), (high[u], high[v]), (low[u], high[v])]
        panes.append([_moved(far, {u: a, v: b}) for a, b in outline])
        for a, b in ((u, v), (v, u)):
            grid += [[_moved(far, {a: t, b: end[b]}) for end in (low, high)] for t in ticks[a]]
    sheets = list(camera.project(np.array(panes)))
    axes.add_collection(PolyCollection(sheets, fc="0.98", ec="0.78", lw=0.5, zorder=0))
    lines = list(camera.project(np.array(grid).reshape(-1, 2, 3)))
    axes.add_collection(LineCollection(lines, colors=GRID, lw=0.4, zorder=0.5))

    # Each ruler is on a near edge, and its ticks continue the grid outwards.
    right = _moved(low, {0: high[0]})
    rulers = (
        [(low, (0, -1, 0)), (low, (-1, 0, 0))]
        if planar
        else [(low, (0, -1, 0)), (right, (1, 0, 0)), (low, (0, -1, 0))]
    )
    for axis, (start, outwards) in enumerate(rulers):
        stops = [_moved(start, {axis: value}) for value in (low[axis], high[axis], *ticks[axis])]
        direction = camera.view[:2] @ outwards if axis < 2 else np.array([-1.0, 0.0])
        _draw_ruler(axes, "xyz"[axis], ticks[axis], camera.project(np.array(stops)), direction)


def _moved(point: Array, coordinates: dict[int, float]) -> Array:
    return np.array([coordinates.get(axis, value) for axis, value in enumerate(point)])


def _ticks(camera: Camera, low: Array, high: Array, axis: int) -> Array:
    length = (high - low)[axis] * camera.scale * np.linalg.norm(camera.view[:2, axis])
    digits = len(f"{max(abs(low[axis]), abs(high[axis])):.0f}")
    bins = max(int(length / max(_TICK_SPACING, 6.0 * digits)), 2)
    locator = MaxNLocator(bins, steps=[1, 2, 5, 10], min_n_ticks=2)
    values = np.asarray(locator.tick_values(low[axis], high[axis]))
    inside = values[(values >= low[axis]) & (values <= high[axis])]
    spacing = length * (values[1] - values[0]) / (high - low)[axis]
    return inside if spacing > 0.7 * _TICK_SPACING else inside[len(inside) % 2 :: 2]


def _draw_ruler(axes: Axes, name: str, values: Array, stops: Array, outwards: Array) -> None:
    ends, marks = stops[:2], stops[2:]
    along = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
    outwards = outwards / np.linalg.norm(outwards)
    normal = np.array([-along[1], along[0]])
    normal *= np.sign(normal @ outwards)
    strokes = [ends, *np.stack([marks, marks + _TICK * outwards], axis=1)]
    axes.add_collection(LineCollection(strokes, colors=MUTED, lw=0.6, zorder=1))
    texts = [f"{round(value, 9) + 0.0:.10g}".replace("-", "−") for value in values]
    reach = 0.0
    for text, mark in zip(texts, marks, strict=True):
        half = np.abs(normal) @ [0.31 * SMALL_FONT * len(text), 0.45 * SMALL_FONT]
        x, y = mark + _TICK * outwards + (half + 1.5) * normal
        axes.text(x, y, text, size=SMALL_FONT, color=INK, ha="center", va="center_baseline")
        reach = max(reach, 2 * half)
    x, y = ends.mean(axis=0) + (reach + _TICK + FONT + 1) * normal
    angle = np.degrees(np.arctan2(along[1], along[0]))
    axes.text(x, y, f"${name}$ (m)", size=FONT, color=INK, ha="center", va="center", rotation=angle)
