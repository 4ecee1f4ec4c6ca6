"""The list `mission`."""

from collections.abc import Callable
from pathlib import Path

from formation_ctrl.control.settings import Settings, Triple
from formation_ctrl.errors import naming
from formation_ctrl.limits import MAX_STEPS, MAX_WAYPOINTS
from formation_ctrl.scenario.model import STEPS, NextShape, Safety, Step
from formation_ctrl.scenario.schema.fields import Field, point_rows, suggestion

_HEIGHT = 1.0  # m that a bare `take_off` climbs, or half of that beyond the floor
_LONGEST_WAIT = 86_400.0  # s
_MOST_DEGREES, _LARGEST_SCALE = 36_000, 100
_EXAMPLES = {
    "go": "[[x, y, z], ...]",
    "switch": "ring.csv",
    "wait": "5",
    "turn_deg": "90",
    "scale": "0.5",
}


def read_mission(
    field: Field, settings: Settings, safety: Safety, read_next: Callable[[Path], NextShape]
) -> tuple[Step, ...]:
    """The steps in order. `read_next` reads a shape that one switches to."""
    listed = field.entries("[take_off, form, land]", MAX_STEPS) if field else []
    steps = tuple(read_step(entry, settings, safety, read_next) for entry in listed)
    for entry, before, step in zip(listed[1:], steps, steps[1:], strict=False):
        if step.action == "take_off" and not _is_down(steps[: listed.index(entry)]):
            raise entry.error(f"the team is in the air after {before}; remove it, or land first")
        if step.action not in ("take_off", "wait") and _is_down(
            steps[: listed.index(entry)], False
        ):
            raise entry.error("the team has landed by then; add take_off before it")
    return steps


def read_step(
    field: Field, settings: Settings, safety: Safety, read_next: Callable[[Path], NextShape]
) -> Step:
    """One step: a word, or a word with its value."""
    if field.is_mapping and len(field.value) != 1:
        raise field.error("needs one step; start each with a dash, on a line of its own")
    action = next(iter(field.value)) if field.is_mapping else field.text()
    if action not in STEPS:
        raise field.error(f"{action!r} is no step; {suggestion(action, STEPS)}")
    value = field[action] if field.is_mapping else Field(None, field.source, field.key, field.line)
    if action in _EXAMPLES and not value:
        raise field.error(f"{action} needs a value; write {action}: {_EXAMPLES[action]}")
    if action in ("take_off", "land") and settings.planar:
        raise field.error(f"{action} needs dimensions: 3; remove it")
    if action == "take_off":
        return Step(action, value.number(usual_height(safety), positive=True))
    if action == "wait":
        return Step(action, value.number(least=0, most=_LONGEST_WAIT))
    if action == "turn_deg":
        return Step(action, value.number(least=-_MOST_DEGREES, most=_MOST_DEGREES))
    if action == "scale":
        return Step(action, value.number(positive=True, most=_LARGEST_SCALE))
    if action == "go":
        return Step(action, waypoints=read_waypoints(value, settings))
    if action == "switch":
        with naming(value.where):
            return Step(action, shape=read_next(value.path()))
    if value:
        raise value.error(f"takes no value; write {action} alone")
    return Step(action)


def usual_height(safety: Safety) -> float:
    """The metres to take off by where none are given."""
    return max(_HEIGHT, safety.low[2] + _HEIGHT / 2)


def read_waypoints(field: Field, settings: Settings) -> tuple[Triple, ...]:
    """A list of points, or a single one."""
    entries = field.entries("[[x, y, z], ...]", MAX_WAYPOINTS)
    if not entries:
        raise field.error("is empty; add a point, or remove the key")
    entries = entries if any(entry.is_list for entry in entries) else [field]
    points = tuple(point_rows(entries))
    if len(entries[0].value) == 2 and not settings.planar:
        raise entries[0].error("has no height, so the team would fly at z = 0; write [x, y, z]")
    return points


def _is_down(steps: tuple[Step, ...], at_first: bool = True) -> bool:
    """Whether the team is on the ground after these steps."""
    moves = [step.action for step in steps if step.action != "wait"]
    return moves[-1] == "land" if moves else at_first
