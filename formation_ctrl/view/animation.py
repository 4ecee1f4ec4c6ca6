"""A run as a short GIF: the team on the left, its shape error on the right."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image

from formation_ctrl.analysis.history import History
from formation_ctrl.analysis.output import replacing
from formation_ctrl.planning.plan import ROLES
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.progress import progress_bar
from formation_ctrl.sim.run import Run
from formation_ctrl.vector import Array
from formation_ctrl.view import charts
from formation_ctrl.view.gif import write_gif
from formation_ctrl.view.page import FONT, INK, Box, Page, check_picture_path
from formation_ctrl.view.palette import FAULT_COLOUR, ROLE_COLOURS, VIEW_COLOUR
from formation_ctrl.view.scene import Scene, scene_legend
from formation_ctrl.view.stage import Stage

MAX_FRAMES = 90

_WIDTH, _HEIGHT, _DPI = 480, 270, 120
_SCENE = Box(2, 22, 290, 232)
_CHART = Box(330, 84, 140, 120)
_CLOSE_UP, _LOW_CHART = Box(300, 142, 176, 112), Box(330, 48, 140, 72)
_FRAME_TIME, _FIRST_HOLD, _LAST_HOLD = 70, 600, 2000  # ms
_RESTING_FRAMES = 10
_AT_REST = 0.01  # of the size of the flight


def check_animation_path(path: Path) -> None:
    """Refuse now a path that `animate_run` would refuse after the flight."""
    check_picture_path(path, [".gif"], "an animation")


def animate_run(run: Run, scenario: Scenario, path: Path, progress: bool = False) -> None:
    """Write a looping GIF of at most `MAX_FRAMES` frames. `progress` shows a bar if it is slow."""
    check_animation_path(path)
    stage = Stage(History(run, scenario), in_print=False)
    samples = frame_samples(stage)
    draw = _painter(stage, samples)
    durations = [_FRAME_TIME] * len(samples)
    durations[0], durations[-1] = _FIRST_HOLD, _LAST_HOLD
    images = map(draw, progress_bar(samples.tolist(), "animating", "frame", progress))
    with replacing(path) as target, open(target, "ab") as file:
        write_gif(file, images, durations, [*ROLE_COLOURS, FAULT_COLOUR, VIEW_COLOUR])


def frame_samples(stage: Stage) -> Array:
    """The samples to show: evenly while the team moves or changes, then quickly to the end."""
    if stage.last < MAX_FRAMES:
        return np.arange(stage.last + 1)
    run = stage.history.run
    positions = run.positions[:, stage.traced]
    still = _AT_REST * np.ptp(stage.corners, axis=0).max()
    moving = np.flatnonzero((np.abs(positions - positions[-1]) > still).any(axis=(1, 2)))
    busy = np.concatenate(
        [[0], moving, *stage.history.changes(), stage.history.fault_samples()]
    ).max()
    rest = max(1.2 * busy, MAX_FRAMES - _RESTING_FRAMES)
    if rest / stage.last > 1 - _RESTING_FRAMES / MAX_FRAMES:
        samples = np.linspace(0, stage.last, MAX_FRAMES)
    else:
        slow = np.linspace(0, rest, MAX_FRAMES - _RESTING_FRAMES, endpoint=False)
        samples = np.append(slow, np.linspace(rest, stage.last, _RESTING_FRAMES))
    return np.unique(samples.round().astype(int))


def _painter(stage: Stage, samples: Array) -> Callable[[int], Image.Image]:
    """Draw what stays once, and return a function that paints a sample over it."""
    history, run = stage.history, stage.history.run
    page = Page(_WIDTH, _HEIGHT, _DPI)
    scenes = [Scene(page, _SCENE, stage)]
    if stage.needs_close_up:
        scenes.append(Scene(page, _CLOSE_UP, stage, samples))
    box = _LOW_CHART if stage.needs_close_up else _CHART
    chart = charts.time_axes(page, box, history, "shape", last=True)
    chart.set_title("Shape error (m)", loc="left", size=FONT, color=INK, pad=5, y=1.0)
    whole = charts.draw_shape_error(chart, history, terse=True)
    whole.set_color("0.78")
    errors = np.asarray(whole.get_ydata())
    (past,) = chart.plot([], [], color=INK, lw=1.1, marker="o", ms=3.5, clip_on=False)
    clock = page.figure.text(0.02, 0.955, "", size=FONT + 1, color=INK)
    roles = np.arange(min(len(run.names), len(ROLES)))
    page.legend(scene_legend(stage, roles) + charts.mark_changes(chart, history))

    moving = [*(artist for scene in scenes for artist in scene.moving), past, clock]
    for scene in scenes:
        scene.show(stage.last)  # names go where they are clear in the end
    for artist in moving:
        artist.set_animated(True)
    page.canvas.draw()
    background = page.canvas.copy_from_bbox(page.figure.bbox)
    decimals = 1 if len(samples) < 2 or np.diff(run.times[samples]).min() > 0.099 else 2

    def paint(sample: int) -> Image.Image:
        for scene in scenes:
            scene.show(sample)
        past.set(data=(run.times[: sample + 1], errors[: sample + 1]), markevery=[sample])
        clock.set_text(f"t = {run.times[sample]:.{decimals}f} s")
        page.canvas.restore_region(background)
        for artist in moving:
            page.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(page.canvas.buffer_rgba())).convert("RGB")

    return paint
