"""Read named points from a CSV-like file. docs/shape-files.md lists the accepted forms."""

import re
from collections.abc import Sequence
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
from formation_ctrl.scenario.files.table import Row, Table
from formation_ctrl.scenario.files.text import quoted

_SAME_PLACE = 1e-6  # metres
_LISTED = 5  # a note spells out this many items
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
    """Read one point per row. Unless `distinct` is false, two agents in one place are refused."""
    table = Table(path)
    columns = table.columns()
    rows = list(islice(table.rows(), MAX_AGENTS + 1))
    if not rows:
        raise InputError(f"{path}: no points below the header; write one row per agent")
    if len(rows) > MAX_AGENTS:
        raise InputError(
            f"{table.at(rows[-1][0])}: more than {MAX_AGENTS:,} agents; use a smaller team"
        )
    if table.header:
        columns = _settle_other_columns(table, table.header, rows, columns)
    else:
        columns = infer_columns(table, rows)
    points = _points(table, rows, columns)
    names = _names(table, rows, columns.get("name"))
    if distinct and (pair := find_collocated(points)):
        first, second = pair
        raise InputError(
            f"{table.at(rows[second][0])}: {names[second]} is in the same place as "
            f"{names[first]} (line {rows[first][0]}); move or remove one of them"
        )
    if table.skipped:
        lines = _listing([f"line {line}" for line in table.skipped])
        table.notes.append(f"{path}: skipped as a comment: {lines}")
    return PointsFile(tuple(names), points, tuple(table.notes))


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
        table.notes.append(f"{table.path}: ignored column{plural} {_listing(ignored)}")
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
        headings = _listing([quoted(table.header[axes[axis].index]) for axis in scaled])
        table.notes.append(f"{table.path}: converted {headings} to metres")
    return points


def _names(table: Table, rows: Sequence[Row], column: Column | None) -> list[str]:
    if column is None:
        return [f"d{number}" for number in range(1, len(rows) + 1)]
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
    names = ros_names(raw, lambda index: table.at(rows[index][0]))
    renamed = [f"{quoted(old)} -> {new}" for old, new in zip(raw, names, strict=True) if old != new]
    if renamed:
        table.notes.append(f"{table.path}: renamed for ROS: {_listing(renamed)}")
    return names


def _listing(items: Sequence[str]) -> str:
    more = f" and {len(items) - _LISTED:,} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more
