"""What a follower must measure when it is in its place."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from formation_ctrl.control.settings import SHALLOW, SPACING, AgentConfig, Settings
from formation_ctrl.geometry import Basis, paper_basis
from formation_ctrl.vector import (
    FORWARD,
    LEFT,
    UP,
    ZERO,
    Flag,
    Scalar,
    Vec,
    larger,
    negated,
    select,
)

_IN_PLACE = 0.04  # of the spacing
_DEGENERATE = 1e-6  # of the distance to the neighbours
# The first edge has its final direction from the start, so it is worth a shorter baseline.
_FIRST_EDGE_BONUS = 2.5
_TO_LEADER = slice(9, 12)  # of `_facts`


class SetPoint(NamedTuple):
    """What one agent aims for with one choice of neighbours; in the simulator, one per agent.

    A user's law may read `offsets`, `count` and `gains`. The other fields are internal.
    """

    slots: tuple[
        Scalar, Scalar, Scalar
    ]  # which of `AgentConfig.known` are i, j and k; spares repeat i
    count: Scalar  # of out-neighbours
    gains: Vec  # μ, ν, λ
    motion_gain: Scalar
    offsets: tuple[Vec, Vec, Vec] = (ZERO, ZERO, ZERO)  # m to the places of i, j and k, as drawn
    feed_forward: Scalar = 0.0  # the share of its neighbours' changes of velocity that it copies
    depth: Scalar = SHALLOW  # of the team's graph
    spacing: Scalar = SPACING  # m, of the shape
    first_leads: Flag = False  # i is the planned leader
    paper_law: Flag = False  # flies the paper's law
    first_triple: Flag = False
    projections: Vec = ZERO  # the paper's ζ*, φ*, ϑ*
    has_edge: Flag = False  # i and j give the first axis
    has_triangle: Flag = False  # k gives the second
    by_compass: Flag = False
    drawn_axis: Vec = FORWARD
    open_axes: Vec = ZERO  # 1 for each axis along which it may circle its neighbours
    spans: tuple[Scalar, Scalar] = (0.0, 0.0)  # lengths of the vectors that give the two axes
    places: tuple[Vec, Vec, Vec] = (ZERO, ZERO, ZERO)  # of i, j and k along the unit axes
    lever: Vec = ZERO  # m from the leader to its own place, along those axes
    drift: Vec = ZERO  # m/s at which a change of shape moves that
    radius: Scalar = 0.0  # m from the leader to the furthest place

    @property
    def tolerance(self) -> Scalar:
        """Metres of error that still count as being in place."""
        return _IN_PLACE * self.spacing

    @property
    def creep(self) -> Scalar:
        """The feedback for that error, in m/s. Slower motion counts as rest."""
        return self.gains.x * self.tolerance


class _Neighbor(NamedTuple):
    slot: Scalar
    rank: Scalar
    offset: Vec


def make_set_point(config: AgentConfig, chosen: Sequence[int], settings: Settings) -> SetPoint:
    """The set-point for the entries `chosen` of `config.known`: three at most, or none to lead."""
    return _set_point(_facts(config, chosen), settings)


def make_set_points(
    configs: Sequence[AgentConfig], chosen: Sequence[Sequence[int]], settings: Settings
) -> SetPoint:
    """The same for many agents at once. Every field is an array of its own."""
    rows = np.array([_facts(config, some) for config, some in zip(configs, chosen, strict=True)])
    return _filled(_set_point(rows.T.copy(), settings), len(rows))


class Blend:
    """The set-points on the way from the `former` configurations to the present ones."""

    def __init__(
        self,
        former: Sequence[AgentConfig],
        configs: Sequence[AgentConfig],
        chosen: Sequence[Sequence[int]],
        batch: bool,
    ) -> None:
        start, end = (np.array([*map(_facts, some, chosen)]).T for some in (former, configs))
        self._end, self._change, self._batch = end.copy(), end - start, batch

    def at(self, share: Scalar, rate: Scalar, settings: Settings) -> SetPoint:
        """When this `share` of the way is done, and goes on at `rate` per second."""
        facts, drift = self._end - self._change * (1 - share), -self._change[_TO_LEADER] * rate
        if self._batch:
            return _filled(_set_point(facts, settings, Vec(*drift)), facts.shape[1])
        return _set_point(facts[:, 0].tolist(), settings, Vec.of(drift[:, 0]))


def any_perpendicular(axis: Vec) -> Vec:
    """A unit vector at right angles to the unit vector `axis`."""
    return select(abs(axis.y) < 0.9, LEFT, FORWARD).across(axis).unit()


def _facts(config: AgentConfig, chosen: Sequence[int]) -> list[float]:
    """All that a set-point depends on, in one row. Spare neighbours repeat the first."""
    row = [
        len(chosen),
        *config.gains,
        config.integral_gain,
        config.depth,
        config.compass,
        config.spacing,
        config.radius,
        *config.to_leader,
    ]
    slots = sorted(chosen, key=config.ranks.__getitem__)
    for slot in (slots + slots[:1] * 2)[:3]:
        row += slot, config.ranks[slot], *config.offsets[slot]
    return row if slots else row + [0.0] * 15


def _set_point(facts: Any, settings: Settings, drift: Vec = ZERO) -> SetPoint:
    count, gains, (integral_gain, depth, compass, spacing) = facts[0], Vec(*facts[1:4]), facts[4:8]
    flat = 0.0 if settings.planar else 1.0
    ranked = [
        _Neighbor(slot, rank, Vec(x, y, z * flat))
        for slot, rank, x, y, z in (facts[12:17], facts[17:22], facts[22:27])
    ]
    i, j, k = (each.offset for each in ranked)
    least = _DEGENERATE * larger(larger(i.norm(), j.norm()), k.norm())
    has_compass = (compass > 0) & (settings.orientation == "fixed")
    paper: Flag = False
    neighbors, first_triple, projections = _best_edge_first(ranked, count, settings), False, ZERO
    if settings.law == "paper":
        paper = (count > 0) & _paper_applies(i, j, k, count, least, has_compass, settings)
        first_triple = (ranked[0].rank == 0) & (ranked[1].rank == 1) & (ranked[2].rank == 2)
        projections = paper_basis(i, j, k, count, first_triple, settings.planar).project(i)
        neighbors = [_either(paper, *pair) for pair in zip(ranked, neighbors, strict=True)]

    i, j, k = (each.offset for each in neighbors)
    upright, edge = settings.upright, j - i
    has_edge = (edge.horizontal() if upright else edge).norm() > least
    first = select(has_edge, edge, i)
    first = first.horizontal() if upright else first
    along = select(first.norm() > least, first.unit(), FORWARD)
    has_triangle = has_edge & ((k - i).across(along).norm() > least) & (not upright)
    second = select(has_triangle, k - i, i).across(along)
    across = select(second.norm() > least, second.unit(), any_perpendicular(along))
    across = UP.cross(along) if upright else across
    basis = Basis(along, across, along.cross(across))
    by_compass = has_compass & negated(has_edge)
    picks_first = negated(has_edge | by_compass | paper) & (first.norm() > least)
    picks_second = negated(has_triangle | paper) & (second.norm() > least) & (not upright)
    # Where nothing tells two axes apart but the agent's own frame, that frame must not matter.
    alike = negated(has_triangle | picks_second | paper) & (not upright)
    motion_gain = integral_gain * ((count > 0) & negated(paper))
    slot_i, slot_j, slot_k = (_whole(each.slot) for each in neighbors)
    return SetPoint(
        slots=(slot_i, slot_j, slot_k),
        count=_whole(count),
        gains=Vec(gains.x, gains.y, select(alike, gains.y, gains.z)),
        motion_gain=motion_gain,
        offsets=(i, j, k),
        feed_forward=(SHALLOW / larger(depth, SHALLOW)) ** 2 * (motion_gain > 0),
        depth=depth,
        spacing=spacing,
        first_leads=neighbors[0].rank == 0,
        paper_law=paper,
        first_triple=first_triple,
        projections=projections,
        has_edge=has_edge,
        has_triangle=has_triangle,
        by_compass=by_compass,
        drawn_axis=along,
        open_axes=Vec(0.0, 1.0 * picks_first, 1.0 * (picks_second | picks_first & (not upright))),
        spans=(first.norm(), second.norm()),
        places=(basis.project(i), basis.project(j), basis.project(k)),
        lever=basis.project(ZERO - Vec(*facts[_TO_LEADER])),
        drift=basis.project(drift),
        radius=facts[8],
    )


def _paper_applies(
    i: Vec, j: Vec, k: Vec, count: Scalar, least: Scalar, has_compass: Flag, settings: Settings
) -> Flag:
    """The paper's law knows neither up nor north, and has no hold on a collinear triple."""
    if settings.planar:
        return (count > 1) | negated(has_compass)
    has_area = (k - i).across((j - i).unit()).norm() > least
    return select(count < 3, settings.orientation == "free", has_area)


