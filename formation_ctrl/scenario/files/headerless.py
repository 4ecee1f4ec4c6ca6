"""Tell the columns of a shape file that has no header, or refuse where two readings fit."""

from collections import Counter
from collections.abc import Sequence

from formation_ctrl.errors import InputError
from formation_ctrl.scenario.files.columns import AXES, Column
from formation_ctrl.scenario.files.dialect import CLOUD_SUFFIXES, is_number
from formation_ctrl.scenario.files.table import Row, Table
from formation_ctrl.scenario.files.text import quoted

_CURE = "add a header such as name,x,y,z"


def infer_columns(table: Table, rows: Sequence[Row]) -> dict[str, Column]:
    """Return the columns of rows that hold x, y and maybe z, with a name before or after."""
    width = _width(table, rows)
    where = table.at(rows[0][0])
    if _is_cloud(table, rows, width):
        if width > 3:
            table.notes.append(f"{table.path}: read the first three of {width} columns as x, y, z")
        return {axis: Column(index) for index, axis in enumerate(AXES)}
    if not 2 <= width <= 4:
        raise InputError(
            f"{where}: cannot tell x, y and z in {width} column{'s' * (width > 1)} without a "
            f"header; {_CURE}, and separate values with commas, semicolons or tabs"
        )
    if rows[0][1] == [str(index) for index in range(width)] and _all_decimals(rows[1:]):
        raise InputError(f"{where}: this row may be a point or column numbers; {_CURE}")
    name = _name_column(table, rows, width) if width > 2 else None
    indices = [index for index in range(width) if index != name]
    columns = {axis: Column(index) for axis, index in zip(AXES, indices, strict=False)}
    return columns if name is None else {**columns, "name": Column(name)}


def _is_cloud(table: Table, rows: Sequence[Row], width: int) -> bool:
    """In a point cloud, a colour or a normal may follow z. A fourth column may follow or lead."""
    if table.path.suffix.lower() not in CLOUD_SUFFIXES or width < 3:
        return False
    first = [cells[0] for _, cells in rows]
    numbered = width == 4 and all(map(str.isdecimal, first)) and len(set(first)) == len(first)
    # Decimal commas would double the columns of a row that is separated by commas too.
    doubled = table.delimiter == "," and width > 3
    return not (numbered or doubled) and all(is_number(c) for _, cells in rows for c in cells)


def _width(table: Table, rows: Sequence[Row]) -> int:
    counts = Counter(len(cells) for _, cells in rows)
    width = max(counts, key=lambda count: (counts[count], count))
    for line, cells in rows:
        if len(cells) != width:
            raise InputError(
                f"{table.at(line)}: {len(cells)} value{'s' * (len(cells) > 1)}, but other rows "
                f"have {width}; give every row the same columns, or start a remark with '# '"
            )
    return width


def _all_decimals(rows: Sequence[Row]) -> bool:
    return bool(rows) and all("." in cell for _, cells in rows for cell in cells)


def _name_column(table: Table, rows: Sequence[Row], width: int) -> int | None:
    where = table.at(rows[0][0])
    first = [cells[0] for _, cells in rows]
    words = [row for row in rows if row[1][0] and not is_number(row[1][0])]
    if words and (width == 4 or not any(map(is_number, first))):
        return 0
    if words:
        line, cells = words[0]
        raise InputError(
            f"{table.at(line)}: {quoted(cells[0])} may be a name or a mistyped x; "
            f"correct it, or {_CURE}"
        )
    if not any(is_number(cells[-1]) for _, cells in rows):
        return width - 1
    whole = all(cell.isdecimal() and len(cell) < 20 for cell in first)
    if width == 4:
        if not whole or len(set(first)) < len(first):
            raise InputError(f"{where}: four numbers may be name,x,y,z or x,y,z and more; {_CURE}")
        table.notes.append(f"{table.path}: no header, so the columns were read as name, x, y, z")
        return 0
    counts_up = whole and [int(cell) for cell in first] in (
        list(range(len(rows))),
        list(range(1, len(rows) + 1)),
    )
    # If the other two columns repeat a point, the first can only be x.
    if counts_up and 2 < len(rows) == len({tuple(cells[1:]) for _, cells in rows}):
        raise InputError(
            f"{where}: the first column counts the rows, so it may be a name or x; "
            "add the header x,y,z or name,x,y"
        )
    return None
