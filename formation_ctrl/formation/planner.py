"""From points to a graph: the leader, the order and each agent's out-neighbours."""

from collections.abc import Iterator, Sequence

import numpy as np

from formation_ctrl.errors import InputError
from formation_ctrl.formation.builder import GraphBuilder
from formation_ctrl.formation.growth import grow
from formation_ctrl.formation.ordering import order_with_given_neighbors
from formation_ctrl.formation.plan import Plan
from formation_ctrl.formation.shape import Shape
from formation_ctrl.formation.stand_ins import choose_stand_ins

_LEADERS_TRIED = 6
# Shares of the sensing range for the first edges. Long ones carry the heading best, but short
# ones leave room for others to see the first three all at once.
_HEAD_REACHES = (0.75, 1.0, 0.0)


def plan_graph(shape: Shape, keep_order: Sequence[int] | None = None) -> Plan:
    """Plan a graph for `shape`. The same input gives the same plan.

    `keep_order` is the order of a team that is flying. It is kept unless the shape's own `leader`,
    `neighbors` or `sensing_range` rule it out; then as much of its head is kept as can be.
    """
    failure: InputError | None = None
    for order, head in _attempts(shape, keep_order):
        try:
            built = _in_order(shape, order) if order else _grown(shape, head)
        except InputError as error:
            failure = error if order else failure or error
            continue
        return Plan(
            names=shape.names,
            points=shape.points,
            orientation=shape.orientation,
            dimensions=shape.dimensions,
            order=tuple(built.order),
            neighbors=tuple(built.neighbors),
            stand_ins=choose_stand_ins(shape, built.order, built.neighbors),
        )
    assert failure is not None
    raise failure


def _attempts(
    shape: Shape, kept: Sequence[int] | None
) -> Iterator[tuple[Sequence[int], Sequence[int]]]:
    """Pairs of a whole order, or else of the first agents to grow one from."""
    if shape.neighbors:
        yield order_with_given_neighbors(shape, kept or _by_spread(shape)), ()
    elif kept and shape.leader in (None, kept[0]):
        yield kept, ()
        yield (), kept[:3]
        yield (), kept[:1]
    elif shape.leader is not None:
        yield (), (shape.leader,)
    else:
        for leader in _by_centrality(shape)[:_LEADERS_TRIED]:
            yield (), (leader,)


def _by_centrality(shape: Shape) -> list[int]:
    middle = (shape.points.min(axis=0) + shape.points.max(axis=0)) / 2
    distances = np.linalg.norm(shape.points - middle, axis=1)
    return np.argsort(distances.round(9), kind="stable").tolist()


def _by_spread(shape: Shape) -> Sequence[int]:
    """The file's order if the graph is whole, else outwards from those whose part is given."""
    count = len(shape.names)
    if len(shape.neighbors) >= count - 1:
        return range(count)
    given = set(shape.neighbors) | {other for some in shape.neighbors.values() for other in some}
    centre = shape.points[sorted(given)].mean(axis=0)
    distances = np.linalg.norm(shape.points - centre, axis=1).round(9)
    return sorted(range(count), key=lambda a: (0.0, a) if a in given else (1.0 + distances[a], a))


def _grown(shape: Shape, head: Sequence[int]) -> GraphBuilder:
    *early, last = _HEAD_REACHES
    for reach in early:
        try:
            return grow(shape, head, reach)
        except InputError:
            continue
    return grow(shape, head, last)


def _in_order(shape: Shape, order: Sequence[int]) -> GraphBuilder:
    builder = GraphBuilder(shape, order[0])
    for agent in order[1:]:
        builder.add_one(agent, shape.neighbors.get(agent))
    return builder
