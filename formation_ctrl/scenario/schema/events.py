"""The list `simulation.events`."""

from collections.abc import Callable, Mapping
from pathlib import Path

from formation_ctrl.errors import naming
from formation_ctrl.limits import MAX_EVENTS
from formation_ctrl.scenario.model import ACTIONS, POSE_FAULTS, Event, NextShape
from formation_ctrl.scenario.schema.fields import Field

_VECTORS = {"take_over": "velocity", "jump": "by"}


def read_events(
    field: Field, index: Mapping[str, int], read_next: Callable[[Path], NextShape], has_poses: bool
) -> tuple[Event, ...]:
    """The events by time. `has_poses` says whether the vehicles report poses that can be spoilt."""
    listed = field.entries("[{at: 20, lose: d3}, ...]", MAX_EVENTS) if field else []
    events = (_event(entry, index, read_next, has_poses) for entry in listed)
    return tuple(sorted(events, key=lambda event: event.at))


def _event(
    field: Field, index: Mapping[str, int], read_next: Callable[[Path], NextShape], has_poses: bool
) -> Event:
    field.only("at", *ACTIONS, *_VECTORS.values())
    actions = [action for action in ACTIONS if field[action]]
    if not field["at"] or len(actions) != 1:
        choices = f"{', '.join(ACTIONS[:-1])} or {ACTIONS[-1]}"
        raise field.error(f"needs at, and one of {choices}; write {{at: 20, lose: d3}}")
    at, action = field["at"].number(least=0), actions[0]
    entry = field[action]
    for owner, key in _VECTORS.items():
        if field[key] and owner != action:
            raise field[key].error(f"goes with {owner} only; remove it")
        if owner == action and not field[key]:
            raise field.error(f"{action} needs {key}; add {key}: [x, y, z]")
    if action == "switch":
        path = entry.path()
        with naming(entry.where):
            return Event(at, action, switch=read_next(path))
    if action in POSE_FAULTS and not has_poses:
        raise entry.error(
            "spoils a pose, and these vehicles report none; add sensor: {kind: poses}"
        )
    agents = tuple(name.agent(index) for name in (entry.entries("") if entry.is_list else [entry]))
    if action == "swap" and (len(agents) != 2 or agents[0] == agents[1]):
        raise entry.error("needs two agents; write [d2, d3]")
    vector = field[_VECTORS[action]].point() if action in _VECTORS else Event.vector
    return Event(at, action, agents, vector)
