"""Typed values out of parsed YAML, with errors that name the file, the key and the cure."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from math import isfinite
from pathlib import Path
from typing import Any

from formation_ctrl.control.settings import Triple
from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_COORDINATE
from formation_ctrl.scenario.files.names import ros_name
from formation_ctrl.scenario.files.numbers import parse_number
from formation_ctrl.scenario.files.text import quoted
from formation_ctrl.scenario.schema.keys import home_of

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def suggestion(word: str, known: Collection[str]) -> str:
    """The cure for a word that is not among `known`."""
    by_lower = {option.lower(): option for option in known}
    close = get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    if close:
        return f"did you mean {by_lower[close[0]]}?"
    shown = list(known)[:12]
    return f"use one of {', '.join(shown)}{', ...' if len(known) > len(shown) else ''}"


def point_rows(entries: Sequence[Field]) -> list[Triple]:
    """Points that all have a z, or all have none: among the others, a short one is a slip."""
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
        return Field(value, self.source, f"{self.key}.{name}" if self.key else name, line)

    @property
    def where(self) -> str:
        place = f"{self.source}, line {self.line}" if self.line else str(self.source)
        return f"{place}: {self.key}" if self.key else place

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, Mapping)

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list)

    def error(self, message: str) -> InputError:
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
        found = self.by_agent(index)
        missing = [name for name, agent in index.items() if not found.get(agent)]
        if missing:
            more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
            raise self.error(f"nothing is given for {', '.join(missing[:5])}{more}; list everyone")
        return [found[agent] for agent in range(len(index))]

    def entries(self, what: str) -> list[Field]:
        if not self.is_list:
            raise self.error(f"{self._shown()} is not a list; write {what}")
        return [
            Field(value, self.source, f"{self.key}[{at}]", self.line)
            for at, value in enumerate(self.value)
        ]

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.error(
                f"{self._shown()} is not a word or name; write one, in quotes if need be"
            )
        return self.value.strip()

    def path(self) -> Path:
        """A file's path, relative to the scenario."""
        return self.source.parent / os.path.expanduser(self.text().replace("\\", "/"))

    def agent(self, index: Mapping[str, int]) -> int:
        name = ros_name(self.text())
        if name not in index:
            raise self.error(f"no agent is called {self._shown()}; {suggestion(name, index)}")
        return index[name]

    def choice(self, options: Sequence[str], default: str) -> str:
        if not self:
            return default
        for option in options:
            if option.lower() == self.text().lower():
                return option
        raise self.error(f"{self._shown()} is not known; {suggestion(self.text(), options)}")

    def flag(self, default: bool) -> bool:
        if not self:
            return default
        if str(self.value).lower() not in _TRUTH:
            raise self.error(f"{self._shown()} is neither true nor false; write one of the two")
        return _TRUTH[str(self.value).lower()]

    def number(
        self,
        default: float | None = None,
        *,
        least: float = -MAX_COORDINATE,
        most: float = MAX_COORDINATE,
        positive: bool = False,
    ) -> float:
        if not self and default is not None:
            return default
        value = parse_number(self.value) if isinstance(self.value, str) else None
        if value is None:
            raise self.error(
                f"{self._shown()} is not a number; write one such as 1.5, with a point and no unit"
            )
        if not isfinite(value):
            if value == default:  # `.inf` for a limit that is off by default
                return value
            raise self.error(f"{self._shown()} is not finite; write an ordinary number")
        if positive and value <= 0:
            raise self.error(f"{value:g} is too small; write a number above 0")
        if value < least:
            raise self.error(f"{value:g} is too small; write {least:g} or more")
        if value > most:
            raise self.error(f"{value:g} is too large; write {most:g} or less")
        return value

    def whole(self, default: int, *, least: int, most: int) -> int:
        value = self.number(default, least=least, most=most)
        if value != int(value):
            raise self.error(f"{value:g} is not a whole number; round it")
        return int(value)

    def point(self) -> Triple:
        """[x, y, z], or [x, y] with z = 0."""
        values = [entry.number() for entry in self.entries("[x, y, z]")]
        if len(values) not in (2, 3):
            raise self.error(f"has {len(values)} numbers; write [x, y, z], with decimal points")
        return values[0], values[1], values[2] if len(values) == 3 else 0.0

    def _mapping(self) -> Mapping[str, Any]:
        if self and not self.is_mapping:
            raise self.error(f"{self._shown()} is not a mapping; write indented 'key: value' lines")
        return self.value or {}

    def _shown(self) -> str:
        if isinstance(self.value, str):
            return quoted(self.value)
        return "a list" if self.is_list else "a mapping" if self.is_mapping else "an empty value"
