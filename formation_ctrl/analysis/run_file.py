"""Saved runs: CSV with the columns t,agent,x,y,z, in seconds and metres.

The columns place_x,place_y,place_z,neighbors may follow. They give an agent's place in the shape
and whom it watches, all four in its first row and again in a row where any of them has changed.
A column after those, fault, says what is wrong with a vehicle, in every row while it is out.
The last may be camera_heading, in radians.
"""

import re
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from itertools import compress, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from formation_ctrl.analysis.output import replacing
from formation_ctrl.analysis.plain_rows import PlainRows, split_run
from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_AGENTS, MAX_COORDINATE, MAX_RUN_BYTES, MAX_RUN_SAMPLES
from formation_ctrl.scenario.files.columns import AXES, Column
from formation_ctrl.scenario.files.names import ros_name, ros_names
from formation_ctrl.scenario.files.table import Row, Table
from formation_ctrl.sim.progress import progress_bar
from formation_ctrl.sim.run import Fault, Phase
from formation_ctrl.vector import Array

POST_COLUMNS = ("place_x", "place_y", "place_z", "neighbors")

_HEADER = "t,agent,x,y,z"
_HEADING = "camera_heading"
_BATCH = 500  # rows held as text at one time; more keeps the garbage collector busy
_FARTHEST = 1000 * MAX_COORDINATE  # a team may fly out of the range that it can start in


class Post(NamedTuple):
    """An agent's place and out-neighbours from the time of one row on."""

    time: float
    line: int
    agent: int
    place: tuple[float, ...]
    neighbors: tuple[str, ...]


class RunTable(NamedTuple):
    """A saved run as read: times in s, and world positions in m, for T samples of N agents."""

    names: tuple[str, ...]  # in order of first appearance
    times: Array  # (T,), increasing
    positions: Array  # (T, N, 3), NaN where an agent has no row
    posts: list[Post]  # by time; none for a file without those columns
    faults: tuple[Fault, ...] = ()
    headings: Array | None = None  # (T, N), rad; None for a file without that column


def write_run(
    path: Path,
    names: Sequence[str],
    times: ArrayLike,
    positions: ArrayLike,
    phases: Sequence[Phase] = (),
    faults: Sequence[Fault] = (),
    headings: Array | None = None,
) -> None:
    """Save positions of shape (T, N, 3). An agent whose position is not finite has no row."""
    stamps, frames = np.asarray(times, dtype=float), np.asarray(positions, dtype=float)
    if frames.shape != (len(stamps), len(names), 3) and (len(stamps) or frames.size):
        raise ValueError(f"positions are {frames.shape}, not {(len(stamps), len(names), 3)}")
    starts = [f",{_cell(name).replace('%', '%%')},%.6f,%.6f,%.6f" for name in names]
    looking = headings is not None
    frames = frames if headings is None else np.dstack([frames, headings])
    last = ",%.4f" * looking + "\n"
    ends, pending = ["," * bool(faults) + last] * len(names), deque(faults)
    plain = [start + ",,,," * bool(phases) + ends[0] for start in starts]
    beginning = {phase.first: phase for phase in phases}
    written: dict[int, str] = {}
    due: dict[int, str] = {}  # a lost agent's change waits for its next row
    # Appending leaves intact a file that /dev/stdout is redirected to.
    with replacing(path) as target, open(target, "a", encoding="utf-8", newline="") as file:
        optional = [*POST_COLUMNS * bool(phases), *["fault"] * bool(faults), *[_HEADING] * looking]
        file.write(",".join([_HEADER, *optional]) + "\n")
        for sample, (time, frame) in enumerate(zip(stamps, frames, strict=True)):
            present = np.isfinite(frame[:, :3]).all(axis=1)
            if sample in beginning:
                posts = enumerate(_post_cells(beginning[sample], names))
                due = {agent: cells for agent, cells in posts if cells != written.get(agent)}
            while pending and pending[0].time <= time + 1e-6:
                fault = pending.popleft()
                ends[fault.agent] = f",{_cell(fault.text).replace('%', '%%')}{last}"
                plain[fault.agent] = starts[fault.agent] + ",,,," * bool(phases) + ends[fault.agent]
            formats = plain.copy()
            for agent in [agent for agent in due if present[agent]]:
                written[agent] = due.pop(agent)
                formats[agent] = f"{starts[agent]},{written[agent].replace('%', '%%')}{ends[agent]}"
            values = frame[present].ravel()
            values[np.abs(values) <= 5e-7] = 0.0  # no -0.000000
            # One format call for the whole team is much faster than one per row.
            template = f"{time:.6f}".join(["", *compress(formats, present.tolist())])
            file.write(template % tuple(values.tolist()))


