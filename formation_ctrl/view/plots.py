"""One figure that sums up a run, as wide as a two-column page."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from formation_ctrl.analysis.history import History
from formation_ctrl.analysis.output import replacing
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.progress import progress_bar
from formation_ctrl.sim.run import Run
from formation_ctrl.view import charts
from formation_ctrl.view.page import FONT, INK, Box, Page, check_picture_path
from formation_ctrl.view.scene import Scene, scene_legend
from formation_ctrl.view.stage import Stage
from formation_ctrl.view.vehicle_plot import vehicle_figure

_WIDTH, _HEIGHT, _DPI = 516, 310, 300
_SCENE = Box(2, 24, 282, 268)
_FAR_SCENE, _CLOSE_UP = Box(2, 137, 282, 155), Box(2, 22, 282, 104)
_CHARTS = [Box(328, bottom, 180, 62) for bottom in (230, 135, 52)]
# Without a date, the same run gives the same file.
_METADATA = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def check_plot_path(path: Path) -> None:
    """Refuse now a path that `plot_run` would refuse after the flight."""
    check_picture_path(path, list(_METADATA), "a plot")


def plot_run(
    run: Run, scenario: Scenario, path: Path, progress: bool = False, agent: int | None = None
) -> None:
    """Draw the paths, the final graph and the errors, as PNG, PDF or SVG by the suffix.

    With an `agent`, draw that vehicle instead. `progress` shows a bar if it is slow.
    """
    check_plot_path(path)
    suffix = path.suffix.lower()

    def save() -> None:
        figure = (
            run_figure(run, scenario) if agent is None else vehicle_figure(run, scenario, agent)
        )
        with replacing(path) as target, open(target, "ab") as file:
            figure.savefig(file, format=suffix[1:], dpi=_DPI, metadata=_METADATA[suffix])

    # The run keeps both curves, which for a large team are much of the work.
    stages: list[Callable[[], object]] = [lambda: run.closest, lambda: run.errors, save]
    for stage in progress_bar(range(len(stages)), "drawing", "stage", progress):
        stages[stage]()


def run_figure(run: Run, scenario: Scenario) -> Figure:
    """The figure that `plot_run` saves."""
    page, history = Page(_WIDTH, _HEIGHT, _DPI), History(run, scenario)
    stage = Stage(history, in_print=True)
    panels = _draw_scenes(page, stage)

    shape, projections, closest = (
        charts.time_axes(page, box, history, label, last=label == "closest")
        for box, label in zip(_CHARTS, ("shape", "projections", "closest"), strict=True)
    )
    charts.draw_shape_error(shape, history)
    charts.draw_projection_errors(projections, history)
    charts.draw_closest(closest, history)
    # The paper's axes are not unit vectors, so its errors mix powers of the metre.
    unit = "paper's units" if scenario.settings.law == "paper" else "m"
    some = f" of {charts.MAX_PROJECTED:,}" if len(run.names) > charts.MAX_PROJECTED else ""
    outcome = "not formed" if run.time_to_form is None else f"formed at {run.time_to_form:.1f} s"
    for axes, title, label in (
        (shape, "Shape error" if scenario.mission else f"Shape error: {outcome}", "RMS (m)"),
        (projections, "Projection errors, in the neighbours' axes", f"RMS{some} ({unit})"),
        (closest, "Closest approach", "distance (m)"),
    ):
        axes.set_ylabel(label, size=FONT, color=INK)
        axes.yaxis.set_label_coords(-0.18, 0.5)
        panels.append((axes, title))

    for letter, (axes, title) in zip("abcde", panels, strict=False):
        pad = 14 if axes is projections else 5  # above its legend
        axes.set_title(f"({letter}) {title}", loc="left", size=FONT, color=INK, pad=pad, y=1.0)
    page.legend(
        scene_legend(stage, history.roles(stage.last)) + charts.mark_changes(shape, history)
    )
    return page.figure


def _draw_scenes(page: Page, stage: Stage) -> list[tuple[Axes, str]]:
    count, traced = len(stage.history.run.names), len(stage.traced)
    some = f" ({traced} of {count:,} agents traced)" if traced < count else ""
    if stage.needs_close_up:
        graph = "Final graph" + (", face on" if stage.face_on else "")
        scenes = [
            (Scene(page, _FAR_SCENE, stage), "Paths" + some),
            (Scene(page, _CLOSE_UP, stage, np.array([stage.last])), graph),
        ]
    else:
        scenes = [(Scene(page, _SCENE, stage), "Paths and final graph" + some)]
    for scene, _ in scenes:
        scene.show(stage.last)
    return [(scene.axes, title) for scene, title in scenes]
