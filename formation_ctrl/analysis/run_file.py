"""Reading saved runs, as they were written or as another program has saved them again."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from formation_ctrl.analysis.cut_off import whole_length
from formation_ctrl.analysis.plain_rows import PlainRows, split_run
from formation_ctrl.analysis.run_writer import HEADER, HEADING, POST_COLUMNS
from formation_ctrl.control.command_log import COLUMNS as COMMAND_COLUMNS
from formation_ctrl.control.command_log import State
from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_AGENTS, MAX_COORDINATE, MAX_RUN_BYTES, MAX_RUN_SAMPLES
from formation_ctrl.scenario.files.columns import AXES, Column
from formation_ctrl.scenario.files.names import ros_name, ros_names
from formation_ctrl.scenario.files.table import Row, Table
from formation_ctrl.scenario.files.text import quoted
from formation_ctrl.sim.progress import progress_bar
from formation_ctrl.sim.run import Fault
from formation_ctrl.vector import Array

_STATES = {state.name.lower(): state.value for state in State}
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
    commands: Array | None = None  # (T, N, 7), as in `Run`
    is_cut_off: bool = False


def read_run(path: Path, progress: bool = False, commands: bool = False) -> RunTable:
    """Read a saved run. Its rows may come in any order. `progress` shows a bar if it is slow.

    The `commands` are read only on request, since they take most of the time.
    """
    length = whole_length(path)
    split = None if commands else split_run(path, MAX_RUN_BYTES, progress, length)
    found = None
    if split and len(split[0].names) <= MAX_AGENTS:
        with suppress(InputError):  # the general reader then finds the first mistake, and its line
            found = _run_table(split[1], split[0], progress, False)
    if found is None:
        text = None
        if length and length <= MAX_RUN_BYTES:
            with open(path, "rb") as file:
                text = file.read(length).decode(errors="replace")
        found = _run_table(Table(path, MAX_RUN_BYTES, text), None, progress, commands)
    return found._replace(is_cut_off=length is not None)


def _run_table(table: Table, plain: PlainRows | None, progress: bool, commands: bool) -> RunTable:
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

    def by_sample(parts: list[tuple[list[int], Array]]) -> Array | None:
        if not parts:
            return None
        filled = np.full((*positions.shape[:2], *parts[0][1].shape[1:]), np.nan)
        for some_lines, numbers in parts:
            rows = lines.searchsorted(some_lines)
            filled[steps[rows], agents[rows]] = numbers
        return filled

    faults, headings = _faults(remarks, lines, agents, values), by_sample(_headings(table))
    told = by_sample(_commands(table)) if commands else None
    return RunTable(tuple(names), times, positions, posts, faults, headings, told)


def _headings(table: Table) -> list[tuple[list[int], Array]]:
    """The lines that give a camera's heading, and those headings."""
    header = _header_words(table)
    if HEADING not in header:
        return []
    column = header.index(HEADING)
    rows = [(line, [cells[column]]) for line, cells in table.rows() if cells[column].strip()]
    return [([line for line, _ in rows], table.numbers(rows, {HEADING: Column(0)})[:, 0])]


def _commands(table: Table) -> list[tuple[list[int], Array]]:
    """The same for the entries of a `CommandLog`, batch by batch."""
    where = _all_or_none(table, COMMAND_COLUMNS, r"(command|sent)_[xyz](_.*)?")
    if not where:
        return []
    numeric = dict(zip(COMMAND_COLUMNS, map(Column, where[:-1]), strict=False))

    def state_of(line: int, cell: str) -> int:
        if (state := _STATES.get(cell.strip().lower())) is None:
            raise InputError(
                f"{table.at(line)}: state is {quoted(cell)}; write one of {', '.join(_STATES)}"
            )
        return state

    parts = []
    rows = (row for row in table.rows() if any(row[1][column].strip() for column in where))
    while batch := list(islice(rows, _BATCH)):
        states = [state_of(line, cells[where[-1]]) for line, cells in batch]
        numbers = np.column_stack([table.numbers(batch, numeric), states])
        if (wild := np.abs(numbers).max(axis=1) > _FARTHEST).any():
            raise InputError(
                f"{table.at(batch[int(wild.argmax())][0])}: a command is beyond "
                f"{_FARTHEST:g} m/s; write the real value, or remove the row"
            )
        parts.append(([line for line, _ in batch], numbers))
    return parts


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


def _columns(table: Table) -> dict[str, Column]:
    columns = table.columns()
    if not table.header:
        raise InputError(f"{table.path}: no header; a saved run starts with the line {HEADER}")
    for role, heading in (("t", "t"), ("name", "agent"), ("z", "z")):
        if role not in columns:
            raise InputError(
                f"{table.at(table.header_line)}: no {heading} column; "
                f"a saved run has the columns {HEADER}"
            )
    return columns


def _header_words(table: Table) -> list[str]:
    """The header as it is written here, however it was respelt, and without the usual units."""
    spelt = ("_".join(re.findall(r"[^\W_]+", cell.lower())) for cell in table.header or [])
    return [re.sub(r"_(m|rad|m_s)$", "", cell.replace("bour", "bor")) for cell in spelt]


def _all_or_none(table: Table, names: Sequence[str], like: str) -> list[int]:
    """Return where these columns are, or nothing for a file with no heading that is `like` them."""
    headings = _header_words(table)
    if not any(re.fullmatch(like, heading) for heading in headings):
        return []
    for name in names:
        if headings.count(name) != 1:
            raise InputError(
                f"{table.at(table.header_line)}: {'more than one' if name in headings else 'no'} "
                f"{name} column; give each of {','.join(names)} once, or none of them"
            )
    return [headings.index(name) for name in names]


def _read_rows(
    table: Table, plain: PlainRows | None, progress: bool
) -> tuple[list[str], Array, Array, Array, list[Post], dict[int, str]]:
    """Return the names; every row's line, agent index and t, x, y, z; the posts; and the faults.

    With `plain`, the first five columns are known, and `table` has just the rows that say more.
    """
    columns = _columns(table)
    post_columns = _all_or_none(table, POST_COLUMNS, r"place_[xyz](_.*)?|neighbors")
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
