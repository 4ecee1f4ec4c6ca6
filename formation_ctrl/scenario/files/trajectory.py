"""Notice a table of motion over time that is given as a shape."""

import re
from collections.abc import Sequence

from formation_ctrl.errors import InputError
from formation_ctrl.scenario.files.columns import role_of, words
from formation_ctrl.scenario.files.formats import ONE_FRAME
from formation_ctrl.scenario.files.table import Row, Table
from formation_ctrl.scenario.files.text import quoted

_TIME = re.compile(r"(t|time|timestamp|stamp|secs?|seconds|frame|step|duration)( \w+)?")


def refuse_trajectory(table: Table, header: Sequence[str], rows: Sequence[Row]) -> None:
    """Raise `InputError` if the rows are at several times, unless each has a name of its own."""

    def distinct(index: int) -> int:
        return len({cells[index].strip() for _, cells in rows})

    times = [
        index
        for index, heading in enumerate(header)
        if _TIME.fullmatch(" ".join(words(heading))) and distinct(index) > 1
    ]
    if not times:
        return
    where, heading = table.at(table.header_line), quoted(header[times[0]])
    names = [index for index, cell in enumerate(header) if role_of(cell) == "name"]
    if not names:
        raise InputError(
            f"{where}: with the time column {heading} and no names, this is a trajectory; "
            f"{ONE_FRAME}, and a route goes in leader.waypoints"
        )
    if max(map(distinct, names)) == len(rows):
        table.notes.append(f"{where}: {heading} varies, but each row was read as an agent")
    elif [cell.lower() for cell in header[:2]] == ["t", "agent"]:
        raise InputError(
            f"{table.path}: this is a saved run; use plot RUN FILE to draw it, or keep the rows "
            "of one time as a shape"
        )
    else:
        raise InputError(
            f"{where}: names repeat as {heading} goes on, so this is a trajectory; "
            "keep the rows of one time"
        )
