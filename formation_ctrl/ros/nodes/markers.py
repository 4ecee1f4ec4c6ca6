"""The team as RViz markers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from formation_ctrl.planning.plan import edges_of
from formation_ctrl.ros.messages import write_vector
from formation_ctrl.ros.names import WORLD_FRAME
from formation_ctrl.vector import Array
from formation_ctrl.view.palette import ROLE_COLOURS

_LIFETIME = Duration(sec=3)  # so that the name of a lost agent goes too
_GREY, _WHITE, _GREEN = (0.7, 0.7, 0.7), (1.0, 1.0, 1.0), (0.3, 0.9, 0.4)


@dataclass(frozen=True, eq=False)
class Scene:
    names: Sequence[str]
    ranks: Sequence[int]
    positions: Array  # NaN for a lost agent
    trail: Array  # (T, N, 3)
    graph: Sequence[tuple[int, ...]]
    target: Array


def draw(scene: Scene, stamp: Any) -> MarkerArray:
    positions = scene.positions
    present = np.isfinite(positions[:, 0])
    size = float(np.clip(0.03 * np.ptp(scene.target, axis=0).max(), 0.05, 0.6))
    roles = np.minimum(np.argsort(np.argsort(np.where(present, scene.ranks, np.inf))), 3)
    colours = [_colour(ROLE_COLOURS[role], 1.0) for role in roles]

    agents = _marker("agents", Marker.SPHERE_LIST, positions[present], 1.5 * size, _WHITE, 1.0)
    agents.colors = [colours[agent] for agent in np.flatnonzero(present)]
    steps = np.stack([scene.trail[:-1], scene.trail[1:]], axis=2)
    drawn = np.isfinite(steps).all(axis=(2, 3)) & present
    trails = _marker("trails", Marker.LINE_LIST, steps[drawn], size / 6, _WHITE, 1.0)
    trails.colors = [colours[agent] for agent in np.nonzero(drawn)[1].repeat(2)]
    edges = edges_of(tuple(scene.graph))
    arrows = _arrows(positions[edges[present[edges].all(axis=1)]], size)
    faces = {
        face
        for agent, others in enumerate(scene.graph)
        if len(others) == 3 and present[[agent, *others]].all()
        for face in combinations(sorted([agent, *others]), 3)
    }
    corners = positions[np.array(sorted(faces), dtype=int).reshape(-1, 3)]
    markers = [
        agents,
        trails,
        _marker("edges", Marker.LINE_LIST, arrows, size / 10, _GREY, 0.8),
        _marker("tetrahedra", Marker.TRIANGLE_LIST, corners, 1.0, ROLE_COLOURS[3], 0.06),
        _marker("target", Marker.SPHERE_LIST, scene.target[present], 2.2 * size, _GREEN, 0.3),
    ]
    markers = [marker for marker in markers if marker.points]  # RViz rejects an empty list
    for agent in np.flatnonzero(present).tolist():
        label = _marker("names", Marker.TEXT_VIEW_FACING, np.zeros((0, 3)), 0.0, _WHITE, 1.0)
        label.id, label.text, label.scale.z = agent, scene.names[agent], 1.5 * size
        write_vector(label.pose.position, positions[agent] + [0.0, 0.0, 2 * size])
        markers.append(label)
    for marker in markers:
        marker.header.stamp = stamp
    return MarkerArray(markers=markers)


def _arrows(ends: Array, size: float) -> Array:
    """Line segments for arrows from each watcher to whom it watches: a shaft and two barbs."""
    tails, heads = ends[:, 0], ends[:, 1]
    ahead = (heads - tails) / np.maximum(np.linalg.norm(heads - tails, axis=1), 1e-9)[:, None]
    side = np.cross(ahead, np.where(np.abs(ahead[:, 2:]) < 0.9, [0, 0, 1.0], [1.0, 0, 0]))
    tips = tails + 0.7 * (heads - tails)  # short of the head, where many edges meet
    left, right = (tips - size * (ahead + turn * side) for turn in (0.4, -0.4))
    return np.stack([tails, heads, tips, left, tips, right], axis=1)


def _colour(rgb: Sequence[float], alpha: float) -> ColorRGBA:
    return ColorRGBA(r=float(rgb[0]), g=float(rgb[1]), b=float(rgb[2]), a=alpha)


def _marker(
    namespace: str, kind: int, points: Array, scale: float, rgb: Sequence[float], alpha: float
) -> Marker:
    marker = Marker(ns=namespace, type=kind, color=_colour(rgb, alpha), lifetime=_LIFETIME)
    marker.header.frame_id = WORLD_FRAME
    marker.pose.orientation.w = 1.0
    # RViz warns about a line that has more than a width.
    write_vector(marker.scale, (scale, 0.0, 0.0) if kind == Marker.LINE_LIST else (scale,) * 3)
    marker.points = [Point(x=x, y=y, z=z) for x, y, z in points.reshape(-1, 3).tolist()]
    return marker
