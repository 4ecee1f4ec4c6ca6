"""Typed values out of parsed YAML, with errors that name the file, the key and the cure."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from math import inf, isfinite
from pathlib import Path
from typing import Any

from formation_ctrl.control.settings import Triple
from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_COORDINATE
from formation_ctrl.scenario.files.names import ros_name
from formation_ctrl.scenario.files.numbers import parse_number
from formation_ctrl.scenario.files.point_lists import TRUTH
from formation_ctrl.scenario.files.text import quoted
from formation_ctrl.scenario.schema.keys import home_of

_NOTHING = ("none", "off", "unlimited")
_SMALL_UNITS = {"%": 0.01, "ms": 0.001, "cm": 0.01, "mm": 0.001}


def suggestion(word: str, known: Collection[str]) -> str:
    """Return the cure for a word that is not among `known`: the nearest one, or the list."""
    by_lower = {option.lower(): option for option in known}
    close = get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    if close:
        return f"did you mean {by_lower[close[0]]}?"
    shown = list(known)[:12]
    return f"use one of {', '.join(shown)}{', ...' if len(known) > len(shown) else ''}"


def point_rows(entries: Sequence[Field]) -> list[Triple]:
    """Read points that all have a z, or all have none. A mixture is taken for a slip."""
    rows = [entry.point() for entry in entries]
    if len({len(entry.value) for entry in entries}) > 1:
        short = next(entry for entry in entries if len(entry.value) == 2)
        raise short.error("has 2 numbers, while others have 3; add the missing one")
    return rows


class Field:
    """One value of a scenario, and where it stands. An absent value is falsy."""

    def __init__(self, value: Any, source: Path, key: str = "", line: int | None = None) -> None:
        self.value, self.source, self.key, self.line = value, source, key, line

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, name: str) -> Field:
        value = self._mapping().get(name)
        line = getattr(self.value, "lines", {}).get(name, self.line)
        return type(self)(value, self.source, f"{self.key}.{name}" if self.key else name, line)

    @property
    def where(self) -> str:
        """The file, the line and the key, as a message starts."""
        place = f"{self.source}, line {self.line}" if self.line else str(self.source)
        return f"{place}: {self.key}" if self.key else place

    @property
    def is_mapping(self) -> bool:
        """Whether the value is `key: value` lines."""
        return isinstance(self.value, Mapping)

    @property
    def is_list(self) -> bool:
        """Whether the value is a list."""
        return isinstance(self.value, list)

    def error(self, message: str) -> InputError:
        """Return the error to raise about this value. `message` is the cause, then the cure."""
        return InputError(f"{self.where}: {message}")

    def only(self, *keys: str) -> Field:
        """Refuse any other key."""
        for key in self._mapping():
            if key not in keys:
                home = None if get_close_matches(key, keys, cutoff=0.8) else home_of(key)
                cure = f"it belongs {home}" if home else suggestion(key, keys)
                raise self[key].error(f"unknown key; {cure}")
        return self

    def items(self) -> Iterator[tuple[str, Field]]:
        """Yield the keys of a mapping with their values; none if it is absent."""
        return ((key, self[key]) for key in self._mapping())

    def by_agent(self, index: Mapping[str, int]) -> dict[int, Field]:
        """A mapping whose keys are names of the team, by the agents' indices."""
        found: dict[int, Field] = {}
        for key, entry in self.items():
            agent = Field(key, entry.source, entry.key, entry.line).agent(index)
            if found.setdefault(agent, entry) is not entry:
                raise entry.error(f"names the same agent as {found[agent].key}; remove one")
        return found

    def for_everyone(self, index: Mapping[str, int]) -> list[Field]:
        """Read a mapping that must name every agent. The values come in the team's order."""
        found = self.by_agent(index)
        missing = [name for name, agent in index.items() if not found.get(agent)]
        if missing:
            more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
            raise self.error(f"nothing is given for {', '.join(missing[:5])}{more}; list everyone")
        return [found[agent] for agent in range(len(index))]

    def entries(self, what: str, most: float = inf) -> list[Field]:
        """Read a list of at `most` entries. `what` shows its form, should it be something else."""
        if not self.is_list:
            cure = "for none, remove the key" if self._says_nothing() else f"write {what}"
            raise self.error(f"{self._shown()} is not a list; {cure}")
        if len(self.value) > most:
            raise self.error(
                f"has {len(self.value):,} entries, and {most:,} is the limit; use fewer"
            )
        return [
            Field(value, self.source, f"{self.key}[{at}]", self.line)
            for at, value in enumerate(self.value)
        ]

    def text(self) -> str:
        """Read a word or a name."""
        if not isinstance(self.value, str):
            raise self.error(
                f"{self._shown()} is not a word or name; write one, in quotes if need be"
            )
        return self.value.strip()

    def path(self) -> Path:
        """A file's path, relative to the scenario."""
        return self.source.parent / os.path.expanduser(self.text().replace("\\", "/"))

    def agent(self, index: Mapping[str, int]) -> int:
        """Read an agent's name, and return its index."""
        name = ros_name(self.text())
        if name not in index:
            raise self.error(f"no agent is called {self._shown()}; {suggestion(name, index)}")
        return index[name]

    def choice(self, options: Sequence[str], default: str) -> str:
        """Read one of `options`, in any case."""
        if not self:
            return default
        for option in options:
            if option.lower() == self.text().lower():
                return option
        raise self.error(f"{self._shown()} is not known; {suggestion(self.text(), options)}")

    def flag(self, default: bool) -> bool:
        """Read true or false, also as yes, no, on or off."""
        if not self:
            return default
        if str(self.value).lower() not in TRUTH:
            raise self.error(f"{self._shown()} is neither true nor false; write one of the two")
        return TRUTH[str(self.value).lower()]

    def number(
        self,
        default: float | None = None,
        *,
        least: float = -MAX_COORDINATE,
        most: float = MAX_COORDINATE,
        positive: bool = False,
    ) -> float:
        """Read a finite number in a range. It must be present unless there is a `default`."""
        if not self and default is not None:
            return default
        value = parse_number(self.value) if isinstance(self.value, str) else None
        if value is None:
            if self._says_nothing() and default is not None and not isfinite(default):
                return default  # a limit that is off
            raise self.error(f"{self._shown()} is not a number; {self._as_number(least, most)}")
        if not isfinite(value):
            if value == default:  # `.inf` for a limit that is off by default
                return value
            raise self.error(f"{self._shown()} is not finite; write an ordinary number")
        if positive and value <= 0:
            raise self.error(f"{value:g} is too small; write a number above 0")
        if value < least:
            raise self.error(f"{value:g} is too small; write {least:g} or more")
        if value > most:
            cure = f"write {most:g} or less"
            if (least, most) == (0, 1) and value <= 100:
                cure += f": for {value:g} %, write {value / 100:g}"
            elif self.key.endswith("delay"):
                cure += f" seconds: for {value:g} ms, write {value / 1000:g}"
            raise self.error(f"{value:g} is too large; {cure}")
        return value

    def whole(self, default: int, *, least: int, most: int) -> int:
        """Read a whole number in a range."""
        value = self.number(default, least=least, most=most)
        if value != int(value):
            raise self.error(f"{value:g} is not a whole number; round it")
        return int(value)

    def point(self) -> Triple:
        """Read [x, y, z] or {x: , y: , z: }. Without z, it is 0."""
        if self.is_mapping:
            self.only("x", "y", "z")
            z = self["z"].number() if "z" in self.value else 0.0
            return self["x"].number(), self["y"].number(), z
        values = [entry.number() for entry in self.entries("[x, y, z]")]
        if len(values) not in (2, 3):
            raise self.error(f"has {len(values)} numbers; write [x, y, z], with decimal points")
        return values[0], values[1], values[2] if len(values) == 3 else 0.0

    def _says_nothing(self) -> bool:
        return isinstance(self.value, str) and self.value.strip().lower() in _NOTHING

    def _as_number(self, least: float, most: float) -> str:
        """The cure for a value that should be a number."""
        if self._says_nothing():
            return "for the default, remove the key"
        written = re.fullmatch(r"(.*?)\s*(%|ms|cm|mm)", str(self.value))
        if written and (value := parse_number(written[1], decimal_comma=True)) is not None:
            return f"write {value * _SMALL_UNITS[written[2]]:g}, with no unit"
        example = 1.5 if least <= 1.5 <= most else least if least > 1.5 else (least + most) / 2
        return f"write one such as {example:g}, with a point and no unit"

    def _mapping(self) -> Mapping[str, Any]:
        if self and not self.is_mapping:
            raise self.error(f"{self._shown()} is not a mapping; write indented 'key: value' lines")
        return self.value or {}

    def _shown(self) -> str:
        if isinstance(self.value, str):
            return quoted(self.value)
        return "a list" if self.is_list else "a mapping" if self.is_mapping else "an empty value"
