"""Obstacles and the fence in a picture."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from scipy.spatial import ConvexHull

from formation_ctrl.vector import Array
from formation_ctrl.view.camera import Camera
from formation_ctrl.view.palette import FAULT_COLOUR, OBSTACLE_COLOUR
from formation_ctrl.view.stage import Stage
from formation_ctrl.view.surroundings import Solid, solids_of

_TURNS = np.linspace(0, 2 * np.pi, 32, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
_CUBE = np.array(list(product((-1.0, 1.0), repeat=3)))
_CYLINDER = np.array([[x, y, z] for x, y in _CIRCLE for z in (-1.0, 1.0)])


def draw_surroundings(axes: Axes, camera: Camera, stage: Stage) -> None:
    """Draw what lies within the stage's box, behind the team: silhouettes, and a dashed fence."""
    low, high = stage.corners[[0, -1]]
    seen = slice(2 if stage.from_above else 3)
    outlines = [
        _silhouette(solid, camera, low, high)
        for solid in solids_of(stage.history.scenario.obstacles, low[2], high[2])
        if (np.abs(2 * solid.centre - low - high) < solid.size + high - low)[seen].all()
    ]
    shapes = PolyCollection(outlines, ec=OBSTACLE_COLOUR, lw=0.4, zorder=1.5, gid="obstacles")
    shapes.set_facecolor((*OBSTACLE_COLOUR, 1.0 if stage.from_above else 0.45))
    axes.add_collection(shapes)
    fence = LineCollection(list(camera.project(stage.fence_lines)), zorder=1.6, gid="fence")
    fence.set(color=FAULT_COLOUR, lw=0.6, ls=(0, (4, 2)))
    axes.add_collection(fence)


def _silhouette(solid: Solid, camera: Camera, low: Array, high: Array) -> Array:
    unit = {"box": _CUBE, "cylinder": _CYLINDER, "sphere": _CIRCLE @ camera.view[:2]}[solid.kind]
    spots = camera.project(np.clip(solid.centre + unit * solid.size / 2, low, high))
    return spots[ConvexHull(spots, qhull_options="QJ").vertices]  # QJ: a wall may have no width
