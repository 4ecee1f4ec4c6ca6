"""Turn the names that people give their vehicles into ROS 2 names."""

import hashlib
import re
import unicodedata
from collections.abc import Callable, Sequence

from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_NAME_LENGTH
from formation_ctrl.scenario.files.text import quoted

_VALID = re.compile(r"[A-Za-z](?:_?[A-Za-z0-9])*_?")
# Latin letters that Unicode does not split into a base letter and an accent.
_LETTERS = str.maketrans(
    dict(
        zip(
            "ßẞæÆœŒøØđĐðÐþÞłŁħĦı",
            re.findall(r"\w+", "ss SS ae AE oe OE o O d D d D th Th l L h H i"),
            strict=True,
        )
    )
)


def ros_name(raw: str) -> str:
    """Return a valid ROS 2 name token for `raw`. A name that is already one does not change.

    >>> [ros_name(name) for name in ("cf1", "Drone 1", "7", "Zoë", "α")]
    ['cf1', 'Drone_1', 'd7', 'Zoe', 'u03b1']
    """
    if len(raw) <= MAX_NAME_LENGTH and _VALID.fullmatch(raw):
        return raw
    text = raw if raw.isascii() else _transliterate(raw)
    name = "_".join(re.findall(r"[A-Za-z0-9]+", text)) or "".join(map(_code, raw.strip()))
    if not name[:1].isalpha():
        name = "d" + name
    if len(name) > MAX_NAME_LENGTH:
        # The digest keeps apart long names that differ only in the part that is cut.
        digest = hashlib.sha256(name.encode()).hexdigest()[:8]
        name = f"{name[: MAX_NAME_LENGTH - 9].rstrip('_')}_{digest}"
    return name


def ros_names(raw: Sequence[str], where: Callable[[int], str]) -> list[str]:
    """Convert a team's names, which must stay distinct. `where(i)` locates name i in messages."""
    seen: dict[str, int] = {}
    for index, written in enumerate(raw):
        if not written.strip():
            raise InputError(f"{where(index)}: the name is empty; give every agent a name")
        name = ros_name(written)
        first = seen.setdefault(name, index)
        if first == index:
            continue
        if raw[first] == written:
            raise InputError(
                f"{where(index)}: the name {quoted(written)} is repeated (first at "
                f"{where(first)}); give every agent its own name"
            )
        raise InputError(
            f"{where(index)}: {quoted(written)} and {quoted(raw[first])} ({where(first)}) both "
            f"become the ROS name {name!r}; rename one of them"
        )
    return list(seen)


def _transliterate(raw: str) -> str:
    parts = []
    for char in unicodedata.normalize("NFKC", raw).translate(_LETTERS):
        base = unicodedata.normalize("NFD", char)[0]
        category = unicodedata.category(char)
        if base.isascii():
            parts.append(base)
        elif category[0] in "LMN" or category == "So":
            parts.append(_code(char))
        elif category != "Cf":  # invisible characters do not split a word
            parts.append(" ")
    return "".join(parts)


def _code(char: str) -> str:
    return f"u{ord(char):04x}"
