"""Finding the end of a saved run whose writing broke off, as in a power cut or on a full disk."""

import os
import re
from pathlib import Path

from formation_ctrl.analysis.run_writer import HEADER
from formation_ctrl.control.command_log import State
from formation_ctrl.limits import MAX_LINE_LENGTH

_TAIL = 2**24  # bytes; more than one sample of the largest team
_LOOKED_AT = 100  # rows, which must be as they were written
_ROW_START = re.compile(rb"\d+\.\d{6},|\d*(\.\d{0,6})?$")
_WHOLE_CELLS = {
    b"z": re.compile(rb"-?\d+\.\d{6}"),
    b"state": re.compile("|".join(state.name.lower() for state in State).encode()),
}


def whole_length(path: Path) -> int | None:
    """The bytes up to the last whole sample of a file that is cut off; None for any other file.

    A file that merely lacks its last line end, or that another program has saved, is not cut off.
    """
    try:
        if not os.path.isfile(path):
            return None
        with open(path, "rb") as file:
            header, size = file.readline(MAX_LINE_LENGTH), file.seek(-1, os.SEEK_END) + 1
            if not header.startswith(HEADER.encode()) or file.read() == b"\n":
                return None
            start = file.seek(max(size - _TAIL, len(header)))
            tail = file.read()
    except (OSError, ValueError):
        return None  # the reader names the cause
    # After a power cut, the last blocks of a file may hold zeros.
    *rows, last = tail.rstrip(b"\0").split(b"\n")
    columns = header.rstrip(b"\n").split(b",")
    if not rows or not all(_is_as_written(row, len(columns)) for row in rows[-_LOOKED_AT:]):
        return None
    if not _ROW_START.match(last) or not (tail.endswith(b"\0") or _is_cut(last, columns)):
        return None
    time = rows[-1].partition(b",")[0] + b","
    if time.startswith(last[: len(time)]):  # the rest of that sample would count as lost
        rows = [row for row in rows if not row.startswith(time)] or rows
    return start + sum(map(len, rows)) + len(rows)


def _is_as_written(row: bytes, columns: int) -> bool:
    return bool(_ROW_START.match(row)) and row.count(b",") >= columns - 1 and b"\r" not in row


def _is_cut(row: bytes, columns: list[bytes]) -> bool:
    cells = re.sub(rb'"[^"]*"', b"", row).split(b",")
    if len(cells) < len(columns) or row.count(b'"') % 2:
        return True
    whole = _WHOLE_CELLS.get(columns[-1])
    return bool(whole and any(cells[-2:]) and not whole.fullmatch(cells[-1]))
