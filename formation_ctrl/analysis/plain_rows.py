"""Read the bulk of a saved run quickly, if it is just as it was written.

A large run has millions of rows that start with `t,agent,x,y,z` to six decimals, and few say more
than their commands. The five cells are decoded here, many at a time, and the commands are passed
over. Any other file is left to the general reader.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from formation_ctrl.control.command_log import COLUMNS
from formation_ctrl.limits import MAX_AGENTS, MAX_LINE_LENGTH, MAX_NAME_LENGTH
from formation_ctrl.scenario.files.table import Row, Table
from formation_ctrl.sim.progress import progress_bar
from formation_ctrl.vector import Array

_HEADER = re.compile(rb"t,agent,x,y,z(,\w+)*\n")
_NAME = re.compile(rb"[A-Za-z]\w*")
_BLOCK = 2**18  # bytes; the work on one stays in the processor's cache
_MARGIN = b" " * MAX_NAME_LENGTH  # so that no read runs off an end of a block
_COMMA, _NEWLINE, _MINUS = b",\n-"

# Eight characters are handled as one little-endian word, so the first is its lowest byte.
_WORD = np.dtype("<u8")
_ZEROS, _ZERO_POINT_ZEROS = np.frombuffer(b"000000000.000000", _WORD)
_ROOM_ABOVE_9, _ROOM_ABOVE_POINT, _HIGH_BITS = np.frombuffer(
    b"\x76" * 8 + b"\x76\x7f" + b"\x76" * 6 + b"\x80" * 8, _WORD
)
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], _WORD)
_LAST_BYTES = ~_FIRST_BYTES[::-1]


class PlainRows(NamedTuple):
    """The first five cells of every row."""

    names: list[str]
    lines: Array  # counted from 1
    agents: Array  # indices into `names`
    values: Array  # (rows, 4): t, x, y, z, in seconds and metres


class _OtherRows(Table):
    """The header and the rows that say more, under the line numbers that they have in the file."""

    def __init__(self, path: Path, lines: dict[int, str]) -> None:
        super().__init__(path, text="".join(lines.values()))
        self._numbers = list(lines)

    def rows(self) -> Iterator[Row]:
        """Yield each row with its line in the whole file."""
        return ((self._numbers[line - 1], cells) for line, cells in super().rows())


class _Irregular(Exception):
    """The file is not as it was written."""


def split_run(
    path: Path, limit: int, progress: bool = False, length: int | None = None
) -> tuple[PlainRows, Table] | None:
    """Return t, agent, x, y and z, and a table of the rows that say more; None for another form.

    `length` is the number of bytes to read, if not all.
    """
    try:
        if not os.path.isfile(path) or (size := os.path.getsize(path)) > limit:
            return None
        with open(path, "rb") as file:
            plain, others = _split(file, length or size, progress)
        return plain, _OtherRows(path, others)
    except (OSError, ValueError, _Irregular):
        return None


def _split(file: BinaryIO, size: int, progress: bool) -> tuple[PlainRows, dict[int, str]]:
    header = file.readline(MAX_LINE_LENGTH)
    _require(_HEADER.fullmatch(header))
    others, parts, line = {1: header.decode()}, [], 2
    team, separators = _Team(), header.count(b",")
    telling = separators - len(COLUMNS) * header.endswith(f",{','.join(COLUMNS)}\n".encode())
    for _ in progress_bar(range(size // _BLOCK + 1), "reading", "block", progress):
        left = max(size - file.tell(), 0)
        if not (block := (file.read(_BLOCK) + file.readline(MAX_LINE_LENGTH))[:left]):
            break
        _require(block.endswith(b"\n"))
        block = _MARGIN + block + _MARGIN
        starts, ends, plain, names, values = _decode(block, separators, telling)
        for row in np.flatnonzero(~plain).tolist():
            text = block[starts[row] : ends[row]].decode()
            _require(text.isprintable() and text.count('"') % 2 == 0)
            others[line + row] = text + "\n"
        parts.append((team.indices(names), values))
        line += len(plain)
    _require(parts)
    agents, values = map(np.concatenate, zip(*parts, strict=True))
    lines = np.arange(2, line, dtype=np.int32)
    return PlainRows([name.decode() for name in team.index], lines, agents, values), others


def _decode(
    block: bytes, separators: int, telling: int
) -> tuple[Array, Array, Array, Array, Array]:
    """Return where each row starts and ends, whether it is plain, its name, and its numbers.

    A plain row has nothing in the columns after z, up to the one at the index `telling`.
    """
    text = np.frombuffer(block, np.uint8)
    words = np.ndarray((len(block) - 7,), _WORD, block, strides=(1,))  # one at every byte
    marks = np.flatnonzero((text == _COMMA) | (text == _NEWLINE))
    last = np.flatnonzero(text[marks] == _NEWLINE)
    first = np.append(0, last[:-1] + 1)
    _require((last - first >= separators).all())
    ends = marks[last]
    starts = np.append(len(_MARGIN), ends[:-1] + 1)
    after = marks[first + np.arange(5)[:, None]]  # t, the name, x, y and z
    plain = (last - first == separators) & (marks[first + telling] - after[4] == telling - 4)
    values = _numbers(text, words, np.vstack([starts, after[1:4] + 1]), after[[0, 2, 3, 4]])

    lengths = after[1] - after[0] - 1
    _require(0 < lengths.min() <= lengths.max() <= MAX_NAME_LENGTH and b"\0" not in block)
    steps = np.arange(0, lengths.max(), 8)
    kept = _FIRST_BYTES[np.clip(lengths[:, None] - steps, 0, 8)]
    names = (words[after[0, :, None] + 1 + steps] & kept).view(f"S{8 * len(steps)}")[:, 0]
    return starts, ends, plain, names, values.T


def _numbers(text: Array, words: Array, starts: Array, ends: Array) -> Array:
    """Decode cells such as -12.345678, to the same bit as `float` would."""
    negative = text[starts] == _MINUS
    tens = ends - starts - negative - 8  # how many digits stand before the units
    _require(0 <= tens.min() <= tens.max() <= 8)
    head = (words[ends - 16] ^ _ZEROS) & _LAST_BYTES[tens]
    tail = words[ends - 8] ^ _ZERO_POINT_ZEROS
    # Each byte is now a digit's value, and zero for the point. Any other sets its high bit here.
    spoilt = head | tail | (head + _ROOM_ABOVE_9) | (tail + _ROOM_ABOVE_POINT)
    _require(not np.bitwise_or.reduce(spoilt, axis=None) & _HIGH_BITS)
    tail += (tail & np.uint64(255)) * np.uint64(255)  # the units move into the point's place
    values = (_digits(head) * np.uint64(10**7) + _digits(tail)).view(np.int64) / 1e6
    return np.negative(values, out=values, where=negative)


def _digits(words: Array) -> Array:
    """Join eight digits into a number: pairs first, then fours, then all."""
    for bits, scale, mask in (
        (8, 10, 0x00FF00FF00FF00FF),
        (16, 100, 0x0000FFFF0000FFFF),
        (32, 10_000, 0xFFFFFFFF),
    ):
        words = (words * np.uint64((scale << bits) + 1)) >> np.uint64(bits) & np.uint64(mask)
    return words


class _Team:
    """The names in order of first appearance."""

    def __init__(self) -> None:
        self.index: dict[bytes, int] = {}
        self._order = np.array([b""])

    def indices(self, names: Array) -> Array:
        """Number these names, adding those that are new."""
        if names[0] in self.index:  # most rows go round the team in one order
            guess = (self.index[names[0]] + np.arange(len(names), dtype=np.int32)) % len(self.index)
            if (self._order[guess] == names).all():
                return guess
        listed, known = names.tolist(), len(self.index)
        for name in dict.fromkeys(listed):
            if name not in self.index:
                _require(_NAME.fullmatch(name) and len(self.index) < MAX_AGENTS)
                self.index[name] = len(self.index)
        if len(self.index) > known:
            self._order = np.array(list(self.index))
        return np.fromiter(map(self.index.__getitem__, listed), np.int32, len(listed))


def _require(condition: object) -> None:
    if not condition:
        raise _Irregular
