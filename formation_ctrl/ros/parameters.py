"""Node parameters: what each means, and which values it takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf, isinf
from typing import Any

from formation_ctrl.errors import InputError

_KINDS = {float: "number", int: "whole number", str: "string", bool: "boolean"}


@dataclass(frozen=True)
class Spec:
    """One ROS parameter: its type, default and allowed values."""

    name: str
    kind: type
    default: Any  # a tuple makes the parameter a list of `kind`
    description: str
    least: float = -inf
    positive: bool = False
    choices: tuple[Any, ...] = ()
    unbounded: bool = False  # may be infinite
    live: bool = False  # may be set while the node runs

    @property
    def is_list(self) -> bool:
        """Whether the value is a list of `kind`."""
        return isinstance(self.default, tuple)

    @property
    def initial(self) -> Any:
        """ROS has no type for an empty list, so one is declared as not set."""
        return (list(self.default) or None) if self.is_list else self.default

    @property
    def constraint(self) -> str:
        """The allowed values, in words."""
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        kind = f"a list of {_KINDS[self.kind]}s" if self.is_list else f"a {_KINDS[self.kind]}"
        if self.positive:
            return f"{kind} above 0"
        return kind if self.least == -inf else f"{kind}, {self.least:g} or more"

    def read(self, value: Any) -> Any:
        """The value as its type, or an `InputError` that says what is allowed."""
        if not self.is_list:
            return self._one(value, value)
        if isinstance(value, str | int | float):
            raise self._refusal(value)
        return tuple(self._one(entry, value) for entry in (() if value is None else value))

    def _one(self, value: Any, whole: Any) -> Any:
        if self.kind in (float, int) and type(value) in (float, int):
            in_range = value > 0 if self.positive else value >= self.least
            if not in_range or (isinf(value) and not self.unbounded) or self.kind(value) != value:
                raise self._refusal(whole)
            value = self.kind(value)
        if type(value) is not self.kind or (self.choices and value not in self.choices):
            raise self._refusal(whole)
        return value

    def _refusal(self, value: Any) -> InputError:
        return InputError(f"parameter {self.name}: {value!r} is not {self.constraint}")


def read_all(specs: Sequence[Spec], given: Mapping[str, Any]) -> dict[str, Any]:
    """The checked values, by name, of those parameters that were given."""
    return {spec.name: spec.read(given[spec.name]) for spec in specs if spec.name in given}


def triples(values: Mapping[str, Any], name: str, count: int) -> tuple[Any, ...]:
    """A flat list as `count` groups of three, since parameters cannot nest."""
    flat = values[name]
    if len(flat) != 3 * count:
        raise InputError(f"parameter {name}: has {len(flat)} numbers, and needs {3 * count}")
    return tuple(tuple(flat[at : at + 3]) for at in range(0, len(flat), 3))
