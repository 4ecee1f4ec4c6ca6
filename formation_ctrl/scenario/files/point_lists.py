"""Read points that are not in a table: OBJ vertices, YAML or JSON lists, and Crazyflie fleets."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_COORDINATE
from formation_ctrl.scenario.files.columns import AXES
from formation_ctrl.scenario.files.formats import refuse_ros_parameters
from formation_ctrl.scenario.files.numbers import parse_number
from formation_ctrl.scenario.files.text import listing, quoted, read_text
from formation_ctrl.scenario.files.yaml_file import LocatedDict, load_yaml

YAML_SUFFIXES = (".yaml", ".yml", ".json")
TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}

_NAME_KEYS = ("name", "id")


class Entry(NamedTuple):
    """One point as a file gives it."""

    where: str  # the file and the line or position, for messages
    name: str | None
    point: list[float]  # m; x, y and maybe z


def read_obj(path: Path, notes: list[str]) -> list[Entry]:
    """Return the vertices of a Wavefront OBJ file. One that several faces repeat counts once."""
    entries: dict[tuple[float, ...], Entry] = {}
    count = 0
    for line, text in enumerate(read_text(path).split("\n"), 1):
        keyword, *values = text.partition("#")[0].split() or [""]
        if keyword == "v":
            where, count = f"{path}, line {line}", count + 1
            # After x, y and z may come a weight, a colour, or both.
            if len(values) not in (3, 4, 6, 7):
                raise InputError(f"{where}: a vertex has {len(values)} numbers; write v X Y Z")
            point = _numbers(values[:3], where)
            entries.setdefault(tuple(point), Entry(where, None, point))
    if not entries:
        raise InputError(f"{path}: no vertices; write a line 'v X Y Z' for each agent")
    notes.append(
        f"{path}: read with z up, which OBJ does not record; in Blender, export with Up Axis: Z"
    )
    if count > len(entries):
        notes.append(
            f"{path}: {count:,} vertices are in {len(entries):,} places, one for each agent"
        )
    return list(entries.values())


def holds_points(document: Any) -> bool:
    """Tell whether parsed YAML or JSON is a fleet or a list of points, rather than a scenario."""
    if _is_fleet(document):
        return True
    points = _unwrapped(document)
    values = list(points.values()) if isinstance(points, Mapping) else points
    return isinstance(values, list) and any(map(_looks_like_a_point, values))


def read_point_list(path: Path, notes: list[str]) -> list[Entry]:
    """Return the points of a YAML or JSON file: a fleet, a list, or a mapping by name."""
    document = load_yaml(path)
    refuse_ros_parameters(path, document)
    if not holds_points(document):
        raise InputError(
            f"{path}: is not a list of points; write [[x, y, z], ...], or a line "
            "'name: [x, y, z]' for each agent"
        )
    if _is_fleet(document):
        return _read_fleet(path, document, notes)
    points = _unwrapped(document)
    if isinstance(points, list):
        return [_entry(f"{path}, point {at}", None, value) for at, value in enumerate(points, 1)]
    if {key.lower() for key in points} <= set(AXES):
        raise InputError(
            f"{path}: {', '.join(points)} may be agents or columns of coordinates; "
            "write one [x, y, z] for each agent, under other names"
        )
    return [_entry(f"{path}, line {points.lines[k]}", k, value) for k, value in points.items()]


def _is_fleet(document: Any) -> bool:
    return isinstance(document, Mapping) and (
        isinstance(document.get("robots"), Mapping) or isinstance(document.get("crazyflies"), list)
    )


def _unwrapped(document: Any) -> Any:
    """What stands under a lone key such as `points`, or else the document."""
    lone = isinstance(document, Mapping) and list(document) in (["points"], ["positions"])
    return next(iter(document.values())) if lone else document


def _looks_like_a_point(value: Any) -> bool:
    if isinstance(value, Mapping):
        return {"x", "y"} <= {key.lower() for key in value}
    return isinstance(value, list) and any(
        isinstance(cell, str) and parse_number(cell) is not None for cell in value
    )


def _read_fleet(path: Path, document: Any, notes: list[str]) -> list[Entry]:
    """Crazyswarm2 maps names to `robots`; the first Crazyswarm lists `crazyflies` by id."""
    if isinstance(robots := document.get("robots"), LocatedDict):
        key = "initial_position"
        listed = [(f"{path}, line {robots.lines[name]}", name, robots[name]) for name in robots]
    else:
        key, listed = "initialPosition", []
        for at, robot in enumerate(document["crazyflies"], 1):
            where = f"{path}, Crazyflie {at}"
            if not isinstance(robot, Mapping) or not isinstance(robot.get("id"), str):
                raise InputError(f"{where}: has no id; add one")
            listed.append((where, f"cf{robot['id']}", robot))
    entries, disabled = [], []
    for where, name, robot in listed:
        settings = robot if isinstance(robot, Mapping) else {}
        enabled = TRUTH.get(str(settings.get("enabled", True)).lower())
        if enabled is None:
            raise InputError(f"{where}: enabled is neither true nor false; write one of the two")
        if not enabled:
            disabled.append(name)
        elif settings.get(key) is None:
            raise InputError(f"{where}: {name} has no {key}; add it as [x, y, z]")
        else:
            entries.append(_entry(where, name, settings[key]))
    if not entries:
        raise InputError(f"{path}: no robot is enabled; enable those that are to fly")
    left_out = f", without the disabled {listing(disabled)}" if disabled else ""
    notes.append(f"{path}: read the {key} of each robot{left_out}")
    return entries


def _entry(where: str, name: str | None, value: Any) -> Entry:
    if isinstance(value, Mapping):
        fields = {key.lower(): cell for key, cell in value.items()}
        if others := [key for key in fields if key not in (*AXES, *_NAME_KEYS)]:
            raise InputError(f"{where}: unknown key {quoted(others[0])}; keep name, x, y and z")
        if name is None:
            name = next((fields[k] for k in _NAME_KEYS if isinstance(fields.get(k), str)), None)
        value = [fields.get(axis) for axis in AXES if axis != "z" or axis in fields]
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise InputError(f"{where}: is not a point; write [x, y, z], with decimal points")
    return Entry(where, name, _numbers(value, where))


def _numbers(cells: list[Any], where: str) -> list[float]:
    point = []
    for axis, cell in zip(AXES, cells, strict=False):
        value = parse_number(cell) if isinstance(cell, str) else None
        if value is None or not math.isfinite(value):
            shown = f"{quoted(cell)}, not a number" if isinstance(cell, str) else "not given"
            raise InputError(f"{where}: {axis} is {shown}; write one like -1.5, without a unit")
        if abs(value) > MAX_COORDINATE:
            raise InputError(
                f"{where}: {axis} is {value:g} m, beyond the limit of {MAX_COORDINATE:,.0f} m; "
                "check the unit, or use a nearer origin"
            )
        point.append(value)
    return point
