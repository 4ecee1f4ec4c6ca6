"""From points to a graph: the leader, the order and each agent's out-neighbours."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from math import ceil, floor, isfinite, log10

import numpy as np

from formation_ctrl.errors import InputError
from formation_ctrl.planning.builder import GraphBuilder, Unpinned
from formation_ctrl.planning.growth import grow, in_order
from formation_ctrl.planning.ordering import order_with_given_neighbors, with_their_neighbors
from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.shape import Shape
from formation_ctrl.planning.stand_ins import choose_stand_ins
from formation_ctrl.planning.view_planner import plan_for_view

_LEADERS_TRIED = 6
# Shares of the sensing range for the first edges. Long ones carry the heading best, but short
# ones leave room for others to see the first three all at once.
_HEAD_REACHES = (0.75, 1.0, 0.0)
_PATIENCE = 5000  # agents placed in vain, after which a shape is refused
_RANGES_TRIED = 8

_Attempt = Callable[[], GraphBuilder]


def plan_graph(shape: Shape, keep_order: Sequence[int] | None = None) -> Plan:
    """Plan a graph for `shape`. The same input gives the same plan.

    `keep_order` is the order of a team that is flying. It is kept unless the shape's own `leader`,
    `neighbors` or `sensing_range` rule it out; then as much of its head is kept as can be.
    """
    return _plan(shape, tuple(keep_order or ()))


@lru_cache(maxsize=4)  # by the shape's identity: every trial of a scenario asks again
def _plan(shape: Shape, kept: tuple[int, ...]) -> Plan:
    if shape.view is not None:
        return plan_for_view(shape, kept)
    # Far from the origin, the last digits of the coordinates would decide ties.
    local = replace(shape, points=(shape.points - shape.points[0]).round(8))
    try:
        built = _search(local, kept)
    except Unpinned as stuck:
        raise _refusal(local, kept, stuck) from None
    return Plan(
        names=shape.names,
        points=shape.points,
        orientation=shape.orientation,
        dimensions=shape.dimensions,
        order=tuple(built.order),
        neighbors=tuple(built.neighbors),
        stand_ins=choose_stand_ins(local, built.order, built.neighbors),
    )


def _search(shape: Shape, kept: Sequence[int]) -> GraphBuilder:
    failures: list[InputError] = []
    for attempt in _attempts(shape, kept, failures):
        try:
            return attempt()
        except InputError as error:
            failures.append(error)
        if sum(error.placed for error in failures if isinstance(error, Unpinned)) > _PATIENCE:
            break
    raise failures[0]


def _attempts(shape: Shape, kept: Sequence[int], failures: list[InputError]) -> Iterator[_Attempt]:
    """Ways to a graph, the best first. The last ones learn from the `failures` so far."""
    given, count = shape.neighbors, len(shape.names)
    if given:
        order = order_with_given_neighbors(shape, kept or range(count))  # refuses a cycle
        if kept or len(given) == count - 1:
            yield partial(in_order, shape, order)
        if len(given) == count - 1:
            return
    if kept and shape.leader in (None, kept[0]) and kept[0] not in given:
        heads, leaders = [kept[:1]], [kept[0]]
        if not given:
            yield partial(in_order, shape, kept)
            heads.insert(0, kept[:3])
    else:
        leaders = _central(shape) if shape.leader is None else [shape.leader]
        heads = [(leader,) for leader in leaders]
    if given:
        # Those given fewer than all their neighbours are meant to be the first followers.
        few = [agent for agent in given if len(given[agent]) < shape.dimensions]
        heads = [*_opening(shape, few), *heads, *_opening(shape, list(given))]
    for head in heads:
        yield from (partial(grow, shape, head, reach) for reach in _HEAD_REACHES)

    # Only the first agents may choose their own side, so one that nobody could pin may join them.
    stuck = [error.agent for error in failures if isinstance(error, Unpinned)]
    may_lead = not (kept or given) and shape.leader is None
    for agent in dict.fromkeys(stuck):
        distances = np.linalg.norm(shape.points - shape.points[agent], axis=1).round(9)
        for near in [leaders[0], *np.argsort(distances, kind="stable")[1:5].tolist()]:
            head = tuple(dict.fromkeys((near if may_lead else leaders[0], near, agent)))
            if given.keys().isdisjoint(head):
                yield partial(grow, shape, head, 1.0)


def _opening(shape: Shape, agents: Sequence[int]) -> Iterator[Sequence[int]]:
    if agents:
        yield order_with_given_neighbors(shape, with_their_neighbors(shape, agents))


def _central(shape: Shape) -> list[int]:
    middle = (shape.points.min(axis=0) + shape.points.max(axis=0)) / 2
    distances = np.linalg.norm(shape.points - middle, axis=1)
    ranked = np.argsort(distances.round(9), kind="stable").tolist()
    return [agent for agent in ranked if agent not in shape.neighbors][:_LEADERS_TRIED]


def _refusal(shape: Shape, kept: Sequence[int], stuck: Unpinned) -> InputError:
    name = shape.names[stuck.agent]
    need = "two that are not above one another" if shape.upright else "three not on a line"
    enough = _range_that_works(shape, kept, stuck)
    return InputError(
        f"formation.sensing_range: within {shape.sensing_range:g} m, {name} finds no neighbours "
        f"that fix its place ({need}); raise the range{f' to {enough:g}' if enough else ''} or "
        f"lower formation.scale{'' if shape.upright else ', or use orientation: level'}"
    )


def _range_that_works(shape: Shape, kept: Sequence[int], stuck: Unpinned) -> float | None:
    """A short search, so the range is enough but not always the least."""
    wasted = 0
    for _ in range(_RANGES_TRIED):
        wanted = max(stuck.next_seen_at, 1.05 * shape.sensing_range)
        if not isfinite(wanted) or wasted > _PATIENCE:
            return None
        digit = 10.0 ** (floor(log10(wanted)) - 1)
        shape = replace(shape, sensing_range=float(f"{ceil(wanted / digit - 1e-7) * digit:.2g}"))
        try:
            _search(shape, kept)
        except Unpinned as error:
            stuck, wasted = error, wasted + error.placed
        except InputError:
            return None
        else:
            return shape.sensing_range
    return None
