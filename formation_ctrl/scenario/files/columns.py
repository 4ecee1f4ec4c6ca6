"""Find a table's columns, and their units, from its header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from formation_ctrl.errors import InputError
from formation_ctrl.scenario.files.text import quoted

AXES = ("x", "y", "z")

_LENGTHS = {
    r"m|met(er|re)s?": 1.0,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"km|kilomet(er|re)s?": 1000.0,
    r"ft|foot|feet": 0.3048,
    r"in|inch|inches": 0.0254,
}
_TIMES = {r"s|secs?|seconds?": 1.0, r"ms|msec|milliseconds?": 0.001}
_HEIGHTS = ("alt", "altitude", "height", "elevation")
_FILLERS = re.compile(r"p|pos|pose|position|coord|coordinates?|loc|location|axis")
_VEHICLE = r"(agent|drone|robot|uav|vehicle)s?"
# Best first: beside a `name` column, an `id` column is just extra.
_NAMES = (
    re.compile(rf"({_VEHICLE})?names?|agent"),
    re.compile(rf"{_VEHICLE}(id|no|number)?|label|callsign|nom|nome|nombre|naam"),
    re.compile(r"id"),
)


@dataclass(frozen=True)
class Column:
    """Where a quantity is in each row."""

    index: int
    unit: float | None = None  # in metres or seconds; None if the header states none


def has_axes(cells: Sequence[str]) -> bool:
    """Tell whether a row names both an x and a y column."""
    return {"x", "y"} <= {found[0] for found in map(_recognise, cells) if found}


def find_columns(header: Sequence[str], where: str) -> dict[str, Column]:
    """Map `x` and `y`, and those of `z`, `name` and `t` that are present, to their columns."""
    candidates: dict[str, list[tuple[int, int, float | None]]] = {}
    for index, cell in enumerate(header):
        if found := _recognise(cell):
            role, rank, unit = found
            candidates.setdefault(role, []).append((rank, index, unit))
    columns = {}
    for role, options in candidates.items():
        (rank, index, unit), *others = sorted(options)
        if others and others[0][0] == rank:
            other = others[0][1]
            raise InputError(
                f"{where}: columns {index + 1} ({quoted(header[index])}) and {other + 1} "
                f"({quoted(header[other])}) could both be {role}; rename or remove one"
            )
        columns[role] = Column(index, unit)
    for axis in AXES:
        if axis not in columns:
            _check_absent(axis, header, where)
    _check_units({axis: columns[axis].unit for axis in AXES if axis in columns}, where)
    return columns


def role_of(cell: str) -> str | None:
    """Return which of `x`, `y`, `z`, `name` and `t` a heading stands for, if any."""
    found = _recognise(cell)
    return found[0] if found else None


def with_units(header: Sequence[str], below: Sequence[str], where: str) -> list[str] | None:
    """Return the header joined with the row below it, if that row gives the units of x and y."""
    joined, given = list(header), set()
    for index, (cell, unit) in enumerate(zip(header, below, strict=False)):
        role, _, stated = _recognise(cell) or ("name", 0, None)
        if role == "name" or not words(unit):
            continue
        labelled = f"{role if stated else cell} ({unit.strip('()[]')})"
        if (found := _recognise(labelled)) and found[2]:
            given.add(role)
            if stated not in (None, found[2]):
                raise InputError(
                    f"{where}: the unit {quoted(unit)} contradicts the heading {quoted(cell)}; "
                    "keep the one that is right"
                )
        if not (stated and found):
            joined[index] = labelled
    return joined if {"x", "y"} <= given else None


def stated_unit(title: str) -> str | None:
    """Return the unit other than metres that a title such as 'Positions in cm' states."""
    for word in re.findall(r"(?:\bin\s+|\bunits?\W+|[(\[])(?=([a-z]+)\b)", title.lower()):
        if word != "in" and _unit(word, _LENGTHS) not in (None, 1.0):
            return str(word)
    return None


def words(cell: str) -> list[str]:
    """Split a heading into lower-case words, at punctuation and at capitals as in `posX`."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())


def _recognise(cell: str) -> tuple[str, int, float | None] | None:
    """Return the role of a header cell, its rank among cells of that role, and its unit."""
    parts = words(cell)
    for rank, pattern in enumerate(_NAMES):
        if pattern.fullmatch("".join(parts)):
            return "name", rank, None
    parts = [word for word in parts if not _FILLERS.fullmatch(word)]
    if len(parts) == 3 and parts[1] == "in":
        del parts[1]
    if not 1 <= len(parts) <= 2 or cell.lstrip().startswith("-"):
        return None
    if parts[0] in AXES:
        role, rank, units = parts[0], 0, _LENGTHS
    elif parts[0][-1] in AXES and _FILLERS.fullmatch(parts[0][:-1]):  # as in Px or posx
        role, rank, units = parts[0][-1], 2, _LENGTHS
    elif parts[0] in _HEIGHTS:
        role, rank, units = "z", 1, _LENGTHS
    elif parts[0] in ("t", "time"):
        role, rank, units = "t", int(parts[0] != "t"), _TIMES
    else:
        return None
    if len(parts) == 1:
        return role, rank, None
    unit = _unit(parts[1], units)
    return (role, rank, unit) if unit else None


def _unit(word: str, units: dict[str, float]) -> float | None:
    return next((size for pattern, size in units.items() if re.fullmatch(pattern, word)), None)


def _check_absent(axis: str, header: Sequence[str], where: str) -> None:
    for cell in header:
        if axis in words(cell):
            raise InputError(
                f"{where}: cannot tell whether column {quoted(cell)} is {axis}, or in what unit; "
                f"call it {axis} for metres, or {axis}_cm, {axis}_mm, {axis}_km, {axis}_ft "
                f"or {axis}_in"
            )
    if axis == "z":
        return
    geographic = any(re.match(r"lat|lon|lng", cell, re.IGNORECASE) for cell in header)
    cure = "convert latitude and longitude to metres, and " if geographic else ""
    raise InputError(
        f"{where}: no {axis} column in the header {quoted(', '.join(header))}; "
        f"{cure}call the columns x, y and z"
    )


def _check_units(units: dict[str, float | None], where: str) -> None:
    bare = [axis for axis, unit in units.items() if unit is None]
    scaled = [axis for axis, unit in units.items() if unit not in (None, 1.0)]
    if bare and scaled:
        raise InputError(
            f"{where}: {scaled[0]} is not in metres and {bare[0]} has no unit; "
            f"give every axis its unit, as in {bare[0]}_m or {bare[0]}_cm"
        )
