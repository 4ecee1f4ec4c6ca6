"""Writing saved runs: CSV with the columns t,agent,x,y,z, in seconds and metres.

docs/record.md describes the optional columns that follow.
"""

import re
from collections import deque
from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from formation_ctrl.analysis.output import replacing
from formation_ctrl.control.command_log import COLUMNS, STATE, State
from formation_ctrl.sim.run import Fault, Phase
from formation_ctrl.vector import Array

HEADER = "t,agent,x,y,z"
POST_COLUMNS = ("place_x", "place_y", "place_z", "neighbors")
HEADING = "camera_heading"

# By state, and last for a vehicle whose commands are not known.
_COMMAND_CELLS = [",%.4f" * STATE + f",{state.name.lower()}\n" for state in State]
_COMMAND_CELLS.append("," * len(COLUMNS) + "\n")


class RunText:
    """Turns the samples of a run into rows, one sample at a time. The flags choose the columns."""

    def __init__(
        self, names: Sequence[str], *, posts: bool, faults: bool, headings: bool, commands: bool
    ) -> None:
        optional = [*POST_COLUMNS * posts, *["fault"] * faults, *[HEADING] * headings]
        self.header = ",".join([HEADER, *optional, *COLUMNS * commands]) + "\n"
        self._names, self._no_post = names, ",,,," * posts
        self._starts = [f",{_cell(name)},%.6f,%.6f,%.6f" for name in names]
        self._last = ",%.4f" * headings + "\n" * (not commands)
        self._ends = ["," * faults + self._last] * len(names)
        self._plain = [start + self._no_post + self._ends[0] for start in self._starts]
        self._written: dict[int, str] = {}
        self._due: dict[int, str] = {}  # a lost agent's change waits for its next row

    def set_phase(self, phase: Phase) -> None:
        """Give the places and the graph of the samples to come."""
        posts = enumerate(_post_cells(phase, self._names))
        self._due = {agent: cells for agent, cells in posts if cells != self._written.get(agent)}

    def set_fault(self, agent: int, text: str) -> None:
        """Say what is wrong with a vehicle in the samples to come; empty once it is back."""
        self._ends[agent] = f",{_cell(text)}{self._last}"
        self._plain[agent] = self._starts[agent] + self._no_post + self._ends[agent]

    def rows(
        self, time: float, positions: Array, headings: Array | None, commands: Array | None
    ) -> str:
        """One sample. An agent whose position is not finite has no row."""
        present, formats = np.asarray(np.isfinite(positions).all(axis=1)), self._plain.copy()
        for agent in [agent for agent in self._due if present[agent]]:
            self._written[agent] = self._due.pop(agent)
            formats[agent] = f"{self._starts[agent]},{self._written[agent]}{self._ends[agent]}"
        table = positions if headings is None else np.column_stack([positions, headings])
        if commands is None:
            values = table[present].ravel()
        else:
            known = np.isfinite(commands).all(axis=1)
            states = np.where(known, commands[:, STATE], -1).astype(int).tolist()
            formats = [row + _COMMAND_CELLS[s] for row, s in zip(formats, states, strict=True)]
            table = np.column_stack([table, commands[:, :STATE].round(4)])
            filled = present[:, None].repeat(table.shape[1], axis=1)
            filled[~known, -STATE:] = False
            values = table[filled]
        values[np.abs(values) <= 5e-7] = 0.0  # no -0.000000
        # One format call for the whole team is much faster than one per row.
        template = f"{time:.6f}".join(["", *compress(formats, present.tolist())])
        return template % tuple(values.tolist())


def write_run(
    path: Path,
    names: Sequence[str],
    times: ArrayLike,
    positions: ArrayLike,
    phases: Sequence[Phase] = (),
    faults: Sequence[Fault] = (),
    headings: Array | None = None,
    commands: Array | None = None,
) -> None:
    """Save a whole run, whose positions have the shape (T, N, 3)."""
    stamps, frames = np.asarray(times, dtype=float), np.asarray(positions, dtype=float)
    if frames.shape != (len(stamps), len(names), 3) and (len(stamps) or frames.size):
        raise ValueError(f"positions are {frames.shape}, not {(len(stamps), len(names), 3)}")
    text = RunText(
        names,
        posts=bool(phases),
        faults=bool(faults),
        headings=headings is not None,
        commands=commands is not None,
    )
    beginning, pending = {phase.first: phase for phase in phases}, deque(faults)
    # Appending leaves intact a file that /dev/stdout is redirected to.
    with replacing(path) as target, open(target, "a", encoding="utf-8", newline="") as file:
        file.write(text.header)
        for sample, (time, frame) in enumerate(zip(stamps, frames, strict=True)):
            if sample in beginning:
                text.set_phase(beginning[sample])
            while pending and pending[0].time <= time + 1e-6:
                fault = pending.popleft()
                text.set_fault(fault.agent, fault.text)
            more = (None if values is None else values[sample] for values in (headings, commands))
            file.write(text.rows(time, frame, *more))


def _cell(text: str) -> str:
    """Quoted for CSV if need be, and escaped for a format string."""
    quoted = '"' + text.replace('"', '""') + '"' if re.search(r'[",\n]', text) else text
    return quoted.replace("%", "%%")


def _post_cells(phase: Phase, names: Sequence[str]) -> list[str]:
    # Places keep every digit: rounding would bend a straight line into a thin triangle.
    return [
        f"{x!r},{y!r},{z!r},{_cell(' '.join(names[other] for other in others))}"
        for (x, y, z), others in zip((phase.points + 0.0).tolist(), phase.neighbors, strict=True)
    ]
