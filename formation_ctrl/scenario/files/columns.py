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


def with_units(header: Sequence[str], below: Sequence[str]) -> list[str] | None:
    """Return the header joined with the row below it, if that row gives the units of x and y."""
    joined = list(header)
    for index, (cell, unit) in enumerate(zip(header, below, strict=False)):
        found = _recognise(cell)
        if found and found[0] != "name" and _words(unit):
            joined[index] = f"{cell} ({unit.strip('()[]')})"
    changed = [new for new, old in zip(joined, header, strict=True) if new != old]
    return joined if has_axes(changed) else None


def stated_unit(title: str) -> str | None:
    """Return the unit other than metres that a title such as 'Positions in cm' states."""
    for word in re.findall(r"(?:\bin\s+|\bunits?\W+|[(\[])(?=([a-z]+)\b)", title.lower()):
        if word != "in" and _unit(word, _LENGTHS) not in (None, 1.0):
            return str(word)
    return None


def _words(cell: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())


def _recognise(cell: str) -> tuple[str, int, float | None] | None:
    """Return the role of a header cell, its rank among cells of that role, and its unit."""
    words = _words(cell)
    for rank, pattern in enumerate(_NAMES):
        if pattern.fullmatch("".join(words)):
            return "name", rank, None
    words = [word for word in words if not _FILLERS.fullmatch(word)]
    if len(words) == 3 and words[1] == "in":
        del words[1]
    if not 1 <= len(words) <= 2 or cell.lstrip().startswith("-"):
        return None
    if words[0] in AXES:
        role, rank, units = words[0], 0, _LENGTHS
    elif words[0] in _HEIGHTS:
        role, rank, units = "z", 1, _LENGTHS
    elif words[0] in ("t", "time"):
        role, rank, units = "t", int(words[0] != "t"), _TIMES
    else:
        return None
    if len(words) == 1:
        return role, rank, None
    unit = _unit(words[1], units)
    return (role, rank, unit) if unit else None


def _unit(word: str, units: dict[str, float]) -> float | None:
    return next((size for pattern, size in units.items() if re.fullmatch(pattern, word)), None)


def _check_absent(axis: str, header: Sequence[str], where: str) -> None:
    for cell in header:
        if axis in _words(cell):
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
