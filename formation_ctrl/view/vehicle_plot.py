"""One figure of one vehicle: what it was told, what it did, and what went wrong."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from formation_ctrl.analysis.history import History
from formation_ctrl.control.command_log import ASKED, SENT, STATE, State
from formation_ctrl.fit import best_fit
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.run import Run
from formation_ctrl.vector import Array
from formation_ctrl.view import charts
from formation_ctrl.view.page import FONT, INK, MUTED, SMALL_FONT, Box, Page
from formation_ctrl.view.palette import FAULT_COLOUR, ROLE_COLOURS

_WIDTH, _DPI = 516, 300
_LEFT, _ROW, _GAP, _LINE, _FOOT = 46, 58, 16, 9, 50  # points
_FITS = 1500  # samples at most, for which the shape is fitted to the team
_FAULTS = 6  # that are spelt out
_SMOOTHING = 0.3  # s over which velocities are averaged, since positions are noisy
_VELOCITIES: dict[str, dict[str, Any]] = {
    "asked": {"color": ROLE_COLOURS[1], "lw": 1.6},
    "sent": {"color": ROLE_COLOURS[3], "lw": 0.8, "ls": (0, (3, 1))},
    "flown": {"color": INK, "lw": 0.8},
}
_BANDS = {
    "its guard stepped in": ((State.GUARDED,), "#bfe3d0"),
    "told to stop": ((State.STOPPED,), "#f6e3a1"),
    "taking off or landing": ((State.TAKING_OFF, State.LANDING), "#dce8f5"),
    "on the ground, or released": ((State.GROUND, State.RELEASED), "0.9"),
}
_FAILED = "#f3c9ce"


def vehicle_figure(run: Run, scenario: Scenario, agent: int) -> Figure:
    """Its distance from its place, its height, and its velocities, over its states and faults."""
    history, name, notes = History(run, scenario), run.names[agent], _notes(run, agent)
    titles = [f"{name}: distance from its place in the shape", "Height"]
    titles += [f"Velocity along {axis}" for axis in "xyz"]
    foot = _FOOT + _LINE * len(notes)
    page = Page(_WIDTH, foot + len(titles) * (_ROW + _GAP), _DPI)
    panels = []
    for row, title in enumerate(titles):
        bottom = foot + (len(titles) - 1 - row) * (_ROW + _GAP)
        box = Box(_LEFT, bottom, _WIDTH - _LEFT - 10, _ROW)
        axes = charts.time_axes(page, box, history, title, last=title == titles[-1])
        axes.set_title(title, loc="left", size=FONT, color=INK, pad=3, y=1.0)
        axes.set_ylabel("m" if row < 2 else "m/s", size=FONT, color=INK)
        axes.yaxis.set_label_coords(-0.07, 0.5)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        panels.append(axes)

    panels[0].plot(*own_errors(history, agent), color=INK, lw=1.0, gid="error")
    panels[0].set_ylim(bottom=0)
    panels[1].plot(run.times, run.positions[:, agent, 2], color=INK, lw=1.0, gid="height")
    handles = _draw_velocities(panels[2:], run, agent) + _draw_bands(panels, run, agent)
    page.legend(handles + charts.mark_changes(panels[0], history))
    for row, (text, colour) in enumerate(reversed(notes)):
        place = _LEFT / _WIDTH, (_FOOT - 26 + _LINE * row) / page.height
        page.figure.text(*place, text.replace("$", r"\$"), size=SMALL_FONT, color=colour)
    return page.figure


def own_errors(history: History, agent: int) -> tuple[Array, Array]:
    """Times, and the metres from a vehicle to its place in the copy that fits the team best."""
    run = history.run
    samples = np.unique(np.linspace(0, len(run.times) - 1, _FITS).round().astype(int))
    errors = np.full(len(samples), np.nan)
    for at, sample in enumerate(samples.tolist()):
        if history.flying[sample].sum() > 1:
            points = history.plans[int(history.phase_of(sample))].points
            places = best_fit(points, history.flying_positions(sample), run.orientation)
            errors[at] = np.linalg.norm(places[agent] - run.positions[sample, agent])
    return run.times[samples], errors


def _draw_velocities(panels: list[Axes], run: Run, agent: int) -> list[Artist]:
    """All three are averaged alike, so that they can be compared."""
    steps = np.diff(run.times)
    velocities = {"flown": np.diff(run.positions[:, agent], axis=0) / steps[:, None]}
    if run.commands is not None:
        told = run.commands[1:, agent]
        velocities = {"asked": told[:, ASKED], "sent": told[:, SENT], **velocities}
    if len(steps):
        count = int(np.clip(round(_SMOOTHING / np.median(steps)), 1, len(steps)))
        times = (run.times[count:] + run.times[:-count]) / 2
        spans = run.times[count:] - run.times[:-count]
        for label, values in velocities.items():
            for axes, part in zip(panels, values.T, strict=True):
                means = np.convolve(part * steps, np.ones(count), "valid") / spans
                axes.plot(times, means, gid=label, zorder=3, **_VELOCITIES[label])
    most = max(0.1, *(abs(limit) for axes in panels for limit in axes.get_ylim()))
    for axes in panels:
        axes.set_ylim(-most, most)
    return [Line2D([], [], label=label, **_VELOCITIES[label]) for label in velocities]


def _draw_bands(panels: list[Axes], run: Run, agent: int) -> list[Artist]:
    bands = {}
    if run.commands is not None:
        states = run.commands[1:, agent, STATE]
        bands = {label: (np.isin(states, some), colour) for label, (some, colour) in _BANDS.items()}
    failed = run.failed[:-1, agent]
    bands = {label: (flags & ~failed, colour) for label, (flags, colour) in bands.items()}
    handles: list[Artist] = []
    for label, (flags, colour) in {**bands, "failed": (failed, _FAILED)}.items():
        ends = run.times[np.flatnonzero(np.diff(np.pad(flags, 1)))].reshape(-1, 2)
        if len(ends):
            handles.append(Patch(color=colour, label=label))
            spans = [(begin, end - begin) for begin, end in ends]
            for axes in panels:
                look: dict[str, Any] = {"facecolors": colour, "zorder": 0, "gid": label}
                axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **look)
    return handles


def _notes(run: Run, agent: int) -> list[tuple[str, object]]:
    """The lines under the charts, each with its colour."""
    faults = [f"{f.time:.1f} s: {f.text or 'it is back'}" for f in run.faults if f.agent == agent]
    faults[_FAULTS:] = [f"and {len(faults) - _FAULTS} more"] * (len(faults) > _FAULTS)
    notes: list[tuple[str, object]] = [
        (line, FAULT_COLOUR) for text in faults for line in textwrap.wrap(text, 120, max_lines=3)
    ]
    if run.commands is None:
        notes.append(("This run holds no commands, so only what it flew is drawn.", MUTED))
    return notes
