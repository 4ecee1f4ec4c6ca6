"""The team in space at one moment: agents, names, the graph or the shape, and the paths so far."""

import textwrap

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from formation_ctrl.analysis.history import FAILED, LOST
from formation_ctrl.planning.plan import ROLES
from formation_ctrl.vector import Array
from formation_ctrl.view import arrows
from formation_ctrl.view.backdrop import draw_surroundings
from formation_ctrl.view.camera import Camera, draw_box
from formation_ctrl.view.labels import place_labels
from formation_ctrl.view.outline import outline
from formation_ctrl.view.page import INK, MUTED, SMALL_FONT, Box, Page
from formation_ctrl.view.palette import FAULT_COLOUR, OBSTACLE_COLOUR, ROLE_COLOURS, VIEW_COLOUR
from formation_ctrl.view.stage import MAX_TRACED, SMALL_TEAM, Stage
from formation_ctrl.view.surroundings import view_lines
from formation_ctrl.view.thinning import MAX_NAMED, spacing_of

_MAX_PATH_POINTS = 1000
_GREY = (0.5, 0.5, 0.5)
_COLOURS = np.array([*ROLE_COLOURS, FAULT_COLOUR, _GREY])  # the last two are for FAILED and LOST
_MARKERS = (("*", 1.75), ("s", 0.92), ("^", 1.15), ("o", 1.0))  # roles differ in grey print too
_EDGE = "0.25"
_NEARLY = 0.25  # of its length, within which a line of the shape is drawn
_LONGEST_NAME = 14
_TOLD = 3  # faults that are spelled out
_FAILED = {"marker": "D", "mfc": FAULT_COLOUR, "mec": "white", "mew": 0.5}


def scene_legend(stage: Stage, roles: Array) -> list[Artist]:
    """Return legend entries for `roles`, and for the other marks in this run's scenes."""
    run, shown = stage.history.run, len(stage.watchers)
    entries: list[Artist] = [
        _dots(role, 5.0, label=name) for role, name in enumerate(ROLES) if role in roles
    ]
    some = f" ({shown} of {len(run.names):,} shown)" if shown < len(run.names) else ""
    arrow = {"marker": r"$\rightarrow$", "ms": 9, "mew": 0, "color": _EDGE}
    entries.append(_starts(3.2, label="start"))
    if stage.in_print:
        entries.append(_line(label="watches" + some, **arrow))
    if run.faults:
        entries.append(_line(label="out of the team", ms=4.5, **_FAILED))
    if run.headings is not None:
        entries.append(_line(label="camera's view", marker="<", mfc="none", mec=VIEW_COLOUR))
    if len(stage.history.scenario.obstacles):
        entries.append(_line(label="obstacle", marker="s", ms=4.5, color=OBSTACLE_COLOUR))
    if len(stage.fence_lines):
        entries.append(_line(label="fence or floor", ls=(0, (4, 2)), lw=0.7, color=FAULT_COLOUR))
    return entries


