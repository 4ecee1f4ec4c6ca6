"""The 3D scene of the page, which the live view and the replay both update."""

from collections import deque
from typing import Any

import numpy as np

from formation_ctrl.scenario.model import Scenario
from formation_ctrl.vector import Array
from formation_ctrl.view.browser.snapshot import Snapshot
from formation_ctrl.view.camera import clearest_view
from formation_ctrl.view.outline import outline
from formation_ctrl.view.palette import FAULT_COLOUR, OBSTACLE_COLOUR, ROLE_COLOURS, VIEW_COLOUR
from formation_ctrl.view.surroundings import fence_lines, solids_of, view_lines, widened
from formation_ctrl.view.thinning import MAX_NAMED, edges_shown, spacing_of, watchers_shown

_ROLES = np.array(ROLE_COLOURS)
_EDGE, _HEAD, _PLACE = (0.45, 0.45, 0.45), (0.0, 0.0, 0.0), (0.6, 0.6, 0.6)
_SHAPE, _PLUMB = (0.3, 0.35, 0.42), (0.72, 0.72, 0.72)
_DASHES = 4000  # at most, along a route
_FIELD_OF_VIEW = 0.6  # rad, of the browser's camera
_TRAIL = 15  # snapshots
_ARROW_AT = 0.5  # of an edge; at its end, the heads around a much-watched agent would merge
_GRAIN = 2.0**-10  # m; rounding to it makes a replay compress well