def read_run(path: Path, progress: bool = False) -> RunTable:
    """Read a saved run. Its rows may come in any order. `progress` shows a bar if it is slow."""
    split = split_run(path, MAX_RUN_BYTES, progress)
    if split and len(split[0].names) <= MAX_AGENTS:
        with suppress(InputError):  # the general reader then finds the first mistake, and its line
            return _run_table(split[1], split[0], progress)
    return _run_table(Table(path, MAX_RUN_BYTES), None, progress)


def _run_table(table: Table, plain: PlainRows | None, progress: bool) -> RunTable:
    names, lines, agents, values, posts, remarks = _read_rows(table, plain, progress)
    times, steps = _distinct(values[:, 0])
    if len(times) * len(names) > MAX_RUN_SAMPLES:
        raise InputError(
            f"{table.path}: {len(times):,} times of {len(names):,} agents are more than "
            f"{MAX_RUN_SAMPLES:,} samples; save fewer times, shared by all agents"
        )
    positions = np.full((len(times), len(names), 3), np.nan)
    positions[steps, agents] = values[:, 1:]
    if np.isfinite(positions[:, :, 0]).sum() < len(values):
        slots = steps * len(names) + agents
        repeated = np.ones(len(slots), dtype=bool)
        repeated[np.unique(slots, return_index=True)[1]] = False
        second = np.argmax(repeated)
        first = np.argmax(slots == slots[second])
        raise InputError(
            f"{table.at(lines[second])}: {names[agents[second]]} has a second row at "
            f"t = {values[second, 0]:g} (first on line {lines[first]}); remove one, "
            "or save the times with more decimals"
        )
    posts.sort()
    faults, headings = _faults(remarks, lines, agents, values), None
    if (found := _headings(table)) is not None:
        rows, headings = lines.searchsorted(found[0]), np.full(positions.shape[:2], np.nan)
        headings[steps[rows], agents[rows]] = found[1]
    return RunTable(tuple(names), times, positions, posts, faults, headings)


def _headings(table: Table) -> tuple[list[int], Array] | None:
    """The lines that give a camera's heading, and those headings."""
    header = _header_words(table)
    if _HEADING not in header:
        return None
    column = header.index(_HEADING)
    rows = [(line, [cells[column]]) for line, cells in table.rows() if cells[column].strip()]
    return [line for line, _ in rows], table.numbers(rows, {_HEADING: Column(0)})[:, 0]


def _distinct(times: Array) -> tuple[Array, Array]:
    """Return the times in order, each once, and every row's index into them."""
    starts = np.flatnonzero(np.append(True, times[1:] != times[:-1]))  # few, if rows are in order
    distinct, steps = np.unique(times[starts], return_inverse=True)
    return distinct, steps.repeat(np.diff(starts, append=len(times)))


def _faults(
    remarks: dict[int, str], lines: Array, agents: Array, values: Array
) -> tuple[Fault, ...]:
    """Where each agent's fault cell changes. `remarks` has the cells that are filled, by line."""
    if not remarks:
        return ()
    faults = []
    standing: dict[int, str] = {}
    concerned = np.flatnonzero(np.isin(agents, agents[np.isin(lines, list(remarks))]))
    for row in concerned[values[concerned, 0].argsort(kind="stable")]:
        agent, text = int(agents[row]), remarks.get(lines[row], "")
        if text != standing.get(agent, ""):
            standing[agent] = text
            faults.append(Fault(float(values[row, 0]), agent, text))
    return tuple(faults)


