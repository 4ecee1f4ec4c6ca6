"""The `obstacles` section."""

import numpy as np

from formation_ctrl.limits import MAX_OBSTACLES
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.scenario.schema.fields import Field

_KINDS = ("cylinder", "sphere", "box")
_EXAMPLE = "{cylinder: [4, 1], radius: 0.3}"


def read_obstacles(section: Field) -> Obstacles:
    """Read the list, which may be absent."""
    cylinders, spheres, boxes = [], [], []
    for entry in section.entries(f"[{_EXAMPLE}, ...]", MAX_OBSTACLES) if section else []:
        entry.only(*_KINDS, "radius")
        if sum(bool(entry[kind]) for kind in _KINDS) != 1:
            raise entry.error(f"needs one of cylinder, sphere or box; write {_EXAMPLE}")
        if entry["box"]:
            boxes.append(_box(entry))
        elif entry["sphere"]:
            spheres.append([*_numbers(entry["sphere"], "xyz"), _radius(entry)])
        else:
            cylinders.append([*_numbers(entry["cylinder"], "xy"), _radius(entry)])
    return Obstacles(
        np.reshape(cylinders, (-1, 3)), np.reshape(spheres, (-1, 4)), np.reshape(boxes, (-1, 2, 3))
    )


def _numbers(field: Field, axes: str) -> list[float]:
    form = f"[{', '.join(axes)}]"
    values = [entry.number() for entry in field.entries(form)]
    if len(values) != len(axes):
        raise field.error(f"has {len(values)} numbers; write {form}")
    return values


def _radius(entry: Field) -> float:
    if not entry["radius"]:
        raise entry.error("has no radius; add one, in metres")
    return entry["radius"].number(positive=True)


def _box(entry: Field) -> list[list[float]]:
    if entry["radius"]:
        raise entry["radius"].error("a box has none; remove it")
    box, form = entry["box"], "[[x, y, z], [x, y, z]]"
    corners = [_numbers(corner, "xyz") for corner in box.entries(form)]
    if len(corners) != 2:
        raise box.error(f"has {len(corners)} corners; write {form}")
    if np.greater(corners[0], corners[1]).any():
        raise box.error("encloses nothing; write the least corner first, the greatest second")
    return corners