def _best_edge_first(ranked: list[_Neighbor], count: Scalar, settings: Settings) -> list[_Neighbor]:
    def merit(one: _Neighbor, other: _Neighbor) -> Scalar:
        edge = other.offset - one.offset
        length = (edge.horizontal() if settings.upright else edge).norm()
        return length * select(other.rank == 1, _FIRST_EDGE_BONUS, 1.0)

    a, b, c = ranked
    best, highest = ranked, merit(a, b)
    for option in ([a, c, b], [b, c, a]):
        value = merit(*option[:2])
        better, highest = (count == 3) & (value > highest), larger(value, highest)
        best = [_either(better, *pair) for pair in zip(option, best, strict=True)]
    return best


def _either(condition: Flag, yes: _Neighbor, no: _Neighbor) -> _Neighbor:
    if not isinstance(condition, np.ndarray):
        return yes if condition else no
    return _Neighbor(*(select(condition, *pair) for pair in zip(yes, no, strict=True)))


def _whole(value: Scalar) -> Scalar:
    return value.astype(int) if isinstance(value, np.ndarray) else int(value)


def _filled(value: Any, count: int) -> Any:
    if isinstance(value, Vec):
        return Vec(*(np.full(count, part, dtype=float) for part in (value.x, value.y, value.z)))
    if isinstance(value, tuple):
        columns = [_filled(part, count) for part in value]
        return SetPoint(*columns) if isinstance(value, SetPoint) else tuple(columns)
    return np.full(count, value)
