"""Curves over time."""

from math import ceil, floor, log10

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from formation_ctrl.analysis.history import History
from formation_ctrl.analysis.projections import projection_errors
from formation_ctrl.vector import Array
from formation_ctrl.view.page import FONT, GRID, INK, MUTED, SMALL_FONT, Box, Page
from formation_ctrl.view.palette import FAULT_COLOUR

MAX_PROJECTED = 1000  # agents, picked at random, whose projection errors speak for a larger team
LEAST_ERROR = 1e-6  # what a saved run resolves; smaller errors are drawn at this height

_BUDGET = 200_000  # samples × agents whose projection errors are computed
_LEAST_SAMPLES = 100
# Not the colours of the roles, which mean something else on the same page.
_PROJECTIONS = (
    ("zeta", "along", "#332288", "-"),
    ("varphi", "across", "#cc6677", (0, (4, 1.2))),
    ("vartheta", "out of plane", "#999933", (0, (1.2, 1))),
)
_CHANGES = {
    "switch": ("shape changed", "D", 3.4),
    "loss": ("agent lost", "x", 4.2),
    "fault": ("vehicle failed", "v", 3.8),
    "rejoin": ("agent back", "+", 5.2),
}


def time_axes(page: Page, box: Box, history: History, label: str, *, last: bool) -> Axes:
    """Empty axes with a line at each change of the team. The `last` of a column names the times."""
    axes, times = page.axes(box, label), history.run.times
    axes.set_xlim((times[0], times[-1]) if len(times) > 1 else (times[0] - 1, times[0] + 1))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.tick_params(labelsize=SMALL_FONT, length=2.5, width=0.6, pad=2, labelbottom=last)
    axes.tick_params(color=MUTED, labelcolor=INK)
    axes.grid(True, color=GRID, lw=0.4)
    axes.set_axisbelow(True)
    for side, spine in axes.spines.items():
        spine.set(visible=side in ("left", "bottom"), lw=0.6, color=MUTED)
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_offset_text().set(size=SMALL_FONT, visible=last)
    if last:
        axes.set_xlabel("time (s)", size=FONT, color=INK, labelpad=2)
    at = times[np.unique(np.concatenate(list(_changes(history).values())))]
    full_height = axes.get_xaxis_transform()
    axes.vlines(at, 0, 0.98, transform=full_height, colors=MUTED, lw=0.5, ls=":", gid="changes")
    return axes


def mark_changes(axes: Axes, history: History) -> list[Artist]:
    """Put a symbol above each change, and return one legend entry for each kind that occurs."""
    handles: list[Artist] = []
    for kind, samples in _changes(history).items():
        if len(samples):
            label, marker, size = _CHANGES[kind]
            marks = Line2D(
                history.run.times[samples], np.full(len(samples), 0.98), ls="none", gid=kind
            )
            marks.set(marker=marker, ms=size, mew=0.9, color=INK, label=label, clip_on=False)
            marks.set_transform(axes.get_xaxis_transform())
            handles.append(axes.add_line(marks))
    return handles


def _changes(history: History) -> dict[str, Array]:
    return {**history.changes()._asdict(), "fault": history.fault_samples()}


def draw_shape_error(axes: Axes, history: History, *, terse: bool = False) -> Line2D:
    """Plot the shape error in metres, with the tolerance. `terse` leaves out its value."""
    run = history.run
    least = min(LEAST_ERROR, 10.0 ** floor(log10(run.tolerance) - 1))
    curve = _curve(axes, run.times, np.maximum(run.errors, least), color=INK, gid="shape error")
    _log_scale(axes, np.append(run.errors, run.tolerance), least)
    _draw_limit(axes, run.tolerance, "tolerance", curve, terse)
    return curve


