"""Growing a graph outwards from its leader, a wave of agents at a time."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.spatial import cKDTree

from formation_ctrl.errors import InputError
from formation_ctrl.formation.builder import GraphBuilder
from formation_ctrl.formation.conditioning import LOOSE
from formation_ctrl.formation.shape import Shape
from formation_ctrl.formation.stand_ins import STAND_INS
from formation_ctrl.vector import Array, Vec

_GOOD_LEVERAGE = 1.2  # an agent with more waits for a later wave, unless nobody has less
_PROBES = 0.8 * np.vstack([np.eye(3), -np.eye(3)])  # in sensing ranges
_NEAREST = 3
_NEAREST_WHEN_STUCK = 16


def grow(shape: Shape, head: Sequence[int], head_reach: float) -> GraphBuilder:
    """Start with `head`, fill it up to three agents within `head_reach` ranges, and add the rest.

    Everyone who can be pinned well joins at once, which keeps chains short. Where the range allows,
    all watch the first three, whose triangle is as large as the shape permits.
    """
    builder = GraphBuilder(shape, head[0])
    for agent in head[1:]:
        builder.add_one(agent)
    while len(builder.order) < min(3, len(shape.names)):
        follower = _next_of_head(builder, head_reach)
        if follower is None:
            break
        builder.add_one(follower)
    while len(builder.order) < len(shape.names):
        _add_wave(builder)
    return builder


def _next_of_head(builder: GraphBuilder, share: float) -> int | None:
    shape = builder.shape
    offsets = [Vec.of(shape.points - shape.points[agent]) for agent in builder.order]
    longest = np.max([offset.norm() for offset in offsets], axis=0)
    eligible = (builder.ranks < 0) & (longest <= builder.reach)
    if not eligible.any():
        return None
    merit = np.min([offset.norm() for offset in offsets], axis=0)
    if len(offsets) == 2:
        line = Vec.of(shape.points[builder.order[1]] - shape.points[builder.order[0]]).unit()
        merit = offsets[0].across(line).norm() + 1e-6 * merit
    if shape.upright:
        merit = merit * (np.min([o.horizontal().norm() for o in offsets], axis=0) + 1e-6 * longest)
    if (longest > builder.reach).any():
        eligible &= longest <= max(share * builder.reach, longest[eligible].min() * (1 + 1e-9))
    return int(np.where(eligible, (merit / merit.max()).round(12), -1.0).argmax())


def _add_wave(builder: GraphBuilder) -> None:
    points = builder.shape.points
    placed, waiting = np.array(builder.order), np.flatnonzero(builder.ranks < 0)
    tree = cKDTree(points[placed])
    gaps, _ = tree.query(points[waiting], distance_upper_bound=builder.reach)
    frontier = waiting[np.isfinite(gaps)]
    if not len(frontier):
        raise builder.too_far(int(waiting[tree.query(points[waiting])[0].argmin()]))

    for nearest in (_NEAREST, _NEAREST_WHEN_STUCK):
        choice = builder.choose(frontier, _candidates(builder, tree, placed, frontier, nearest))
        ready = choice.leverages <= LOOSE
        if ready.any():
            break
    else:
        # All placed so far may be on one line or column, and someone has to be the first off it.
        for agent in frontier[np.argsort(-choice.leverages, kind="stable")].tolist():
            with suppress(InputError):
                return builder.add_one(agent)
        raise builder.too_far(int(frontier[0]))

    ready &= choice.counts == choice.counts[ready].max()
    ready &= choice.leverages <= _GOOD_LEVERAGE * max(1.0, choice.leverages[ready].min())
    rows = np.flatnonzero(ready)
    if len(placed) < 3 + STAND_INS:
        rows = rows[_spread_first(points[frontier[rows]], points[placed])]
    for row in rows:
        builder.add(int(frontier[row]), choice.triples[row].tolist(), float(choice.costs[row]))
    return None


def _candidates(
    builder: GraphBuilder, tree: cKDTree, placed: Array, agents: Array, nearest: int
) -> Array:
    """Placed agents in range: the nearest, and far ones on every side for wide triangles."""
    points = builder.shape.points
    here = points[agents]
    count = len(placed) if len(placed) <= nearest + len(_PROBES) else nearest
    found = tree.query(here, k=list(range(1, count + 1)))[1]
    if count < len(placed):
        radius = min(builder.reach, float(np.ptp(points, axis=0).max()))
        found = np.hstack([found, tree.query(here[:, None] + radius * _PROBES)[1]])
    found = placed[found]
    in_range = np.linalg.norm(points[found] - here[:, None], axis=2) <= builder.reach
    return np.where(in_range, found, found[:, :1])


def _spread_first(points: Array, placed: Array) -> list[int]:
    """An order that opens with points far from each other, to be everyone's stand-ins."""
    gaps = np.linalg.norm(points[:, None] - placed, axis=2).min(axis=1)
    first: list[int] = []
    for _ in range(min(STAND_INS, len(points))):
        first.append(int(gaps.round(9).argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(points - points[first[-1]], axis=1))
        gaps[first] = -1.0
    return first + [index for index in range(len(points)) if index not in first]
