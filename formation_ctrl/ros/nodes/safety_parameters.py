"""The limits and obstacles that the guard and the monitor both take as parameters."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np

from formation_ctrl.errors import InputError
from formation_ctrl.ros.parameters import Spec, triples
from formation_ctrl.safety.limits import Limits
from formation_ctrl.safety.obstacles import Obstacles

LIMIT_SPECS = (
    Spec("separation", float, 0.0, "m between vehicles; 0: not kept", least=0),
    Spec("vertical_separation", float, 0.0, "m above and below; 0: the separation", least=0),
    Spec("low", float, (-inf,) * 3, "m; the fence's least corner, with the floor", unbounded=True),
    Spec("high", float, (inf,) * 3, "m; its greatest corner", unbounded=True),
    Spec("obstacle_clearance", float, 0.0, "m from an obstacle; 0: not kept", least=0),
    Spec("cylinders", float, (), "m; x, y and radius of each known cylinder"),
    Spec("spheres", float, (), "m; x, y, z and radius of each known sphere"),
    Spec("boxes", float, (), "m; the least and greatest corner of each known box"),
)
_SHAPES = {"cylinders": (3,), "spheres": (4,), "boxes": (2, 3)}


def limit_parameters(limits: Limits, obstacles: Obstacles) -> dict[str, Any]:
    """The values for `LIMIT_SPECS`."""
    return {
        "separation": limits.separation,
        "vertical_separation": limits.separation / limits.squash,
        "obstacle_clearance": limits.clearance,
        "low": list(limits.low),
        "high": list(limits.high),
        **{kind: getattr(obstacles, kind).ravel().tolist() for kind in _SHAPES},
    }


def read_limits(values: Mapping[str, Any], **more: Any) -> Limits:
    """The limits in a node's parameters, with `more` of their fields."""
    low, high = (triples(values, corner, 1)[0] for corner in ("low", "high"))
    more |= {"planar": values["dimensions"] == 2, "clearance": values["obstacle_clearance"]}
    return Limits(values["separation"], low, high, squash=read_squash(values), **more)


def read_squash(values: Mapping[str, Any]) -> float:
    """`Limits.squash` from a node's parameters."""
    level, vertical = values["separation"], values["vertical_separation"]
    return level / vertical if level and vertical else 1.0


def read_obstacles(values: Mapping[str, Any]) -> Obstacles:
    """The known obstacles in a node's parameters."""
    for kind, shape in _SHAPES.items():
        if len(values[kind]) % np.prod(shape):
            raise InputError(f"parameter {kind}: needs {np.prod(shape)} numbers for each")
    return Obstacles(*(np.reshape(values[kind], (-1, *shape)) for kind, shape in _SHAPES.items()))