def draw_projection_errors(axes: Axes, history: History) -> None:
    """Plot the errors that the law acts on, one for each axis of a follower's basis."""
    run, count = history.run, len(history.run.times)
    team = len(run.names)
    agents = np.sort(np.random.default_rng(0).permutation(team)[:MAX_PROJECTED])
    wanted = min(count, max(_BUDGET // len(agents), _LEAST_SAMPLES))
    samples = np.linspace(0, count - 1, wanted).round().astype(int)
    # In the plane there is no ϑ.
    errors = projection_errors(history, samples, agents)[:, : history.scenario.shape.dimensions]
    for values, (name, words, colour, dashes) in zip(errors.T, _PROJECTIONS, strict=False):
        look = {
            "color": colour,
            "ls": dashes,
            "label": rf"$\tilde{{\{name}}}$ {words}",
            "gid": name,
        }
        _curve(axes, run.times[samples], np.maximum(values, LEAST_ERROR), **look)
    _log_scale(axes, errors, LEAST_ERROR)
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncol=3,
        fontsize=SMALL_FONT,
        labelcolor=INK,
        frameon=False,
        borderpad=0,
        borderaxespad=0.15,
        columnspacing=1.0,
        handlelength=1.3,
        handletextpad=0.25,
    )


def draw_closest(axes: Axes, history: History) -> None:
    """Plot the least distance between two agents in metres, with the separation."""
    run, separation = history.run, history.scenario.safety.separation
    curve = _curve(axes, run.times, run.closest, color=INK, gid="closest")
    axes.set_ylim(0, 1.15 * (np.nanmax(np.append(run.closest, separation)) or 1.0))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    if separation > 0:
        _draw_limit(axes, separation, "separation", curve)


def _curve(axes: Axes, times: Array, values: Array, **style: object) -> Line2D:
    (line,) = axes.plot(times, values, lw=1.0, zorder=3)
    # A sample without neighbours has no line to show it.
    finite = np.pad(np.isfinite(values), 1)
    alone = np.flatnonzero(finite[1:-1] & ~finite[:-2] & ~finite[2:])
    if len(alone):
        line.set(marker="o", ms=3, mew=0, markevery=alone.tolist())
    line.set(**style)
    return line


def _log_scale(axes: Axes, values: Array, least: float) -> None:
    """Whole decades around `values`, down to `least` at most."""
    values = values[np.isfinite(values)]
    smallest, largest = (values.min(), values.max()) if len(values) else (0.1, 1.0)
    low = floor(log10(max(smallest, least)) + 1e-9)
    high = max(ceil(log10(max(largest, least))), low + 2)
    margin = 0.04 * (high - low)
    axes.set_yscale("log")
    axes.set_ylim(10.0 ** (low - margin), 10.0 ** (high + margin))
    powers = range(low, high + 1, ceil((high - low) / 4))
    labels = [f"$10^{{{power}}}$" for power in powers]
    if smallest < least:
        labels[0] = rf"${{\leq}}10^{{{low}}}$"
    axes.set_yticks([10.0**power for power in powers], labels)
    axes.yaxis.set_minor_locator(NullLocator())


def _draw_limit(axes: Axes, value: float, name: str, curve: Line2D, terse: bool = False) -> None:
    """A dashed level, named where `curve` leaves the most room."""
    axes.axhline(value, color=FAULT_COLOUR, lw=0.7, ls=(0, (4, 2)), zorder=2.5, gid=name)
    to_unit = axes.transData + axes.transAxes.inverted()
    level = to_unit.transform([0, value])[1]
    x = np.linspace(0, 1, 400)
    y = np.interp(x, *to_unit.transform(np.asarray(curve.get_xydata())).T)
    label = name if terse else f"{name} {value:g} m"
    pixels = np.array([0.57 * len(label), 1.6]) * SMALL_FONT * axes.figure.dpi / 72
    width, height = pixels / axes.bbox.size

    def cost(corner: tuple[float, float]) -> float:
        left, bottom = corner
        # A step of the curve may pass right through, between two samples.
        inside = (np.maximum(y[:-1], y[1:]) >= bottom) & (
            np.minimum(y[:-1], y[1:]) <= bottom + height
        )
        covered = inside & (x[1:] >= left) & (x[1:] <= left + width)
        return np.inf if not 0 <= bottom <= 1 - height / 2 else float(covered.sum())

    lefts = np.linspace(1 - width, 0.02, 12)
    left, bottom = min(((a, b) for a in lefts for b in (level, level - height)), key=cost)
    text = axes.text(left + width, bottom + height / 2, label, size=SMALL_FONT)
    text.set(color=FAULT_COLOUR, ha="right", va="center", transform=axes.transAxes, zorder=2.4)
    text.set_bbox({"fc": "white", "lw": 0, "pad": 0.5})
