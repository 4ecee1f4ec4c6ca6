"""The rows and numbers of a CSV-like file, for shape files and saved runs alike."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_FILE_BYTES
from formation_ctrl.scenario.files.columns import AXES, Column, find_columns, stated_unit
from formation_ctrl.scenario.files.dialect import (
    detect_dialect,
    is_comment,
    is_data,
    is_number,
    iter_lines,
    split,
    trimmed,
)
from formation_ctrl.scenario.files.numbers import parse_cell
from formation_ctrl.scenario.files.text import quoted, read_text

Row = tuple[int, list[str]]  # a line number and the cells on that line

_OTHER_MARK = {".": ",", ",": "."}
_MAYBE_GROUPED = re.compile(r"\D?[1-9]\d{0,2}[.,]\d{3}")


class Table:
    """A table whose rows are read on demand. `notes` collects what the user should be told."""

    def __init__(self, path: Path, limit: int = MAX_FILE_BYTES, text: str | None = None) -> None:
        self.path = path
        self._text = read_text(path, limit) if text is None else text
        self._dialect = detect_dialect(path, self._text)
        self.delimiter = self._dialect.delimiter
        self.header = self._dialect.header
        self.header_line = self._dialect.header_line
        self.notes: list[str] = []
        self.skipped: list[int] = []  # lines whose row of numbers is commented out
        if titles := self._dialect.titles:
            more = f" and {len(titles) - 1} more above the data" if len(titles) > 1 else ""
            title = quoted(titles[0][1].strip(" \t,;"))
            self.notes.append(f"{self.at(titles[0][0])}: skipped the title {title}{more}")

    def __len__(self) -> int:
        """Return the number of lines, which the rows cannot exceed."""
        return self._text.count("\n") + 1

    def at(self, line: int) -> str:
        """Return the prefix of a message about a line."""
        return f"{self.path}, line {line}"

    def columns(self) -> dict[str, Column]:
        """Return the columns that the header names: none, without a header."""
        columns = find_columns(self.header, self.at(self.header_line)) if self.header else {}
        if not any(columns[axis].unit for axis in AXES if axis in columns):
            for line, title in self._dialect.titles:
                if unit := stated_unit(title):
                    raise InputError(
                        f"{self.at(line)}: the title mentions {unit} but the columns have no "
                        f"unit; state it in a header, as in x_{unit} or x_m"
                    )
        return columns

    def rows(self) -> Iterator[Row]:
        """Yield the data rows. With a header, each is as wide as it. Cells are not trimmed."""
        reader = csv.reader(self._lines(), delimiter=self._dialect.delimiter, skipinitialspace=True)
        header = self.header or []
        width = len(header)
        offset = end = self._dialect.first_line - 1
        ends_in_number = False
        try:
            for cells in reader:
                line, end = end + 1, offset + reader.line_num
                if end > line:
                    self._check_quotes(line, cells)
                if len(cells) != width or not cells or not cells[-1].strip():
                    short = len(cells) < width and ends_in_number
                    cells = self._fit(line, trimmed(cells), short)
                    if not cells:
                        continue
                elif not ends_in_number:
                    ends_in_number = is_number(cells[-1])
                if cells != header:  # joined files repeat their header
                    yield line, cells
        except csv.Error:
            raise self._open_quote(end + 1) from None

    def numbers(self, rows: Sequence[Row], columns: dict[str, Column]) -> NDArray[np.float64]:
        """Return the finite numbers in `columns`, one row per row, in metres and seconds."""
        indices = [column.index for column in columns.values()]
        units = [column.unit or 1.0 for column in columns.values()]
        cells = [row[index] for _, row in rows for index in indices]
        joined = "".join(cells)
        values = None
        if "_" not in joined:  # float() would read 1_0 as ten
            with suppress(ValueError):
                plain = [cell.replace(",", ".") for cell in cells] if "," in joined else cells
                values = np.fromiter(map(float, plain), float, len(cells))
        if values is None or not np.isfinite(values).all():
            values = np.array(
                [
                    self._number(line, role, row[column.index])
                    for line, row in rows
                    for role, column in columns.items()
                ]
            )
        if "," in joined or self._dialect.delimiter == ";":
            large = min(units) < 0.1 or bool((np.abs(values) >= 100).any())
            self._check_marks(rows, [cell.strip() for cell in cells], large)
        return values.reshape(len(rows), len(indices)) * np.array(units)

    def _lines(self) -> Iterator[str]:
        delimiter, first = self._dialect.delimiter, self._dialect.first_line
        lines = islice(iter_lines(self.path, self._text), first - 1, None)
        for number, line in enumerate(lines, first):
            if "#" in line and is_comment(line):
                if is_data(split(line.lstrip("# \t"), delimiter)):
                    self.skipped.append(number)
                line = ""
            yield (" ".join(line.split()) if delimiter == " " else line) + "\n"

    def _fit(self, line: int, cells: list[str], short: bool) -> list[str]:
        if not cells or not self.header:
            return cells
        width = len(self.header)
        plural = "s" * (len(cells) > 1)
        counts = f"{self.at(line)}: {len(cells)} value{plural}, but the header has {width} columns"
        if len(cells) > width:
            raise InputError(
                f"{counts}; name every column, write decimals with a point, "
                "and quote names that contain the separator"
            )
        if short:
            # Any of its cells may be the missing one, which would shift the others.
            raise InputError(f"{counts}; add the missing value, or start a remark with '# '")
        return cells + [""] * (width - len(cells))

    def _check_quotes(self, line: int, cells: list[str]) -> None:
        """Refuse a stray quote that has swallowed the rows below it."""
        for cell in cells:
            if any(is_data(split(part, self._dialect.delimiter)) for part in cell.split("\n")[1:]):
                raise self._open_quote(line)

    def _open_quote(self, line: int) -> InputError:
        return InputError(f"{self.at(line)}: a quote opens and is not closed; close or remove it")

    def _number(self, line: int, role: str, cell: str) -> float:
        value = parse_cell(cell)
        if value is not None and math.isfinite(value):
            return value
        shown = quoted(cell.strip())
        if not cell.strip():
            problem = "missing; fill it in, or remove the row"
        elif value is None:
            problem = f"{shown}, not a number; write one like -1.5, without a unit"
        else:
            problem = f"{shown}, not a finite number; write the real value, or remove the row"
        raise InputError(f"{self.at(line)}: {role} is {problem}")

    def _check_marks(self, rows: Sequence[Row], cells: list[str], large: bool) -> None:
        """Catch 1,234 and 1.234 where they may mean a thousand and more."""
        marks = [_decimal_mark(cell) for cell in cells]
        marked = {mark: [i for i, used in enumerate(marks) if used == mark] for mark in ".,"}
        mixed = all(marked.values())
        unusual = "." if self._dialect.delimiter == ";" else ","
        suspects = marked[unusual] + (marked[_OTHER_MARK[unusual]] if mixed else [])
        doubtful = [index for index in suspects if _MAYBE_GROUPED.fullmatch(cells[index])]
        # One cell like 1,5 shows that the file's only mark is a decimal one.
        if not doubtful or (len(doubtful) < len(suspects) and not mixed):
            return
        cell = cells[doubtful[0]]
        where = self.at(rows[doubtful[0] * len(rows) // len(cells)][0])
        whole = re.sub("[.,]", "", cell)
        if mixed or large:
            usual = "comma" if unusual == "." else "point"
            raise InputError(
                f"{where}: {quoted(cell)} may be a decimal or {whole}; "
                f"write every number with a decimal {usual} and no thousands separator"
            )
        self.notes.append(f"{where}: read {quoted(cell)} as a decimal, not as {whole}")


def _decimal_mark(cell: str) -> str:
    """Return the decimal mark that a number uses or, as in 1,000,000, implies."""
    last = max(cell.rfind("."), cell.rfind(","))
    if last < 0:
        return ""
    return cell[last] if cell.count(cell[last]) == 1 else _OTHER_MARK[cell[last]]
