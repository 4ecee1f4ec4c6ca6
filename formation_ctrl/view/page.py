"""The sheet that a picture is drawn on. Lengths are in points, 72 to the inch."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from formation_ctrl.analysis.output import check_writable
from formation_ctrl.errors import InputError

FONT = 8.0
SMALL_FONT = 7.0
INK = "0.12"
MUTED = "0.42"
GRID = "0.88"


class Box(NamedTuple):
    """A rectangle on the page, in points from its lower left corner."""

    left: float
    bottom: float
    width: float
    height: float


class Page:
    """A figure laid out by hand, so that it is the same in every release of Matplotlib."""

    def __init__(self, width: float, height: float, dpi: float) -> None:
        self.width, self.height = width, height
        self.figure = Figure(figsize=(width / 72, height / 72), dpi=dpi, facecolor="white")
        self.canvas = FigureCanvasAgg(self.figure)

    def axes(self, box: Box, label: str) -> Axes:
        """Add transparent axes that fill `box`."""
        left, bottom, width, height = box
        rect = left / self.width, bottom / self.height, width / self.width, height / self.height
        return self.figure.add_axes(rect, label=label, facecolor="none")

    def legend(self, handles: Sequence[Artist]) -> None:
        """One row along the bottom, or two if there are many entries."""
        self.figure.legend(
            handles=handles,
            loc="lower center",
            ncol=len(handles) if len(handles) <= 7 else (len(handles) + 1) // 2,
            fontsize=SMALL_FONT,
            labelcolor=INK,
            frameon=False,
            borderaxespad=0.1,
            columnspacing=1.5,
            handlelength=1.3,
            handletextpad=0.4,
        )


def check_picture_path(path: Path, suffixes: Sequence[str], kind: str) -> None:
    """Raise `InputError` unless `path` can be written and has one of `suffixes`."""
    if path.suffix.lower() not in suffixes:
        *others, last = suffixes
        choices = f"{', '.join(others)} or {last}" if others else last
        raise InputError(f"{path}: the name of {kind} gives its format; end it in {choices}")
    check_writable(path)