class Scene:
    """Artists that `show` moves to a sample. A close-up follows the team, and has no paths.

    `close_up_at` makes it one, and gives the samples at which the team must fit in.
    """

    def __init__(
        self, page: Page, box: Box, stage: Stage, close_up_at: Array | None = None
    ) -> None:
        self._stage, self._run = stage, stage.history.run
        self._follows = close_up_at is not None
        self.axes = axes = page.axes(box, "close-up" if self._follows else "scene")
        axes.set(xlim=(0, box.width), ylim=(0, box.height))
        axes.set_axis_off()
        self._size = np.array([box.width, box.height])
        if close_up_at is None:
            margin = np.array([32.0, 26.0 if stage.from_above else 16.0])
            room = self._size - margin - [6.0 if stage.from_above else 16.0, 2.0]
            self.camera = Camera(stage.view, stage.corners, margin, room)
            draw_box(axes, self.camera, stage.corners, stage.from_above)
            draw_surroundings(axes, self.camera, stage)
        else:
            team = self._run.positions[close_up_at] - stage.centres[close_up_at, None]
            team = team[stage.history.flying[close_up_at]]
            self.camera = Camera(
                stage.close_view, team, np.array([22.0, 12.0]), self._size - [44, 24]
            )
            self._draw_scale_bar()

        count = len(self._run.names)
        self._far_off = stage.needs_close_up and not self._follows
        crowding = min(1.0, (12 / count) ** 0.3)
        self._dot = max(6.5 * crowding * (0.65 if self._far_off else 1.0), 1.0)
        self._path_samples = _path_samples(self._run.positions[:, stage.traced])
        few = min(1.0, (8 / len(stage.traced)) ** 0.4)
        self._paths = LineCollection([], lw=0.9 * few, alpha=0.3 + 0.3 * few, zorder=2, gid="paths")
        sparse = min(1.0, (8 / len(stage.watchers)) ** 0.4)
        self._edges = LineCollection([], colors=_EDGE, lw=0.65 * sparse**1.3, zorder=4, gid="edges")
        self._arrows = PolyCollection([], fc=_EDGE, lw=0, zorder=4, gid="arrows")
        self._edges.set_alpha(0.9 * sparse**1.3)
        self._arrows.set_alpha(0.9 * sparse**0.5)
        self._arrow = 5.5 * sparse**0.6 * (0.6 if self._far_off else 1.0)
        self._starts = _starts(3.2 * few**0.5, zorder=3, gid="starts")
        self._lost = _line(marker="x", ms=max(0.8 * self._dot, 3), color=INK, zorder=5, gid="lost")
        self._failed = _line(ms=max(0.9 * self._dot, 4), zorder=8.5, gid="failed", **_FAILED)
        self._views = LineCollection([], colors=[VIEW_COLOUR], lw=0.5, zorder=3.8, gid="views")
        self._spacing = spacing_of(stage.history.plans[0].points)
        self._faults = axes.text(2, box.height - 2, "", va="top", gid="faults", zorder=10)
        self._faults.set(size=SMALL_FONT, color=FAULT_COLOUR, visible=not self._follows)
        self._faults.set_bbox({"fc": "white", "alpha": 0.8, "lw": 0, "pad": 0.5})
        self._agents = [
            _dots(
                role,
                max(self._dot, 5.0) if role < 3 and count > MAX_TRACED else self._dot,
                gid=name,
            )
            for role, name in enumerate(ROLES)
        ]
        if count > MAX_TRACED:
            self._agents[-1].set_zorder(3.5)  # or the crowd would hide every edge
        for collection in (self._paths, self._edges, self._arrows, self._views):
            axes.add_collection(collection).set_clip_on(False)
        for line in (self._starts, self._lost, self._failed, *self._agents):
            axes.add_line(line)
        # Of a larger team, those are named whose arrows are drawn, or else the leader.
        failed = sorted({fault.agent for fault in self._run.faults})[:_TOLD]
        key = (
            stage.watchers
            if count > MAX_NAMED and stage.in_print
            else stage.history.plans[-1].order[:1]
        )
        self._named = np.arange(count) if stage.named else np.union1d(key, failed).astype(int)
        if self._far_off:
            self._named = np.array(failed, dtype=int)
        named = [self._run.names[agent] for agent in self._named]
        self._names = [
            axes.text(0, 0, _short(name), size=SMALL_FONT, color=INK, ha="center", va="center")
            for name in named
        ]
        for text in self._names:
            text.set(zorder=9, bbox={"fc": "white", "alpha": 0.65, "lw": 0, "pad": 0.4})
        self._name_offsets: Array | None = None

    @property
    def moving(self) -> list[Artist]:
        """What `show` changes, from back to front."""
        lines = (self._paths, self._edges, self._arrows, self._starts, self._lost)
        marks = (self._views, self._failed, self._faults)
        return sorted([*lines, *marks, *self._agents, *self._names], key=Artist.get_zorder)

    def show(self, sample: int) -> None:
        """Move to a sample. Names keep the side of the first call, so that they do not flicker."""
        stage, history = self._stage, self._stage.history
        roles, so_far = history.roles(sample), history.present[: sample + 1]
        positions = self._run.positions[sample].copy()
        lost = np.flatnonzero(roles == LOST)
        if self._follows:
            positions -= stage.centres[sample]
        else:
            positions[lost] = self._run.positions[sample - so_far[::-1, lost].argmax(axis=0), lost]
            self._show_paths(sample, roles)
        spots = self.camera.project(positions)
        far_first = np.argsort(positions @ self.camera.view[2])
        for role, dots in enumerate(self._agents):
            dots.set_data(*spots[far_first[roles[far_first] == role]].T)
        if self._follows:  # one that has fallen behind is outside the close-up
            spots[(roles < 0) & ((spots < 0) | (spots > self._size)).any(axis=1)] = np.nan
        self._lost.set_data(*spots[lost].T)
        self._failed.set_data(*spots[roles == FAILED].T)
        self._show_faults(sample)
        if self._run.headings is not None and not self._far_off:
            some = stage.watchers[roles[stage.watchers] >= 0]
            sensor, headings = history.scenario.sensor, self._run.headings[sample, some]
            lines = view_lines(positions[some], headings, sensor, self._spacing)
            self._views.set_segments(list(self.camera.project(lines)))

        shafts = (self._show_graph if stage.in_print else self._show_outline)(sample, spots, roles)
        if self._names:
            self._show_names(spots[self._named], shafts)

    def _show_outline(self, sample: int, spots: Array, roles: Array) -> Array:
        """Moving arrows would hide the shape. Each line shows once both its ends are in place."""
        history = self._stage.history
        points = history.plans[int(history.phase_of(sample))].points
        edges = outline(np.where(roles[:, None] >= 0, points, np.nan))
        flown, planned = (
            np.linalg.norm(each[edges[:, 0]] - each[edges[:, 1]], axis=1)
            for each in (self._run.positions[sample], points)
        )
        edges = edges[np.abs(flown - planned) <= _NEARLY * planned]
        shafts = arrows.shafts(spots[edges], np.zeros(len(edges), dtype=bool))
        self._edges.set_segments(list(shafts))
        return shafts

    def _show_graph(self, sample: int, spots: Array, roles: Array) -> Array:
        stage, history = self._stage, self._stage.history
        edges = history.edges(sample)
        edges = edges[np.isin(edges[:, 0], stage.watchers) & (roles[edges[:, 1]] >= 0)]
        if self._far_off and len(roles) > SMALL_TEAM:
            edges = edges[:0]  # they would be a blot here, and the close-up has them
        bent = np.zeros(len(edges), dtype=bool)
        if len(roles) <= MAX_NAMED and not self._far_off:
            # Judged where the phase ends, or edges would flick whenever someone flew past.
            settled = self._run.positions[history.end_of_phase(sample)]
            bent = arrows.passes_a_point(self.camera.project(settled), edges)
        shafts = arrows.shafts(spots[edges], bent)
        self._edges.set_segments(list(shafts))
        self._arrows.set_verts(list(arrows.heads(spots[edges], bent, self._arrow)))
        return shafts

    def _show_faults(self, sample: int) -> None:
        faults = self._stage.history.faults(sample)
        letters = int(self._size[0] / (0.56 * SMALL_FONT))
        lines = [
            textwrap.fill(f"{self._run.names[agent]} failed: {text}", letters, max_lines=2)
            for agent, text in list(faults.items())[:_TOLD]
        ]
        lines += [f"and {len(faults) - _TOLD:,} more"] * (len(faults) > _TOLD)
        self._faults.set_text("\n".join(lines).replace("$", r"\$"))

    def _show_paths(self, sample: int, roles: Array) -> None:
        traced, positions = self._stage.traced, self._run.positions
        samples = np.append(self._path_samples[self._path_samples < sample], sample)
        paths = self.camera.project(positions[np.ix_(samples, traced)])
        self._paths.set_segments(list(paths.swapaxes(0, 1)))
        self._paths.set_color(_COLOURS[roles[traced]].tolist())
        first = self._stage.history.present[: sample + 1, traced].argmax(axis=0)
        self._starts.set_data(*self.camera.project(positions[first, traced]).T)

    def _show_names(self, spots: Array, shafts: Array) -> None:
        if self._name_offsets is None:
            lengths = np.array([len(text.get_text()) for text in self._names])
            halves = np.column_stack([0.31 * lengths, np.full(len(lengths), 0.5)]) * SMALL_FONT
            self._name_offsets = place_labels(spots, halves, 0.6 * self._dot, shafts, self._size)
        for text, spot in zip(self._names, spots + self._name_offsets, strict=True):
            text.set(visible=bool(np.isfinite(spot).all()), position=np.nan_to_num(spot))

    def _draw_scale_bar(self) -> None:
        shortest = 0.05 * self._size[0] / self.camera.scale
        metres = np.diff(MaxNLocator(2, steps=[1, 2, 5, 10]).tick_values(0, 2 * shortest))[0]
        end = 4 + metres * self.camera.scale
        self.axes.plot([4, end], [3, 3], color=MUTED, lw=0.8, marker="|", ms=3, mew=0.8)
        self.axes.text((4 + end) / 2, 6, f"{metres:g} m", size=SMALL_FONT, color=INK, ha="center")


