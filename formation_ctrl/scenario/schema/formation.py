"""The `formation` section."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from formation_ctrl.errors import naming
from formation_ctrl.limits import MAX_AGENTS, MAX_COORDINATE
from formation_ctrl.planning.named_shapes import SHAPES, named_shape
from formation_ctrl.planning.ordering import order_with_given_neighbors
from formation_ctrl.planning.shape import ORIENTATIONS, Shape, straightened
from formation_ctrl.scenario.files.names import ros_names
from formation_ctrl.scenario.files.shape_file import find_collocated, read_points
from formation_ctrl.scenario.schema.fields import Field, point_rows
from formation_ctrl.scenario.schema.keys import KEYS
from formation_ctrl.theory.distances import points_from_distances
from formation_ctrl.vector import Array

_SOURCES = ("points", "file", "distances", "shape")
_SPACING, _HEIGHT = 1.5, 1.0  # m, of a shape by name


def read_shape(section: Field, orientation: str, dimensions: int, notes: list[str]) -> Shape:
    """Read the section, with the defaults given for `orientation` and `dimensions`."""
    for field in (section, section["points"] if section.is_mapping else section):
        if isinstance(field.value, str) and re.search(r"\.[a-z]{3,4}$", field.value, re.IGNORECASE):
            raise field.error(f"names a file; write 'formation: {{file: {field.text()}}}'")
    section.only(*KEYS["formation"])
    sources = [key for key in _SOURCES if section[key]]
    if len(sources) != 1:
        found = f"has both {sources[0]} and {sources[1]}" if sources else "has no shape"
        raise section.error(
            f"{found}; give exactly one of points, file or distances, or else a shape by name"
        )
    source = section[sources[0]]
    for key, owner in (("volume_signs", "distances"), ("count", "shape"), ("spacing", "shape")):
        if section[key] and sources != [owner]:
            raise section[key].error(f"goes with {owner} only; remove it")
    dimensions = section["dimensions"].whole(dimensions, least=2, most=3)
    orientation = section["orientation"].choice(ORIENTATIONS, orientation)

    if sources == ["distances"]:
        shape = _from_distances(section, dimensions, notes)
    elif sources == ["shape"]:
        shape = _from_name(section, dimensions)
    else:
        shape = Shape(*(_from_file if sources == ["file"] else _from_points)(source, notes))
    if len(shape.names) < 2:
        raise source.error("has fewer than two agents; a formation needs at least two")
    points = shape.points * section["scale"].number(1.0, positive=True)
    if np.abs(points).max() > MAX_COORDINATE:
        raise section["scale"].error(f"takes a point beyond {MAX_COORDINATE:g} m; lower it")
    if dimensions == 2:
        if np.ptp(points[:, 2]) > 1e-9:
            raise section["dimensions"].error(
                "is 2, but the points differ in height; give them one z, or use 3"
            )
        orientation = "level" if orientation == "free" else orientation
    if pair := find_collocated(points):
        first, second = (shape.names[agent] for agent in pair)
        raise source.error(f"{first} and {second} are in one place; move one of them")
    straight = straightened(points)
    if moved := np.linalg.norm(straight - points, axis=1).max():
        notes.append(f"{source.where}: taken as a straight line, which it is to {moved:.2g} m")

    index = {name: agent for agent, name in enumerate(shape.names)}
    return replace(
        shape,
        points=straight,
        orientation=orientation,
        dimensions=dimensions,
        sensing_range=section["sensing_range"].number(inf, positive=True),
        leader=_leader(section, index),
        neighbors=shape.neighbors or _neighbors(section["neighbors"], index),
    )


def _from_name(section: Field, dimensions: int) -> Shape:
    name = section["shape"].choice(tuple(SHAPES), "")
    if not section["count"]:
        raise section["shape"].error("needs a count; add one, as in count: 8")
    count = section["count"].whole(2, least=2, most=MAX_AGENTS)
    spacing = section["spacing"].number(_SPACING, positive=True)
    points = named_shape(name, count, spacing, _HEIGHT * (dimensions == 3))
    return Shape(tuple(f"d{number + 1}" for number in range(count)), points)


def _from_file(field: Field, notes: list[str]) -> tuple[tuple[str, ...], Array]:
    with naming(field.where if field.line else None):
        file = read_points(field.path())
    notes += file.notes
    return file.names, file.points


def _from_points(field: Field, notes: list[str]) -> tuple[tuple[str, ...], Array]:
    if field.is_list:
        entries = field.entries("")
        written = [f"d{number + 1}" for number in range(len(entries))]
    else:
        written, entries = [key for key, _ in field.items()], [e for _, e in field.items()]
    if set(written) <= {"x", "y", "z"} and len(written) > 1:
        notes.append(f"{field.where}: {', '.join(written)} were read as agents, not as columns")
    names = _names(written, entries, field, notes)
    return names, np.array(point_rows(entries)).reshape(-1, 3)


def _names(
    written: Sequence[str], entries: Sequence[Field], field: Field, notes: list[str]
) -> tuple[str, ...]:
    if len(written) > MAX_AGENTS:
        raise field.error(f"has more than {MAX_AGENTS:,} agents; use a smaller team")
    names = ros_names(written, lambda at: entries[at].where)
    renamed = [f"{old!r} is {new}" for old, new in zip(written, names, strict=True) if old != new]
    if renamed:
        more = f", and {len(renamed) - 5} more" if len(renamed) > 5 else ""
        notes.append(f"{field.source}: as ROS names, {', '.join(renamed[:5])}{more}")
    return tuple(names)


def _leader(section: Field, index: Mapping[str, int]) -> int | None:
    """The one that is named, or that is given an empty list of neighbours."""
    leader = section["leader"].agent(index) if section["leader"] else None
    for agent, entry in section["neighbors"].by_agent(index).items():
        if not entry.value:
            if leader not in (None, agent):
                raise entry.error(
                    f"is empty, but only the leader, {list(index)[leader or 0]}, may watch nobody; "
                    "name neighbours, or remove the entry to have them planned"
                )
            leader = agent
    return leader


def _neighbors(field: Field, index: Mapping[str, int]) -> dict[int, tuple[int, ...]]:
    graph = {}
    for agent, entry in field.by_agent(index).items():
        listed = entry.entries("[a, b, c]") if entry.is_list or entry.is_mapping else [entry]
        if watched := [other.agent(index) for other in listed if entry]:
            graph[agent] = _checked(agent, watched, entry)
    return graph


def _checked(agent: int, watched: Sequence[int], entry: Field) -> tuple[int, ...]:
    if agent in watched:
        raise entry.error("an agent cannot watch itself; name other agents")
    if len(set(watched)) < len(watched):
        raise entry.error("names a neighbour twice; name each once")
    if len(watched) > 3:
        raise entry.error(f"has {len(watched)} neighbours; keep three at most")
    return tuple(watched)


def _from_distances(section: Field, dimensions: int, notes: list[str]) -> Shape:
    field = section["distances"]
    if section["neighbors"]:
        raise section["neighbors"].error("distances already give the neighbours; remove this")
    rows = dict(field.items())
    watched_only = {
        name: entry for row in rows.values() for name, entry in row.items() if name not in rows
    }
    leaders = [*watched_only, *(name for name, row in rows.items() if not row.value)]
    if len(leaders) > 1:
        raise field.error(
            f"neither {leaders[0]} nor {leaders[1]} has distances of its own, and only the leader "
            "may have none; check the spelling, or add them"
        )
    mentioned = {**watched_only, **rows}
    names = _names(list(mentioned), list(mentioned.values()), field, notes)
    if len(names) < 2:
        return Shape(names, np.zeros((len(names), 3)))
    index = {name: agent for agent, name in enumerate(names)}
    lengths, graph = {}, {}
    for agent, row in field.by_agent(index).items():
        if edges := row.by_agent(index):
            graph[agent] = _checked(agent, list(edges), row)
            lengths[agent] = {other: edge.number(positive=True) for other, edge in edges.items()}
    signs = {}
    for agent, entry in section["volume_signs"].by_agent(index).items():
        signs[agent] = entry.whole(0, least=-1, most=1)
        if not signs[agent]:
            raise entry.error("is neither 1 nor -1; write one, or leave it out for a flat place")

    shape = Shape(names, np.zeros((0, 3)), neighbors=graph, graph_key=field.key)
    with naming(field.source):
        # The signs depend on the order, which therefore must not depend on that of the keys.
        order = order_with_given_neighbors(shape, _by_name(names))
        rank = {agent: at for at, agent in enumerate(order)}
        points = points_from_distances(
            [names[agent] for agent in order],
            [{rank[o]: d for o, d in lengths.get(agent, {}).items()} for agent in order],
            {rank[agent]: sign for agent, sign in signs.items()},
            dimensions,
        )
    written = order_with_given_neighbors(shape, range(len(names)))
    for agent in signs:
        by_sign = sorted(graph.get(agent, ()), key=rank.__getitem__)
        if written != order and by_sign != sorted(by_sign, key=written.index):
            notes.append(
                f"{section['volume_signs'].where}: the sign of {names[agent]} is for the order "
                f"{', '.join(names[other] for other in by_sign)}, which goes by name"
            )
            break
    return replace(shape, points=points[np.argsort(order)])


def _by_name(names: Sequence[str]) -> list[int]:
    """In alphabetical order, with d2 before d10."""
    padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in names]
    return sorted(range(len(names)), key=lambda agent: (padded[agent].lower(), names[agent]))
