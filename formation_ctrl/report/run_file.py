"""Saved runs: CSV with the columns t,agent,x,y,z, in seconds and metres."""

import re
from collections.abc import Sequence
from itertools import compress, islice
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_AGENTS, MAX_RUN_BYTES, MAX_RUN_SAMPLES
from formation_ctrl.report.output import replacing
from formation_ctrl.scenario.columns import AXES, Column
from formation_ctrl.scenario.names import ros_names
from formation_ctrl.scenario.table import Table

_HEADER = "t,agent,x,y,z"
_BATCH = 500  # rows held as text at one time; more keeps the garbage collector busy


def write_run(path: Path, names: Sequence[str], times: ArrayLike, positions: ArrayLike) -> None:
    """Save positions of shape (T, N, 3). An agent whose position is not finite has no row."""
    stamps, frames = np.asarray(times, dtype=float), np.asarray(positions, dtype=float)
    if frames.shape != (len(stamps), len(names), 3) and (len(stamps) or frames.size):
        raise ValueError(f"positions are {frames.shape}, not {(len(stamps), len(names), 3)}")
    formats = [f",{_cell(name).replace('%', '%%')},%.6f,%.6f,%.6f\n" for name in names]
    # Appending leaves intact a file that /dev/stdout is redirected to.
    with replacing(path) as target, open(target, "a", encoding="utf-8", newline="") as file:
        file.write(_HEADER + "\n")
        for time, frame in zip(stamps, frames, strict=True):
            present = np.isfinite(frame).all(axis=1)
            values = frame[present].ravel()
            values[np.abs(values) <= 5e-7] = 0.0  # no -0.000000
            # One format call for the whole team is much faster than one per row.
            template = f"{time:.6f}".join(["", *compress(formats, present.tolist())])
            file.write(template % tuple(values.tolist()))


def read_run(path: Path) -> tuple[tuple[str, ...], NDArray[np.float64], NDArray[np.float64]]:
    """Return the names, the increasing times and the (T, N, 3) positions, NaN where absent.

    Rows may come in any order. Names are in order of first appearance.
    """
    table = Table(path, MAX_RUN_BYTES)
    names, lines, agents, values = _read_rows(table, _columns(table))
    times, steps = np.unique(values[:, 0], return_inverse=True)
    if len(times) * len(names) > MAX_RUN_SAMPLES:
        raise InputError(
            f"{path}: {len(times):,} times of {len(names):,} agents are more than "
            f"{MAX_RUN_SAMPLES:,} samples; save fewer times, shared by all agents"
        )
    positions = np.full((len(times), len(names), 3), np.nan)
    positions[steps, agents] = values[:, 1:]
    if np.isfinite(positions[:, :, 0]).sum() < len(values):
        slots = steps * len(names) + agents
        repeated = np.ones(len(slots), dtype=bool)
        repeated[np.unique(slots, return_index=True)[1]] = False
        second = np.argmax(repeated)
        first = np.argmax(slots == slots[second])
        raise InputError(
            f"{table.at(lines[second])}: {names[agents[second]]} has a second row at "
            f"t = {values[second, 0]:g} (first on line {lines[first]}); remove one, "
            "or save the times with more decimals"
        )
    return tuple(names), times, positions


def _cell(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if re.search(r'[",\n]', name) else name


def _columns(table: Table) -> dict[str, Column]:
    columns = table.columns()
    if not table.header:
        raise InputError(f"{table.path}: no header; a saved run starts with the line {_HEADER}")
    for role, heading in (("t", "t"), ("name", "agent"), ("z", "z")):
        if role not in columns:
            raise InputError(
                f"{table.at(table.header_line)}: no {heading} column; "
                f"a saved run has the columns {_HEADER}"
            )
    return columns


def _read_rows(
    table: Table, columns: dict[str, Column]
) -> tuple[list[str], NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
    """Return the names and, for every row, its line, its agent's index and its t, x, y, z."""
    numeric = {role: columns[role] for role in ("t", *AXES)}
    name_index = columns["name"].index
    known: dict[str, int] = {}
    line_parts, agent_parts, value_parts = [], [], []
    rows = table.rows()
    while batch := list(islice(rows, _BATCH)):
        value_parts.append(table.numbers(batch, numeric))
        line_parts.append(np.array([line for line, _ in batch], dtype=np.int32))
        indices = [known.setdefault(cells[name_index].strip(), len(known)) for _, cells in batch]
        agent_parts.append(np.array(indices, dtype=np.int32))
        if len(known) > MAX_AGENTS:
            raise InputError(
                f"{table.at(batch[indices.index(MAX_AGENTS)][0])}: more than {MAX_AGENTS:,} "
                "agents; check the agent column"
            )
    if not known:
        raise InputError(f"{table.path}: no rows below the header; save the run again")
    lines, agents = np.concatenate(line_parts), np.concatenate(agent_parts)
    names = ros_names(list(known), lambda index: table.at(lines[np.argmax(agents == index)]))
    return names, lines, agents, np.concatenate(value_parts)
