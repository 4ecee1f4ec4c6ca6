"""The `simulation` section."""

from collections.abc import Callable, Mapping
from math import ceil
from pathlib import Path

import numpy as np

from formation_ctrl.control.settings import Settings
from formation_ctrl.errors import naming
from formation_ctrl.formation.shape import Shape
from formation_ctrl.scenario.fields import Field
from formation_ctrl.scenario.model import VEHICLE_MODELS, Event, Leader, NextShape, Simulation
from formation_ctrl.scenario.shape_file import read_points
from formation_ctrl.vector import Array

_KEYS = ("vehicle", "lag", "start", "seed", "duration", "tolerance", "noise", "delay", "dropout")
_START_KINDS = ("random", "mirrored")
_ACTIONS = ("lose", "rejoin", "switch")
_LAG = 0.25  # s
_LEAST_DURATION = 30.0  # s
MAX_SEED = 2**53  # up to here a float holds every whole number


def read_simulation(
    section: Field,
    shape: Shape,
    settings: Settings,
    leader: Leader,
    read_next: Callable[[Path], NextShape],
    notes: list[str],
) -> Simulation:
    section.only(*_KEYS, "events")
    index = {name: agent for agent, name in enumerate(shape.names)}
    vehicle = section["vehicle"].choice(VEHICLE_MODELS, "integrator")
    if vehicle == "quadrotor" and settings.planar:
        raise section["vehicle"].error("a quadrotor needs dimensions: 3; use lag for ground robots")
    start = _start(section["start"], index, notes)
    listed = section["events"].entries("[{at: 20, lose: d3}, ...]") if section["events"] else []
    events = tuple(sorted((_event(e, index, read_next) for e in listed), key=lambda e: e.at))
    return Simulation(
        vehicle=vehicle,
        lag=section["lag"].number(_LAG, positive=True),
        start=start,
        seed=section["seed"].whole(0, least=0, most=MAX_SEED),
        duration=section["duration"].number(
            _time_needed(shape, start, events, leader, settings), positive=True
        ),
        tolerance=section["tolerance"].number(0.05, positive=True),
        noise=section["noise"].number(0.0, least=0),
        delay=section["delay"].number(0.0, least=0, most=60),
        dropout=section["dropout"].number(0.0, least=0, most=1),
        events=events,
    )


def _start(field: Field, index: Mapping[str, int], notes: list[str]) -> str | Array:
    names: tuple[str, ...] = ()
    if field.is_mapping:
        return np.array([entry.point() for entry in field.for_everyone(index)])
    if field.is_list:
        points = np.array([entry.point() for entry in field.entries("")])
    elif not field or not (field.path().suffix or field.path().exists()):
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


def _event(field: Field, index: Mapping[str, int], read_next: Callable[[Path], NextShape]) -> Event:
    field.only("at", *_ACTIONS)
    if not field["at"] or sum(bool(field[action]) for action in _ACTIONS) != 1:
        raise field.error("needs at, and one of lose, rejoin or switch; write {at: 20, lose: d3}")

    def agents(entry: Field) -> tuple[int, ...]:
        listed = entry.entries("") if entry.is_list else [entry] if entry else []
        return tuple(name.agent(index) for name in listed)

    switch = None
    if field["switch"]:
        path = field["switch"].path()
        with naming(field["switch"].where):
            switch = read_next(path)
    return Event(
        field["at"].number(least=0), agents(field["lose"]), agents(field["rejoin"]), switch
    )


def _time_needed(
    shape: Shape, start: str | Array, events: tuple[Event, ...], leader: Leader, settings: Settings
) -> float:
    """Enough to fly the route, see every event, cross the largest shape three times, and settle."""
    clouds = [shape.points, *(event.switch.shape.points for event in events if event.switch)]
    if not isinstance(start, str):
        clouds.append(start)
    size = max(float(np.linalg.norm(np.ptp(cloud, axis=0))) for cloud in clouds)
    busy = max((event.at for event in events), default=0.0)
    if leader.waypoints:
        first = shape.points.mean(axis=0) if isinstance(start, str) else start.mean(axis=0)
        legs = np.diff([first, *leader.waypoints], axis=0)
        busy = max(busy, float(np.linalg.norm(legs, axis=1).sum() + size / 2) / leader.speed)
    return ceil(busy + max(_LEAST_DURATION, _LEAST_DURATION / 2 + 3 * size / settings.max_speed))
