"""Work out how a table was saved: its separator, its header and what stands above it."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_LINE_LENGTH
from formation_ctrl.scenario.files.columns import has_axes, with_units
from formation_ctrl.scenario.files.numbers import parse_cell

CLOUD_SUFFIXES = (".xyz", ".pts")  # each row starts with x, y and z

# Commas and spaces come last, because they also occur inside cells.
_DELIMITERS = "\t;|, "
_SAMPLE_LINES = 100
_BLOCK = 2**20
# '#1' is a name and '#N/A' a spreadsheet's error: neither may vanish as a comment.
_COMMENT = re.compile(r"\s*#(?!\d|N/A|NV\b|[A-Z/0]+[!?])")

_Line = tuple[int, str]


@dataclass(frozen=True)
class Dialect:
    """The layout of a table. Lines count from 1."""

    delimiter: str
    header: list[str] | None
    header_line: int
    first_line: int  # data starts here or below
    titles: list[_Line]  # text above the data, comments included


def detect_dialect(path: Path, text: str) -> Dialect:
    """Judge a table by its first lines."""
    numbered = enumerate(iter_lines(path, text), 1)
    filled = (line for line in numbered if re.search(r'[^\s,;|"]', line[1]))
    sample: list[_Line] = []
    comments: list[_Line] = []
    for line in filled:
        # '#' is also the usual heading of a column of row numbers.
        comment = is_comment(line[1]) and not re.match(r"#[,;|\t]", line[1])
        (comments if comment else sample).append(line)
        if len(sample) == _SAMPLE_LINES:
            break
    delimiters = _DELIMITERS
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', sample[0][1], re.IGNORECASE)):
        delimiters = declared[1]
        del sample[0]
    if path.suffix.lower() in CLOUD_SUFFIXES and sample and sample[0][1].strip().isdecimal():
        comments.append(sample.pop(0))  # the number of points
    if not sample:
        raise InputError(f"{path}: the file has no rows; write a header, then one row per agent")

    found = _find_header(sample, delimiters.rstrip(" "))
    delimiter = found[1] if found else _likeliest(sample, delimiters)
    found = found or _find_header(sample, delimiter)
    start = found[0] if found else _count_titles(sample, delimiter)
    for number, title in sample[:start]:
        if is_data(split(title, delimiter)):
            raise InputError(
                f"{path}, line {number}: a row of numbers stands above the header; "
                "move the header to the top, or start this line with '# '"
            )
    number, first = sample[start]
    comments = [line for line in comments if line[0] < number]
    cells = _split_header(first, delimiter)
    titles = sorted(sample[:start] + comments)
    if found and start + 1 < len(sample):
        below, units = sample[start + 1]
        if joined := with_units(cells, split(units, delimiter), f"{path}, line {below}"):
            return Dialect(delimiter, joined, number, below + 1, titles)
    if found or (len(cells) > 1 and not any(map(is_number, cells)) and all(cells[1:])):
        return Dialect(delimiter, cells, number, number + 1, titles)
    # NumPy writes its header as a comment, and with any separator.
    for line in islice(reversed(comments), _SAMPLE_LINES):
        for mark in _DELIMITERS:
            header = _split_header(line[1].lstrip("# \t"), mark)
            spare = len(header) - len(cells)
            if has_axes(header) and (spare == 0 or (spare > 0 and mark == delimiter != " ")):
                titles.remove(line)
                return Dialect(delimiter, header, line[0], number, titles)
    return Dialect(delimiter, None, 0, number, titles)


def iter_lines(path: Path, text: str) -> Iterator[str]:
    """Yield the lines of `text` without holding a second copy of it."""
    start = count = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK)
        end = len(text) if end < 0 else end
        lines = text[start:end].split("\n")
        if max(map(len, lines)) > MAX_LINE_LENGTH:
            count += next(i for i, line in enumerate(lines, 1) if len(line) > MAX_LINE_LENGTH)
            raise InputError(
                f"{path}, line {count}: longer than {MAX_LINE_LENGTH:,} characters; "
                "write a table with one agent per row"
            )
        yield from lines
        start, count = end + 1, count + len(lines)


def split(line: str, delimiter: str) -> list[str]:
    """Split one line into trimmed cells, without the empty ones at its end."""
    if delimiter == " ":
        line = " ".join(line.split())
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return trimmed(row)


def trimmed(row: Sequence[str]) -> list[str]:
    """Strip each cell, and drop the empty ones at the end."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_comment(line: str) -> bool:
    """Tell whether a line is a remark that starts with '#'."""
    return _COMMENT.match(line) is not None


def is_number(cell: str) -> bool:
    """Tell whether a cell spells a number, with either decimal mark."""
    return parse_cell(cell) is not None


def is_data(cells: Sequence[str]) -> bool:
    """Tell whether a row has enough numbers to be a point."""
    return sum(map(is_number, cells)) >= 2


def _split_header(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"\s(?=[(\[])", "", line)  # 'x (m)' is one heading
    return split(line, delimiter)


def _find_header(sample: list[_Line], delimiters: str) -> tuple[int, str] | None:
    """Return the last header before the data, as a title may mention x and y too."""
    found = None
    for index, (_, line) in enumerate(sample):
        mark = next((mark for mark in delimiters if has_axes(_split_header(line, mark))), None)
        if mark:
            found = index, mark
        elif found and any(map(is_number, split(line, found[1]))):
            break
    return found


def _likeliest(sample: list[_Line], delimiters: str) -> str:
    def score(delimiter: str) -> tuple[int, int]:
        rows = [split(line, delimiter) for _, line in sample]
        points = [row for row in rows if is_data(row)]
        tidy = sum(is_data(row[:2]) or is_data(row[-2:]) for row in points)
        if not points:
            return 0, sum(len(row) > 1 for row in rows)
        return len(points), tidy

    return max(delimiters, key=score)


def _count_titles(sample: list[_Line], delimiter: str) -> int:
    """Count the leading lines that can be neither a header nor a damaged point."""
    rows = [split(line, delimiter) for _, line in sample]
    first = next((index for index, row in enumerate(rows) if is_data(row)), 0)
    stem = re.sub(r"\d", "", rows[first][0]) if rows[first] else ""
    for index, row in enumerate(rows[:first]):
        if (
            (delimiter != " " and any(map(is_number, row)))
            or any(is_data(split(sample[index][1], mark)[-2:]) for mark in _DELIMITERS)
            or (row and re.sub(r"\d", "", row[0]) == stem)
            or (len(row) >= len(rows[first]) and (delimiter != " " or index == first - 1))
        ):
            return index
    return first