class TeamScene:
    """Draws the surroundings once, and the team at each `show`.

    `flown` is the box, as two corners in metres, that the flight is expected to cover. With
    `follow`, the view moves with the team; otherwise it takes in the whole box. Who watches
    whom is drawn under `arrows`, which is hidden at first. A `covered` scene has a panel
    over its right side.
    """

    def __init__(
        self,
        server: Any,
        scenario: Scenario,
        first: Snapshot,
        flown: Array,
        follow: bool,
        covered: bool = False,
    ) -> None:
        self._scene, self._sensor, self._follow = server.scene, scenario.sensor, follow
        # The browser has single precision, which is too coarse for map coordinates.
        self._origin = flown.mean(axis=0)
        self._world = self._scene.add_frame("/world", show_axes=False)
        self.arrows = self._scene.add_frame("/world/arrows", show_axes=False, visible=False)
        self._spacing = spacing_of(first.places)
        width = float(np.linalg.norm(np.ptp(scenario.shape.points, axis=0)))
        width = 1.25 * width if follow else max(width, float(np.linalg.norm(np.ptp(flown, axis=0))))
        self._size = float(np.clip(0.025 * width, 0.11 * self._spacing, 0.35 * self._spacing))
        self._arrow = max(0.8 * self._size, 0.022 * width)
        self._handles: dict[str, Any] = {}
        self._labels: dict[int, Any] = {}
        self._trail: deque[Array] = deque(maxlen=_TRAIL)
        self._draw_surroundings(
            scenario, flown + np.outer([-1, 1], np.full(3, 0.3 * self._spacing))
        )
        self._draw_route(np.vstack([first.positions[first.order[0]], *scenario.waypoints]))
        self._aim(server, first.places[first.roles >= 0], width, covered)

    def show(self, team: Snapshot) -> None:
        """Move everything to this snapshot."""
        positions, flying = self._local(team.positions), team.roles >= 0
        if self._follow and flying.any():
            self._world.position = -self._local(team.places[flying].mean(axis=0))
        special, crowded = flying & (team.roles < 3), len(positions) > MAX_NAMED
        self._points(
            "leaders", positions[special], _ROLES[team.roles[special]], 2 if crowded else 1.3
        )
        followers = positions[flying & ~special]
        self._points("followers", followers, self._tints(followers) if crowded else _ROLES[3], 1)
        failed = np.vstack([positions[team.present & ~flying], self._local(team.others)])
        self._points("failed", failed, FAULT_COLOUR, 2.4 if crowded else 1.7, "diamond")
        # A place that is taken cannot be seen, and need not be sent.
        vacant = flying & (np.linalg.norm(team.places - team.positions, axis=1) > self._size / 4)
        self._points("places", self._local(team.places[vacant]), _PLACE, 0.45)
        places = np.where(flying[:, None], team.places, np.nan)
        self._lines("shape", self._local(places)[outline(places)], _SHAPE, 1.6)
        self._show_edges(positions[edges_shown(team.graph, team.order, flying)])
        if len(positions) <= MAX_NAMED:
            self._show_trails(positions, team.roles)
        if team.headings is not None and self._sensor.kind == "camera":
            some = watchers_shown(team.order)
            some = some[flying[some]]
            lines = view_lines(positions[some], team.headings[some], self._sensor, self._spacing)
            self._lines("views", _rounded(lines), VIEW_COLOUR, 1.5)
        self._show_names(team, positions)

    def fit_window(self, camera: Any) -> None:
        """Widen a browser's view if its window is narrow, so that the team stays in it."""
        if camera.image_height and camera.image_width:
            camera.fov = 2 * float(np.arctan(np.tan(_FIELD_OF_VIEW / 2) / min(camera.aspect, 1.0)))

    def _local(self, points: Array) -> Array:
        return _rounded(points - self._origin)

    def _tints(self, points: Array) -> Array:
        """A crowd in one colour has no depth, so its far side is paler."""
        if not len(points):
            return points
        depths = -points @ self._towards
        shares = (depths - depths.min()) / max(np.ptp(depths), self._spacing)
        return _ROLES[3] + (1 - _ROLES[3]) * (6 * shares[:, None]).round() / 9

    def _aim(self, server: Any, points: Array, width: float, covered: bool) -> None:
        right, _, towards = clearest_view(points)
        self._towards = towards
        distance = 0.62 * width / np.tan(_FIELD_OF_VIEW / 2)
        target = 0.15 * width * right * covered
        for camera in (server.initial_camera, *(c.camera for c in server.get_clients().values())):
            camera.fov, camera.near, camera.far = _FIELD_OF_VIEW, distance / 200, distance * 50
            camera.position, camera.look_at = target + distance * towards, target

    def _draw_surroundings(self, scenario: Scenario, flown: Array) -> None:
        fence = np.array([scenario.safety.low, scenario.safety.high])
        extent = float(np.ptp(flown, axis=0).max())
        box = widened(flown, fence, scenario.obstacles, 20 * extent)
        if not np.isfinite(fence[0, 2]) and 0 < box[0, 2] < extent:
            box[0, 2] = 0.0  # the ground, most likely
        floor = fence[0, 2] if box[0, 2] <= fence[0, 2] else box[0, 2]
        self._floor = float(floor - self._origin[2])
        cell = 10.0 ** np.floor(np.log10(4 * self._spacing))
        centre = (box.mean(axis=0) / cell / 5).round() * cell * 5
        width, length = (np.ceil(np.ptp(box, axis=0)[:2] / cell / 10) + 1) * cell * 10
        self._scene.add_grid(
            "/world/grid",
            width=width,
            height=length,
            cell_size=cell,
            section_size=5 * cell,
            cell_color=(215, 215, 215),
            section_color=(185, 185, 185),
            fade_distance=1000 * extent,
            shadow_opacity=0.0,
            position=self._local(np.array([*centre[:2], floor - 0.01 * cell])),
        )
        if np.isfinite(fence).sum() > np.isfinite(fence[0, 2]):  # a floor alone is the grid
            self._lines("fence", self._local(fence_lines(fence, box)), FAULT_COLOUR, 1.2)
        for number, (kind, middle, size) in enumerate(
            solids_of(scenario.obstacles, floor, box[1, 2])
        ):
            name = f"/world/obstacles/{kind} {number + 1}"
            look = {
                "color": _bytes(OBSTACLE_COLOUR),
                "opacity": 0.6,
                "position": self._local(middle),
            }
            if kind == "cylinder":
                self._scene.add_cylinder(name, size[0] / 2, size[2], radial_segments=16, **look)
            elif kind == "sphere":
                self._scene.add_icosphere(name, size[0] / 2, **look)
            else:
                self._scene.add_box(name, dimensions=tuple(size), **look)

    def _draw_route(self, points: Array) -> None:
        points = self._local(points[np.isfinite(points).all(axis=1)])
        if len(points) > 1:
            along = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
            count = int(np.clip(along[-1] / self._size / 2, 1, _DASHES))
            ends = [np.interp(np.linspace(0, along[-1], 2 * count), along, p) for p in points.T]
            self._lines("route", _rounded(np.transpose(ends).reshape(-1, 2, 3)), _ROLES[0], 1.5)
            self._points("waypoints", points[1:], _ROLES[0], 0.6, "square")

    def _show_edges(self, ends: Array) -> None:
        self._lines("arrows/shafts", ends, _EDGE, 1.0)
        spans = ends[:, 1] - ends[:, 0]
        ahead = spans / np.maximum(np.linalg.norm(spans, axis=1), 1e-9)[:, None]
        middles, length = ends[:, 0] + _ARROW_AT * spans, self._arrow
        heads = np.stack([middles - 0.55 * length * ahead, middles + 0.55 * length * ahead], axis=1)
        look = {"head_length": length, "head_radius": length / 4.5, "shaft_radius": length / 50}
        self._update("arrows/heads", self._scene.add_arrows, _rounded(heads), _bytes(_HEAD), look)

    def _show_trails(self, positions: Array, roles: Array) -> None:
        self._trail.append(positions)
        trail = np.array(self._trail)
        steps = np.stack([trail[:-1], trail[1:]], axis=2)
        moved = np.linalg.norm(np.diff(trail, axis=0), axis=2) > self._size / 30
        colours = np.where(roles[:, None] >= 0, _ROLES[roles], FAULT_COLOUR)[np.nonzero(moved)[1]]
        self._lines("trails", steps[moved], 0.5 + colours[:, None].repeat(2, axis=1) / 2, 2.0)

    def _show_names(self, team: Snapshot, positions: Array) -> None:
        """Those that are named get their height too, and a plumb line to the grid."""
        named = {*watchers_shown(team.order).tolist(), *list(team.faults)[:MAX_NAMED]}
        named = {agent for agent in named if np.isfinite(positions[agent, 0])}
        tops = positions[sorted(named)]
        feet = (tops * [1, 1, 0] + [0, 0, self._floor]).astype(np.float32)
        self._lines("heights", np.stack([tops, feet], axis=1), _PLUMB, 1.0)
        self._points("feet", feet, _PLUMB, 0.5)
        for agent in named - set(self._labels):
            name = team.names[agent]
            self._labels[agent] = self._scene.add_label(
                f"/world/names/{name}", name, anchor="bottom-center"
            )
        for agent, label in self._labels.items():
            label.visible = agent in named
            if agent in named:
                height = round(float(team.positions[agent, 2]), 1) + 0.0
                label.text = f"{team.names[agent]}  {height} m" + ": failed" * (
                    agent in team.faults
                )
                label.position = positions[agent] + [0.0, 0.0, 0.8 * self._size]

    def _points(
        self, name: str, points: Array, colours: Any, size: float, shape: str = "circle"
    ) -> None:
        look = {"point_size": size * self._size / 2, "point_shape": shape, "precision": "float32"}
        self._update(name, self._scene.add_point_cloud, points, _bytes(colours), look)

    def _lines(self, name: str, segments: Array, colours: Any, pixels: float) -> None:
        look = {"thickness": pixels, "thickness_units": "screen"}
        self._update(name, self._scene.add_line_segments, segments, _bytes(colours), look)

    def _update(self, name: str, add: Any, points: Array, colours: Array, look: Any) -> None:
        handle = self._handles.get(name)
        if handle is not None:
            handle.visible = len(points) > 0
        if not len(points):
            return
        # With another count, points and colours must change together.
        if handle is None or handle.points.shape != points.shape:
            self._handles[name] = add(f"/world/{name}", points, colours, **look)
        else:
            handle.points, handle.colors = points, colours


def _rounded(values: Array) -> Array:
    return ((values / _GRAIN).round() * _GRAIN).astype(np.float32)


def _bytes(colours: Any) -> Array:
    return np.round(255 * np.asarray(colours)).astype(np.uint8)