def _cell(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if re.search(r'[",\n]', name) else name


def _post_cells(phase: Phase, names: Sequence[str]) -> list[str]:
    # Places keep every digit: rounding would bend a straight line into a thin triangle.
    return [
        f"{x!r},{y!r},{z!r},{_cell(' '.join(names[other] for other in others))}"
        for (x, y, z), others in zip((phase.points + 0.0).tolist(), phase.neighbors, strict=True)
    ]


def _columns(table: Table) -> dict[str, Column]:
    columns = table.columns()
    if not table.header:
        raise InputError(f"{table.path}: no header; a saved run starts with the line {_HEADER}")
    for role, heading in (("t", "t"), ("name", "agent"), ("z", "z")):
        if role not in columns:
            raise InputError(
                f"{table.at(table.header_line)}: no {heading} column; "
                f"a saved run has the columns {_HEADER}"
            )
    return columns


def _header_words(table: Table) -> list[str]:
    """The header as it is written here, however it was respelt, and without the usual units."""
    spelt = ("_".join(re.findall(r"[^\W_]+", cell.lower())) for cell in table.header or [])
    return [re.sub(r"_(m|rad)$", "", cell.replace("bour", "bor")) for cell in spelt]


def _post_columns(table: Table) -> list[int]:
    """Return where `POST_COLUMNS` are, or nothing for a file that has none of them."""
    headings = _header_words(table)
    where = table.at(table.header_line)
    if not any(re.fullmatch(r"place_[xyz](_.*)?|neighbors", heading) for heading in headings):
        return []
    for name in POST_COLUMNS:
        if headings.count(name) != 1:
            raise InputError(
                f"{where}: {'more than one' if name in headings else 'no'} {name} column; "
                f"give each of {','.join(POST_COLUMNS)} once, or none of them"
            )
    return [headings.index(name) for name in POST_COLUMNS]


def _read_rows(
    table: Table, plain: PlainRows | None, progress: bool
) -> tuple[list[str], Array, Array, Array, list[Post], dict[int, str]]:
    """Return the names; every row's line, agent index and t, x, y, z; the posts; and the faults.

    With `plain`, the first five columns are known, and `table` has just the rows that say more.
    """
    columns, post_columns = _columns(table), _post_columns(table)
    numeric = {role: columns[role] for role in ("t", *AXES)}
    name_index = columns["name"].index
    known = {name: agent for agent, name in enumerate(plain.names if plain else ())}
    line_parts, agent_parts, value_parts, posts = [], [], [], []
    headings = _header_words(table)
    remarks: dict[int, str] = {}
    rows = table.rows()
    for _ in progress_bar(range(len(table) // _BATCH + 1), "reading", "batch", progress):
        if not (batch := list(islice(rows, _BATCH))):
            break
        value_parts.append(_numbers(table, batch, numeric))
        line_parts.append(np.array([line for line, _ in batch], dtype=np.int32))
        indices = [known.setdefault(cells[name_index].strip(), len(known)) for _, cells in batch]
        agent_parts.append(np.array(indices, dtype=np.int32))
        if len(known) > MAX_AGENTS:
            raise InputError(
                f"{table.at(batch[indices.index(MAX_AGENTS)][0])}: more than {MAX_AGENTS:,} "
                "agents; check the agent column"
            )
        if post_columns and "fault" in headings:
            column = headings.index("fault")
            remarks.update((line, text) for line, cells in batch if (text := cells[column].strip()))
        if post_columns:
            posts += _read_posts(table, batch, post_columns, value_parts[-1][:, 0], indices)
    if not known:
        raise InputError(f"{table.path}: no rows below the header; save the run again")
    parts = line_parts, agent_parts, value_parts
    lines, agents, values = plain[1:] if plain else map(np.concatenate, parts)
    names = ros_names(list(known), lambda index: table.at(lines[np.argmax(agents == index)]))
    if post_columns:
        _check_first_rows(table, names, lines, agents, values[:, 0], posts)
    return names, lines, agents, values, posts, remarks


def _numbers(table: Table, rows: Sequence[Row], columns: dict[str, Column]) -> Array:
    """Return the numbers in `columns`, whose last three are a point."""
    values = table.numbers(rows, columns)
    far = np.abs(values[:, -3:]).max(axis=1) > _FARTHEST
    if far.any():
        raise InputError(
            f"{table.at(rows[int(far.argmax())][0])}: a coordinate is beyond {_FARTHEST:g} m; "
            "write the real value, or remove the row"
        )
    return values


def _read_posts(
    table: Table, batch: list[Row], columns: list[int], times: Array, agents: list[int]
) -> list[Post]:
    x, y, z, watched = columns
    filled = [i for i, (_, c) in enumerate(batch) if (c[x] + c[y] + c[z] + c[watched]).strip()]
    if not filled:
        return []
    rows = [batch[i] for i in filled]
    places = _numbers(table, rows, dict(zip(POST_COLUMNS, map(Column, (x, y, z)), strict=False)))
    return [
        Post(times[i], line, agents[i], tuple(place), tuple(map(ros_name, cells[watched].split())))
        for i, (line, cells), place in zip(filled, rows, places.tolist(), strict=True)
    ]


def _check_first_rows(
    table: Table, names: list[str], lines: Array, agents: Array, times: Array, posts: list[Post]
) -> None:
    """Refuse a run whose start was cut off: the scenario's places may not be the ones flown."""
    posted = np.full(len(names), np.inf)
    np.minimum.at(posted, np.array([p.agent for p in posts], int), [p.time for p in posts])
    early = np.flatnonzero(times < posted[agents])
    if len(early):
        row = early[times[early].argmin()]
        raise InputError(
            f"{table.at(lines[row])}: the first row of {names[agents[row]]} has no place; fill in "
            f"{','.join(POST_COLUMNS)} there, or remove those columns to use the scenario's shape"
        )
