"""The `simulation` section."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from formation_ctrl.control.settings import Settings
from formation_ctrl.errors import naming
from formation_ctrl.planning.shape import Shape
from formation_ctrl.scenario.files.shape_file import read_points
from formation_ctrl.scenario.model import NextShape, Simulation, Wind
from formation_ctrl.scenario.schema.events import read_events
from formation_ctrl.scenario.schema.fields import Field, point_rows
from formation_ctrl.scenario.schema.keys import KEYS
from formation_ctrl.scenario.schema.plugins import read_plugin_name
from formation_ctrl.vector import Array

_START_KINDS = ("random", "mirrored")
MAX_SEED = 2**53  # up to here a float holds every whole number


def read_simulation(
    section: Field,
    shape: Shape,
    settings: Settings,
    usual_vehicle: str,
    read_next: Callable[[Path], NextShape],
    has_poses: bool,
    notes: list[str],
) -> Simulation:
    """Read the section. `read_next` reads a shape that an event switches to.

    The default duration is left to `scenario.defaults`.
    """
    section.only(*KEYS["simulation"])
    index = {name: agent for agent, name in enumerate(shape.names)}
    vehicle = read_plugin_name(section["vehicle"], "vehicles", usual_vehicle)
    lag = section["lag"].number(positive=True) if section["lag"] else None
    if vehicle == "quadrotor" and settings.planar:
        raise section["vehicle"].error("a quadrotor needs dimensions: 3; use lag for ground robots")
    if lag and vehicle not in ("lag", "multirotor"):
        notes.append(f"{section['lag'].where}: has no effect without vehicle: lag or multirotor")
        lag = None
    start = _start(section["start"], index, notes)
    if settings.planar and not isinstance(start, str) and np.ptp(start[:, 2]) > 1e-9:
        raise section["start"].error("differs in height, but dimensions is 2; give all one z")
    events = read_events(section["events"], index, read_next, has_poses)
    return Simulation(
        vehicle=vehicle,
        lag=lag,
        start=start,
        seed=section["seed"].whole(0, least=0, most=MAX_SEED),
        duration=section["duration"].number(1.0, positive=True),
        tolerance=section["tolerance"].number(0.05, positive=True),
        noise=section["noise"].number(0.0, least=0),
        delay=section["delay"].number(0.0, least=0, most=60),
        dropout=section["dropout"].number(0.0, least=0, most=1),
        wind=_wind(section["wind"]),
        events=events,
    )


def _wind(field: Field) -> Wind:
    if field.is_list:
        return Wind(field.point())
    field.only("steady", "gusts", "gust_time")
    return Wind(
        field["steady"].point() if field["steady"] else Wind.steady,
        field["gusts"].number(Wind.gusts, least=0),
        field["gust_time"].number(Wind.gust_time, positive=True),
    )


def _start(field: Field, index: Mapping[str, int], notes: list[str]) -> str | Array:
    names: tuple[str, ...] = ()
    if field.is_mapping:
        return np.array(point_rows(field.for_everyone(index)))
    if field.is_list:
        points = np.array(point_rows(field.entries("")))
    elif not field or not (field.path().suffix or os.path.exists(field.path())):
        return field.choice(_START_KINDS, "random")
    else:
        with naming(field.where):
            file = read_points(field.path(), distinct=False)
        notes += file.notes
        rows = {name: row for row, name in enumerate(file.names)}
        if all(name in rows for name in index):
            return file.points[[rows[name] for name in index]]
        names, points = file.names, file.points
    if len(points) != len(index):
        raise field.error(f"has {len(points)} points for {len(index)} agents; give one for each")
    if shared := [name for name in names if name in index]:
        missing = next(name for name in index if name not in names)
        raise field.error(f"names {shared[0]} but not {missing}; use the team's names throughout")
    if names:
        notes.append(f"{field.where}: its names are not the team's, so its rows are taken in order")
    return points
