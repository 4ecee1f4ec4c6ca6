"""Read named points from a shape or start file. docs/shape-files.md lists the accepted forms."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_AGENTS, MAX_COORDINATE
from formation_ctrl.scenario.files.columns import AXES, Column
from formation_ctrl.scenario.files.dialect import is_number
from formation_ctrl.scenario.files.headerless import infer_columns
from formation_ctrl.scenario.files.names import ros_names
from formation_ctrl.scenario.files.point_lists import (
    YAML_SUFFIXES,
    Entry,
    read_obj,
    read_point_list,
)
from formation_ctrl.scenario.files.table import Row, Table
from formation_ctrl.scenario.files.text import listing, quoted
from formation_ctrl.scenario.files.trajectory import refuse_trajectory

_Locator = Callable[[int], str]  # from a point's index to its file and line

_LIST_READERS = {".obj": read_obj, **dict.fromkeys(YAML_SUFFIXES, read_point_list)}
_SAME_PLACE = 1e-6  # metres
_NOT_A_HEIGHT = re.compile(
    r"(red|green|blue|[rgb]|colou?r|yaw|heading|theta|id|index|no|nr|number)([\W_].*)?|#",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class PointsFile:
    """The content of a shape or start file."""

    names: tuple[str, ...]  # valid ROS names, in the file's order
    points: NDArray[np.float64]  # (N, 3), metres
    notes: tuple[str, ...]  # what was renamed, converted or left out


def read_points(path: Path, *, distinct: bool = True) -> PointsFile:
    """Read a table or, by the suffix, a list of points.

    Unless `distinct` is false, two agents in one place are refused.
    """
    reader = _LIST_READERS.get(path.suffix.lower())
    file, where = _read_list(path, reader) if reader else _read_table(path)
    if distinct and (pair := find_collocated(file.points)):
        first, second = pair
        raise InputError(
            f"{where(second)}: {file.names[second]} is in the same place as {file.names[first]} "
            f"({where(first).removeprefix(f'{path}, ')}); move or remove one of them"
        )
    return file


def _read_table(path: Path) -> tuple[PointsFile, _Locator]:
    table = Table(path)
    rows = list(islice(table.rows(), MAX_AGENTS + 1))
    if table.header:
        refuse_trajectory(table, table.header, rows)
    columns = table.columns()
    if not rows:
        raise InputError(f"{path}: no points below the header; write one row per agent")

    def where(index: int) -> str:
        return table.at(rows[index][0])

    _check_count(len(rows), where)
    if table.header:
        columns = _settle_other_columns(table, table.header, rows, columns)
    else:
        columns = infer_columns(table, rows)
    points = _points(table, rows, columns)
    written = _written_names(table, rows, columns["name"]) if "name" in columns else None
    names = _names(path, written, len(rows), where, table.notes)
    if table.skipped:
        lines = listing([f"line {line}" for line in table.skipped])
        table.notes.append(f"{path}: skipped as a comment: {lines}")
    return PointsFile(names, points, tuple(table.notes)), where


def _read_list(
    path: Path, reader: Callable[[Path, list[str]], list[Entry]]
) -> tuple[PointsFile, _Locator]:
    notes: list[str] = []
    entries = reader(path, notes)

    def where(index: int) -> str:
        return entries[index].where

    _check_count(len(entries), where)
    if len({len(entry.point) for entry in entries}) > 1:
        short = next(entry for entry in entries if len(entry.point) == 2)
        raise InputError(f"{short.where}: has no z, while others have one; add it")
    points = np.array([[*entry.point, 0.0][:3] for entry in entries])
    named = any(entry.name is not None for entry in entries)
    written = [entry.name or "" for entry in entries] if named else None
    names = _names(path, written, len(entries), where, notes)
    return PointsFile(names, points, tuple(notes)), where


def _check_count(count: int, where: _Locator) -> None:
    if count > MAX_AGENTS:
        raise InputError(
            f"{where(MAX_AGENTS)}: more than {MAX_AGENTS:,} agents; use a smaller team"
        )


def find_collocated(points: ArrayLike) -> tuple[int, int] | None:
    """Return indices i < j of two of the (N, 3) points that are within 1 µm, if there are any."""
    array = np.asarray(points, dtype=float).reshape(-1, 3)
    # Close points are close along any direction, and no grid or wall is square to this one.
    direction = np.array([1.0, np.e, np.pi])
    along = (array * direction).sum(axis=1) / np.linalg.norm(direction)
    order = np.argsort(along, kind="stable")
    along, active = along[order], np.arange(len(array))
    for step in range(1, len(array)):
        active = active[active + step < len(array)]
        active = active[along[active + step] - along[active] <= 2 * _SAME_PLACE]
        if not active.size:
            break
        pairs = np.sort(np.column_stack([order[active], order[active + step]]), axis=1)
        gaps = np.linalg.norm(array[pairs[:, 0]] - array[pairs[:, 1]], axis=1)
        pairs = pairs[gaps <= _SAME_PLACE]
        if len(pairs):
            first, second = pairs[np.argmin(pairs[:, 1])]
            return int(first), int(second)
    return None


def _settle_other_columns(
    table: Table, header: list[str], rows: Sequence[Row], columns: dict[str, Column]
) -> dict[str, Column]:
    """Note the columns that are left out, and refuse one that may be the missing z."""
    columns = {role: column for role, column in columns.items() if role != "t"}
    used = {column.index for column in columns.values()}
    ignored = []
    for index, heading in enumerate(header):
        if index in used:
            continue
        cells = [cell for _, row in rows if (cell := row[index].strip())]
        if not cells:
            continue
        label = quoted(heading) if heading else f"number {index + 1}"
        row_labels = not heading and index < min(used)  # as pandas and R write them
        if row_labels and "name" not in columns and not all(map(is_number, cells)):
            columns["name"] = Column(index)
            continue
        harmless = row_labels or _NOT_A_HEIGHT.fullmatch(heading)
        if "z" not in columns and not harmless and any(map(is_number, cells)):
            raise InputError(
                f"{table.at(table.header_line)}: there is no z column, and column {label} may be "
                "it; call it z, or add a z column of zeros for a flat shape"
            )
        ignored.append(label)
    if ignored:
        plural = "s" * (len(ignored) > 1)
        table.notes.append(f"{table.path}: ignored column{plural} {listing(ignored)}")
    return columns


def _points(table: Table, rows: Sequence[Row], columns: dict[str, Column]) -> NDArray[np.float64]:
    axes = {axis: columns[axis] for axis in AXES if axis in columns}
    points = np.zeros((len(rows), 3))
    points[:, : len(axes)] += table.numbers(rows, axes)
    for row, axis in np.argwhere(np.abs(points) > MAX_COORDINATE)[:1]:
        raise InputError(
            f"{table.at(rows[row][0])}: {AXES[axis]} is {points[row, axis]:g} m, beyond the limit "
            f"of {MAX_COORDINATE:,.0f} m; check the unit, or use a nearer origin"
        )
    scaled = [axis for axis, column in axes.items() if column.unit not in (None, 1.0)]
    if scaled and table.header:
        headings = listing([quoted(table.header[axes[axis].index]) for axis in scaled])
        table.notes.append(f"{table.path}: converted {headings} to metres")
    return points


def _written_names(table: Table, rows: Sequence[Row], column: Column) -> list[str]:
    raw = [cells[column.index].strip() for _, cells in rows]
    if _SUMMARY.fullmatch(raw[-1]):
        raise InputError(
            f"{table.at(rows[-1][0])}: {quoted(raw[-1])} looks like a summary, not an agent; "
            "remove the row, or rename the agent"
        )
    hashed = [index for index, name in enumerate(raw) if name.startswith("#")]
    if hashed and column.index == 0 and any(map(str.isdecimal, raw)):
        raise InputError(
            f"{table.at(rows[hashed[0]][0])}: {quoted(raw[hashed[0]])} may be a name or a comment; "
            "remove the '#', or put a space after it to skip the row"
        )
    return raw


def _names(
    path: Path, written: list[str] | None, count: int, where: _Locator, notes: list[str]
) -> tuple[str, ...]:
    if written is None:
        return tuple(f"d{number}" for number in range(1, count + 1))
    names = ros_names(written, where)
    pairs = zip(written, names, strict=True)
    if renamed := [f"{quoted(old)} -> {new}" for old, new in pairs if old != new]:
        notes.append(f"{path}: renamed for ROS: {listing(renamed)}")
    return tuple(names)
