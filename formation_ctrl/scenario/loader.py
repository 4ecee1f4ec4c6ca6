"""Reading a scenario file, or a bare file of points."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from formation_ctrl.control.settings import Settings
from formation_ctrl.dynamics import Dynamics
from formation_ctrl.planning.shape import Shape, View
from formation_ctrl.scenario.defaults import declared_by, fitted
from formation_ctrl.scenario.model import NextShape, Safety, Scenario, Sensor, Step
from formation_ctrl.scenario.schema.dynamics import read_dynamics, stack_dynamics
from formation_ctrl.scenario.schema.fields import Field
from formation_ctrl.scenario.schema.flight import (
    check_shape_fits,
    read_gains,
    read_heading,
    read_leader,
    read_safety,
    read_settings,
)
from formation_ctrl.scenario.schema.formation import read_shape
from formation_ctrl.scenario.schema.keys import KEYS
from formation_ctrl.scenario.schema.mission import read_mission, read_step
from formation_ctrl.scenario.schema.obstacles import read_obstacles
from formation_ctrl.scenario.schema.plugins import load_named, read_plugin_name
from formation_ctrl.scenario.schema.root import as_parsed, read_root
from formation_ctrl.scenario.schema.sensor import read_sensor
from formation_ctrl.scenario.schema.simulation import read_simulation
from formation_ctrl.scenario.schema.vehicles import read_interfaces


def load_scenario(source: str | PathLike[str] | Mapping[str, Any]) -> Scenario:
    """Read a YAML scenario, a CSV of points, a shipped example's name, or a mapping like the YAML.

    Raises `InputError`, with one message that names the file, the key and the cure.

    >>> load_scenario({"formation": {"points": {"a": [0, 0, 0], "b": [2, 0, 0]}}}).names
    ('a', 'b')
    """
    root = read_root(source)
    notes = [
        f"{field.where}: is empty, so it counts as absent"
        for section in KEYS
        if root[section].is_mapping
        for _, field in root[section].items()
        if field.line and not field
    ]
    law = read_plugin_name(root["control"]["law"], "laws", "normalized")
    load_named(root["control"]["law"], "laws", law)
    shape = read_shape(root["formation"], "free" if law == "paper" else "level", 3, notes)
    index = {name: agent for agent, name in enumerate(shape.names)}
    sensor = read_sensor(root["sensor"], index, bool(root["vehicles"]), shape.upright)
    shape = _as_sensed(shape, sensor, root["formation"])
    settings = read_settings(root["control"], law, shape, sensor)
    obstacles = read_obstacles(root["obstacles"])
    safety = read_safety(root["safety"], len(obstacles) > 0, shape)
    shape = replace(shape, squash=safety.squash)
    check_shape_fits(shape, safety, root["safety"])

    def read_next(path: Path) -> NextShape:
        return load_next_shape(
            path, shape.names, settings, safety, notes, shape.sensing_range, shape.view
        )

    mission = read_mission(root["mission"], settings, safety, read_next)
    _check_scales(root["mission"], mission, shape, safety)
    leader = read_leader(root["leader"], settings, mission)
    simulation = read_simulation(
        root["simulation"],
        shape,
        settings,
        ("lag" if settings.planar else "multirotor") if root["dynamics"] else "integrator",
        read_next,
        sensor.poses,
        notes,
    )
    model = load_named(root["simulation"]["vehicle"], "vehicles", simulation.vehicle)
    interfaces = read_interfaces(root["vehicles"], index, notes)
    derived = (
        ("control", "gain"),
        ("control", "feed_forward"),
        ("simulation", "duration"),
        ("leader", "acceleration"),
    )
    scenario = Scenario(
        source=root.source,
        shape=shape,
        settings=settings,
        gains=read_gains(root["control"], index),
        leader=leader,
        safety=safety,
        sensor=sensor,
        obstacles=obstacles,
        simulation=simulation,
        dynamics=Dynamics(),
        described=read_dynamics(root["dynamics"], index),
        defaulted=frozenset(key for section, key in derived if not root[section][key]),
        interfaces=interfaces,
        files=(),
        notes=tuple(dict.fromkeys(notes)),
        mission=mission,
    )
    settings = replace(
        settings,
        delay=simulation.delay,
        moving=leader.moves,
        heading=read_heading(root["leader"]["heading"], settings, mission),
        detours=safety.clearance > 0,
        gentle_start=scenario.shares_poses,
        feed_forward=root["control"]["feed_forward"].flag(False),
    )
    declared = declared_by(model)
    lag = simulation.lag or (0.0 if simulation.vehicle == "multirotor" else declared.lag)
    if interfaces:
        declared = stack_dynamics(root["vehicles"], interfaces[0].profile)
    if lag and not (interfaces and root["dynamics"] and not simulation.lag):
        declared = replace(declared, lag=lag)
    return fitted(replace(scenario, settings=settings, files=_files(root, scenario)), declared)


def _check_scales(field: Field, mission: Sequence[Step], shape: Shape, safety: Safety) -> None:
    for step, entry in zip(mission, field.entries("") if mission else (), strict=True):
        shape = step.shape.shape if step.shape else shape
        if step.action == "scale":
            check_shape_fits(replace(shape, points=shape.points * step.amount), safety, entry)


def _as_sensed(shape: Shape, sensor: Sensor, section: Field) -> Shape:
    """The shape, with what the planner must know of the sensor."""
    if section["sensing_range"] and sensor.range < shape.sensing_range < inf:
        raise section["sensing_range"].error(f"is beyond sensor.range {sensor.range:g}; lower it")
    view = View(*sensor.field_of_view, sensor.body_radius) if sensor.is_directed else None
    return replace(shape, sensing_range=min(shape.sensing_range, sensor.range), view=view)


def load_next_shape(
    path: Path,
    team: Sequence[str],
    settings: Settings,
    safety: Safety,
    notes: list[str],
    sensing_range: float = inf,
    view: View | None = None,
) -> NextShape:
    """Read the shape in `path` for a team that is flying with these settings and sensors."""
    root = read_root(path)
    section = root["formation"]
    shape = read_shape(section, settings.orientation, settings.dimensions, notes)
    for key in ("orientation", "dimensions"):
        if getattr(shape, key) != getattr(settings, key):
            raise section[key].error(
                f"cannot change in flight; remove it, or write {getattr(settings, key)}"
            )
    shape = replace(shape, view=view, squash=safety.squash)
    if not section["sensing_range"]:
        shape = replace(shape, sensing_range=sensing_range)
    assign = root["safety"].only(*KEYS["safety"])["assign"]
    safety = replace(safety, assign=assign.flag(safety.assign))
    check_shape_fits(shape, safety, section)
    if len(shape.names) != len(team):
        raise section.error(
            f"has {len(shape.names)} places for a team of {len(team)}; give one for each agent"
        )
    strangers = sorted(set(shape.names) - set(team))
    if strangers and not safety.assign:
        raise section.error(
            f"{strangers[0]} is not in the team; use the team's names, or safety.assign: true"
        )
    shape = replace(shape, names=tuple(team), leader=None) if strangers else _sorted(shape, team)
    return NextShape(root.source, shape, safety.assign)


def load_step(entry: Any, scenario: Scenario) -> Step:
    """One step for this team, from a word or a mapping as in `mission`."""
    shape, settings, safety = scenario.shape, scenario.settings, scenario.safety

    def read_next(path: Path) -> NextShape:
        reach, view = shape.sensing_range, shape.view
        return load_next_shape(path, shape.names, settings, safety, [], reach, view)

    field = Field(as_parsed(entry), Path("mission"))
    step = read_step(field, settings, safety, read_next)
    if step.action == "turn_deg" and not settings.turns:
        raise field.error("this team is not set to turn; write leader.heading: steered")
    return step


def names_in(path: Path) -> tuple[tuple[str, ...], bool]:
    """The agents that a file names, and whether its places may go to others instead."""
    root = read_root(path)
    return read_shape(root["formation"], "level", 3, []).names, root["safety"]["assign"].flag(False)


def _files(root: Field, scenario: Scenario) -> tuple[Path, ...]:
    named = root["formation"]["file"], root["simulation"]["start"]
    paths = [root.source, *(field.path() for field in named if isinstance(field.value, str))]
    for target in scenario.next_shapes:
        file = read_root(target.source)["formation"]["file"]
        paths += [target.source, file.path()] if file else [target.source]
    return tuple(path for path in paths if os.path.isfile(path))


def _sorted(shape: Shape, team: Sequence[str]) -> Shape:
    index = {name: agent for agent, name in enumerate(team)}
    new = [index[name] for name in shape.names]
    return replace(
        shape,
        names=tuple(team),
        points=shape.points[np.argsort(new)],
        leader=None if shape.leader is None else new[shape.leader],
        neighbors={new[a]: tuple(new[o] for o in some) for a, some in shape.neighbors.items()},
    )
