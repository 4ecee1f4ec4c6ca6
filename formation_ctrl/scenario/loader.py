"""Reading a scenario file, or a bare file of points."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from formation_ctrl.control.settings import LAWS, Settings
from formation_ctrl.errors import InputError
from formation_ctrl.formation.shape import Shape
from formation_ctrl.scenario.examples import example_names, locate
from formation_ctrl.scenario.fields import Field, suggestion
from formation_ctrl.scenario.flight_sections import (
    check_shape_fits,
    read_gains,
    read_leader,
    read_safety,
    read_settings,
)
from formation_ctrl.scenario.formation_section import read_shape
from formation_ctrl.scenario.keys import KEYS, SECTIONS
from formation_ctrl.scenario.model import FORMAT_VERSION, NextShape, Safety, Scenario, Simulation
from formation_ctrl.scenario.simulation_section import read_simulation
from formation_ctrl.scenario.vehicles_section import read_links
from formation_ctrl.scenario.yaml_file import load_yaml

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xls", ".ods")


def load_scenario(source: str | PathLike[str] | Mapping[str, Any]) -> Scenario:
    """Read a YAML scenario, a CSV of points, a shipped example's name, or a mapping like the YAML.

    Raises `InputError`, with one message that names the file, the key and the cure.

    >>> load_scenario({"formation": {"points": {"a": [0, 0, 0], "b": [2, 0, 0]}}}).names
    ('a', 'b')
    """
    root = _root(source)
    notes = [
        f"{field.where}: is empty, so it counts as absent"
        for section in KEYS
        if root[section].is_mapping
        for _, field in root[section].items()
        if field.line and not field
    ]
    law = root["control"]["law"].choice(LAWS, "normalized")
    shape = read_shape(root["formation"], "free" if law == "paper" else "level", 3, notes)
    index = {name: agent for agent, name in enumerate(shape.names)}
    settings = read_settings(root["control"], law, shape)
    safety = read_safety(root["safety"])
    check_shape_fits(shape, safety, root["safety"])
    leader = read_leader(root["leader"], settings)
    simulation = read_simulation(
        root["simulation"],
        shape,
        settings,
        leader,
        lambda path: load_next_shape(
            path, shape.names, settings, safety, notes, shape.sensing_range
        ),
        notes,
    )
    return Scenario(
        source=root.source,
        shape=shape,
        settings=settings,
        gains=read_gains(root["control"], index),
        leader=leader,
        safety=safety,
        simulation=simulation,
        links=read_links(root["vehicles"], index, notes),
        files=_files(root, simulation),
        notes=tuple(dict.fromkeys(notes)),
    )


def load_next_shape(
    path: Path,
    team: Sequence[str],
    settings: Settings,
    safety: Safety,
    notes: list[str],
    sensing_range: float = inf,
) -> NextShape:
    """Read the shape in `path` for a team that is flying with these settings and sensors."""
    root = _root(path)
    section = root["formation"]
    shape = read_shape(section, settings.orientation, settings.dimensions, notes)
    for key in ("orientation", "dimensions"):
        if getattr(shape, key) != getattr(settings, key):
            raise section[key].error(
                f"cannot change in flight; remove it, or write {getattr(settings, key)}"
            )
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


def names_in(path: Path) -> tuple[tuple[str, ...], bool]:
    """The agents that a file names, and whether its places may go to others instead."""
    root = _root(path)
    return read_shape(root["formation"], "level", 3, []).names, root["safety"]["assign"].flag(False)


def _files(root: Field, simulation: Simulation) -> tuple[Path, ...]:
    named = root["formation"]["file"], root["simulation"]["start"]
    paths = [root.source, *(field.path() for field in named if isinstance(field.value, str))]
    for target in (event.switch for event in simulation.events if event.switch):
        file = _root(target.source)["formation"]["file"]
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


def _root(source: str | PathLike[str] | Mapping[str, Any]) -> Field:
    if isinstance(source, Mapping):
        root = Field(_as_parsed(source), Path("scenario"))
    else:
        path = locate(Path(source))
        if not os.path.exists(path) and not path.suffix and len(path.parts) == 1:
            cure = suggestion(path.name, example_names())
            raise InputError(f"{path}: no such file, nor an example of that name; {cure}")
        if path.suffix.lower() in _TABLE_SUFFIXES:
            return Field({"formation": {"file": f"./{path.name}"}}, path)
        root = Field(load_yaml(path), path)
    if not root.is_mapping:
        raise root.error(
            "is not a scenario; write a 'formation:' section, or name a file of points .csv"
        )
    version = root["version"].whole(FORMAT_VERSION, least=1, most=10**6)
    if version > FORMAT_VERSION:
        raise root["version"].error(
            f"{version} is newer than {FORMAT_VERSION}, which this release reads; upgrade "
            "formation_ctrl"
        )
    return root.only(*SECTIONS)


def _as_parsed(value: Any) -> Any:
    """Python values as `load_yaml` would return them."""
    if isinstance(value, Mapping):
        return {str(key): _as_parsed(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_as_parsed(entry) for entry in value]
    return None if value is None else str(value)
