"""The `simulation` section."""

import os
from collections.abc import Callable, Mapping
from math import ceil, isfinite
from pathlib import Path

import numpy as np

from formation_ctrl.control.settings import SHALLOW, Settings
from formation_ctrl.errors import InputError, naming
from formation_ctrl.planning.planner import plan_graph
from formation_ctrl.planning.shape import Shape
from formation_ctrl.scenario.files.shape_file import read_points
from formation_ctrl.scenario.model import Event, Leader, NextShape, Simulation, Wind
from formation_ctrl.scenario.schema.events import read_events
from formation_ctrl.scenario.schema.fields import Field, point_rows
from formation_ctrl.scenario.schema.keys import KEYS
from formation_ctrl.scenario.schema.plugins import load_named, read_plugin_name
from formation_ctrl.vector import Array

_START_KINDS = ("random", "mirrored")
_LEAST_DURATION, _MOST_DURATION = 30.0, 86_400.0  # s, of a flight whose length is not given
_TIME_PER_LEVEL = 2.0  # s; each agent settles only after those that it watches
MAX_SEED = 2**53  # up to here a float holds every whole number


def read_simulation(
    section: Field,
    shape: Shape,
    settings: Settings,
    leader: Leader,
    read_next: Callable[[Path], NextShape],
    has_poses: bool,
    notes: list[str],
) -> Simulation:
    """Read the section. `read_next` reads a shape that an event switches to."""
    section.only(*KEYS["simulation"])
    index = {name: agent for agent, name in enumerate(shape.names)}
    vehicle = read_plugin_name(section["vehicle"], "vehicles", "integrator")
    own_lag = load_named(section["vehicle"], "vehicles", vehicle).lag
    given_lag = section["lag"].number(own_lag, positive=True)
    if vehicle == "quadrotor" and settings.planar:
        raise section["vehicle"].error("a quadrotor needs dimensions: 3; use lag for ground robots")
    if section["lag"] and vehicle != "lag":
        notes.append(f"{section['lag'].where}: has no effect without vehicle: lag")
    start = _start(section["start"], index, notes)
    if settings.planar and not isinstance(start, str) and np.ptp(start[:, 2]) > 1e-9:
        raise section["start"].error("differs in height, but dimensions is 2; give all one z")
    events = read_events(section["events"], index, read_next, has_poses)
    return Simulation(
        vehicle=vehicle,
        lag=given_lag if vehicle == "lag" else own_lag,
        start=start,
        seed=section["seed"].whole(0, least=0, most=MAX_SEED),
        duration=section["duration"].number(positive=True)
        if section["duration"]
        else _time_needed(shape, start, events, leader, settings),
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


def _time_needed(
    shape: Shape, start: str | Array, events: tuple[Event, ...], leader: Leader, settings: Settings
) -> float:
    """Enough to fly the route, see every event, cross the largest shape three times, and settle."""
    shapes = [shape, *(event.switch.shape for event in events if event.switch)]
    clouds = [each.points for each in shapes]
    if not isinstance(start, str):
        clouds.append(start)
    size = max(float(np.linalg.norm(np.ptp(cloud, axis=0))) for cloud in clouds)
    busy = max((event.at for event in events), default=0.0)
    if leader.waypoints:
        first = shape.points.mean(axis=0) if isinstance(start, str) else start.mean(axis=0)
        legs = np.diff([first, *leader.waypoints], axis=0)
        times = np.linalg.norm(legs, axis=1) / leader.speed
        corners = np.minimum(times, leader.speed / leader.acceleration).sum()
        busy = max(busy, float(times.sum() + corners) + size / 2 / leader.speed)
    busy += _TIME_PER_LEVEL * max(map(_extra_depth, shapes))
    busy += max(_LEAST_DURATION, _LEAST_DURATION / 2 + 3 * size / settings.max_speed)
    return ceil(min(busy, _MOST_DURATION))


def _extra_depth(shape: Shape) -> int:
    if not shape.neighbors and not isfinite(shape.sensing_range):
        return 0
    try:
        return max(plan_graph(shape).depth - SHALLOW, 0)
    except InputError:
        return 0  # refused when the team is set up, unless assignment finds a way
