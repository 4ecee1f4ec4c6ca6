"""The team as RViz markers."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from formation_ctrl.ros.messages import write_vector
from formation_ctrl.ros.names import WORLD_FRAME
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.scenario.model import Sensor
from formation_ctrl.vector import Array
from formation_ctrl.view.palette import OBSTACLE_COLOUR, ROLE_COLOURS, VIEW_COLOUR
from formation_ctrl.view.surroundings import fence_lines, solids_of, view_lines, widened
from formation_ctrl.view.thinning import MAX_NAMED, edges_shown, spacing_of, watchers_shown

_LIFETIME = Duration(sec=3)  # so that the name of a lost agent goes too
_WHITE, _GREEN, _RED = (1.0, 1.0, 1.0), (0.3, 0.9, 0.4), (1.0, 0.25, 0.25)  # for a dark background
_KINDS = {"cylinder": Marker.CYLINDER, "sphere": Marker.SPHERE, "box": Marker.CUBE}
_NO_POINTS = np.zeros((0, 3))
_ARROW_AT = 0.45  # of an edge; at its end, the heads around a much-watched agent would merge
_LINE = 26  # characters in a line of a fault's text


@dataclass(frozen=True, eq=False)
class Scene:
    """What is drawn. Agents are indices into `names`; lengths are in metres, in the world frame."""

    names: Sequence[str]
    ranks: Sequence[int]  # each agent's position in the order
    positions: Array  # (N, 3); NaN for a lost agent
    trail: Array  # (T, N, 3), the latest positions
    graph: Sequence[tuple[int, ...]]  # whom each agent watches
    target: Array  # (N, 3), the copy of the shape that fits the healthy vehicles best
    faults: Mapping[int, str] = field(default_factory=dict)  # what was seen of each failed vehicle
    obstacles: Obstacles = field(default_factory=Obstacles)
    sensor: Sensor = field(default_factory=Sensor)
    headings: Array | None = None  # (N,), rad from +x; where each camera points
    fence: Array | None = None  # (2, 3), least and greatest corner; infinite where it is open


def draw(scene: Scene, stamp: Any) -> MarkerArray:
    """Return the markers. Of a large team, only a few agents get names, arrows and views."""
    flying = np.isfinite(scene.positions[:, 0])
    flying[list(scene.faults)] = False
    spacing = spacing_of(scene.target)
    width = np.nan_to_num(np.ptp(scene.target, axis=0).max())
    size = float(np.clip(0.04 * width, 0.15 * spacing, 0.35 * spacing))  # of an agent
    letter = max(1.1 * size, 0.06 * width)
    order = np.argsort(scene.ranks)
    markers = [
        *_team(scene, flying, order, size, letter),
        *_names(scene, flying, order, size, letter),
        *_faults(scene, size, letter),
        *_surroundings(scene, size, spacing),
    ]
    if scene.headings is not None and scene.sensor.kind == "camera":
        some = [agent for agent in watchers_shown(order) if flying[agent]]
        lines = view_lines(scene.positions[some], scene.headings[some], scene.sensor, spacing)
        markers.append(_marker("views", Marker.LINE_LIST, lines, size / 15, VIEW_COLOUR, 1.0))
    # RViz rejects an empty list.
    markers = [m for m in markers if m.points or m.text or m.type in _KINDS.values()]
    for marker in markers:
        marker.header.stamp = stamp
    return MarkerArray(markers=markers)


def _team(scene: Scene, flying: Array, order: Array, size: float, letter: float) -> list[Marker]:
    positions = scene.positions
    roles = np.minimum(np.argsort(np.argsort(np.where(flying, scene.ranks, np.inf))), 3)
    palette = [_colour(rgb, 1.0) for rgb in ROLE_COLOURS]

    def coloured(name: str, kind: int, points: Array, scale: float, agents: Array) -> Marker:
        marker = _marker(name, kind, points, scale, _WHITE, 1.0)
        marker.colors = [palette[role] for role in roles[agents]]
        return marker

    steps = np.stack([scene.trail[:-1], scene.trail[1:]], axis=2)
    drawn = np.isfinite(steps).all(axis=(2, 3)) & flying
    # An arrow has the colour of the agent that it points to.
    edges = edges_shown(scene.graph, order, flying)
    heads = _arrowheads(positions[edges], max(size, 0.75 * letter))
    faces = {
        face
        for agent in watchers_shown(order)
        if len(scene.graph[agent]) == 3 and flying[[agent, *scene.graph[agent]]].all()
        for face in combinations(sorted([agent, *scene.graph[agent]]), 3)
    }
    corners = positions[np.array(sorted(faces), dtype=int).reshape(-1, 3)]
    crosses = scene.target[flying, None, None] + size * np.eye(3)[:, None] * [[-0.4], [0.4]]
    return [
        coloured("agents", Marker.SPHERE_LIST, positions[flying], size, np.flatnonzero(flying)),
        coloured(
            "trails", Marker.LINE_LIST, steps[drawn], size / 10, np.nonzero(drawn)[1].repeat(2)
        ),
        coloured("edges", Marker.LINE_LIST, positions[edges], letter / 14, edges[:, 1].repeat(2)),
        coloured("arrowheads", Marker.TRIANGLE_LIST, heads, 1.0, edges[:, 1].repeat(18)),
        _marker("tetrahedra", Marker.TRIANGLE_LIST, corners, 1.0, ROLE_COLOURS[3], 0.03),
        # Thin crosses, since a sphere would hide the colour of the agent that takes its place.
        _marker("target", Marker.LINE_LIST, crosses, size / 12, _GREEN, 0.8),
    ]


def _names(scene: Scene, flying: Array, order: Array, size: float, letter: float) -> list[Marker]:
    above = scene.positions + np.array([0.0, 0.0, 0.6 * size + 0.7 * letter])
    return [
        _text("names", agent, scene.names[agent], above[agent], letter, _WHITE)
        for agent in watchers_shown(order).tolist()
        if flying[agent]
    ]


def _faults(scene: Scene, size: float, letter: float) -> Iterator[Marker]:
    """A red cube for each failed vehicle whose position is known, and what was seen above it."""
    failed = [agent for agent in scene.faults if np.isfinite(scene.positions[agent, 0])]
    yield _marker("failed", Marker.CUBE_LIST, scene.positions[failed], size, _RED, 1.0)
    for agent in failed[:MAX_NAMED]:
        text = textwrap.fill(f"{scene.names[agent]}: {scene.faults[agent]}", _LINE, max_lines=3)
        above = scene.positions[agent] + np.array([0.0, 0.0, size + 1.3 * letter])
        yield _text("faults", agent, text, above, 0.75 * letter, _RED)


def _surroundings(scene: Scene, size: float, spacing: float) -> Iterator[Marker]:
    """Endless cylinders and open sides of the fence end a little beyond the team."""
    known = scene.positions[np.isfinite(scene.positions[:, 0])]
    if not len(known):
        return
    fence = np.outer([-np.inf, np.inf], np.ones(3)) if scene.fence is None else scene.fence
    # In whole metres, or they would tremble with the team.
    around = np.array(
        [np.floor(known.min(axis=0) - spacing / 2), np.ceil(known.max(axis=0) + spacing / 2)]
    )
    box = widened(around, fence, Obstacles(), np.inf)
    yield _marker("fence", Marker.LINE_LIST, fence_lines(fence, box), size / 10, _RED, 0.7)
    bottom = fence[0, 2] if np.isfinite(fence[0, 2]) else min(box[0, 2], 0.0)
    for number, solid in enumerate(solids_of(scene.obstacles, bottom, box[1, 2])):
        marker = _marker("obstacles", _KINDS[solid.kind], _NO_POINTS, 1.0, OBSTACLE_COLOUR, 0.7)
        marker.id = number
        write_vector(marker.pose.position, solid.centre)
        write_vector(marker.scale, np.maximum(solid.size, 1e-3))  # RViz rejects a scale of zero
        yield marker


def _arrowheads(ends: Array, length: float) -> Array:
    """The six triangles of a pyramid on each edge from a watcher to the one that it watches."""
    spans = ends[:, 1] - ends[:, 0]
    ahead = spans / np.maximum(np.linalg.norm(spans, axis=1), 1e-9)[:, None]
    side = np.cross(ahead, np.where(np.abs(ahead[:, 2:]) < 0.9, [0, 0, 1.0], [1.0, 0, 0]))
    side /= np.maximum(np.linalg.norm(side, axis=1), 1e-9)[:, None]
    base = ends[:, 0] + _ARROW_AT * spans - length / 2 * ahead
    up, tip = np.cross(ahead, side), base + length * ahead
    a, b, c, d = (base + 0.33 * length * outwards for outwards in (side, up, -side, -up))
    return np.stack([a, b, tip, b, c, tip, c, d, tip, d, a, tip, a, c, b, a, d, c], axis=1)


def _text(
    namespace: str, agent: int, text: str, at: Array, height: float, rgb: Sequence[float]
) -> Marker:
    marker = _marker(namespace, Marker.TEXT_VIEW_FACING, _NO_POINTS, 0.0, rgb, 1.0)
    marker.id, marker.text, marker.scale.z = agent, text, float(height)
    write_vector(marker.pose.position, at)
    return marker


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