def _line(**style: object) -> Line2D:
    line = Line2D([], [], linestyle="none", markeredgewidth=1.0)
    line.set(**style)
    return line


def _dots(role: int, size: float, **style: object) -> Line2D:
    marker, factor = _MARKERS[role]
    rim = min(0.5, size / 12)
    look = {"mfc": ROLE_COLOURS[role], "mec": "white", "mew": rim, "zorder": 8 - role}
    return _line(marker=marker, ms=size * factor, **look, **style)


def _starts(size: float, **style: object) -> Line2D:
    return _line(marker="o", ms=size, mfc="white", mec=_GREY, mew=0.6, **style)


def _short(name: str) -> str:
    """Long names tend to differ at their end."""
    return name if len(name) <= _LONGEST_NAME else f"{name[:5]}…{name[6 - _LONGEST_NAME :]}"


def _path_samples(positions: Array) -> Array:
    """Enough samples to draw the paths: spread over time, and over the distance flown."""
    if len(positions) <= _MAX_PATH_POINTS:
        return np.arange(len(positions))
    steps = np.nan_to_num(np.linalg.norm(np.diff(positions, axis=0), axis=2)).max(axis=1)
    flown, shares = np.append(0, steps.cumsum()), np.linspace(0, 1, _MAX_PATH_POINTS // 2)
    by_time = (shares * len(steps)).round().astype(int)
    return np.union1d(by_time, flown.searchsorted(shares * flown[-1]))
