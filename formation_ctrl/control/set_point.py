"""What a follower must measure when it is in its place."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from formation_ctrl.control.settings import AgentConfig, Settings
from formation_ctrl.geometry import Basis, paper_basis
from formation_ctrl.vector import FORWARD, LEFT, UP, ZERO, Flag, Scalar, Vec, select

_DEGENERATE = 1e-6  # of the distance to the neighbours
# The first edge has its final direction from the start, so it is worth a shorter baseline.
_FIRST_EDGE_BONUS = 2.5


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


def make_set_point(config: AgentConfig, chosen: Sequence[int], settings: Settings) -> SetPoint:
    """The set_point for the entries `chosen` of `config.known`: three at most, or none to lead."""
    gains = Vec(*config.gains)
    if not chosen:
        return SetPoint((0, 0, 0), 0, gains, 0.0)
    offsets = {slot: Vec(*config.offsets[slot]) for slot in chosen}
    if settings.planar:
        offsets = {slot: offset.horizontal() for slot, offset in offsets.items()}
    slots = sorted(chosen, key=config.ranks.__getitem__)
    first_triple = [config.ranks[slot] for slot in slots] == [0, 1, 2]
    least = _DEGENERATE * max(offset.norm() for offset in offsets.values())
    common = SetPoint(_padded(slots), len(slots), gains, config.integral_gain)
    i, j, k = (offsets[slot] for slot in common.slots)

    if settings.law == "paper" and _paper_applies(i, j, k, len(slots), least, config, settings):
        basis = paper_basis(i, j, k, len(slots), first_triple, settings.planar)
        return common._replace(
            paper_law=True,
            first_triple=first_triple,
            projections=basis.project(i),
            offsets=(i, j, k),
            motion_gain=0.0,
        )

    common = common._replace(slots=_padded(_best_edge_first(slots, offsets, config, settings)))
    i, j, k = (offsets[slot] for slot in common.slots)
    edge = (j - i).horizontal() if settings.upright else j - i
    has_edge = edge.norm() > least
    first = edge if has_edge else i.horizontal() if settings.upright else i
    along = first.unit() if first.norm() > least else FORWARD
    has_triangle = not settings.upright and has_edge and (k - i).across(along).norm() > least
    second = (k - i if has_triangle else i).across(along)
    if settings.upright:
        across = UP.cross(along)
    else:
        across = second.unit() if second.norm() > least else any_perpendicular(along)
    basis = Basis(along, across, along.cross(across))
    by_compass = config.compass and settings.orientation == "fixed" and not has_edge
    picks_first = not (has_edge or by_compass) and first.norm() > least
    picks_second = not (has_triangle or settings.upright) and second.norm() > least
    open_normal = picks_second or (picks_first and not settings.upright)
    if not (settings.upright or has_triangle or picks_second):
        # Nothing tells these two axes apart but the agent's own frame, which must not matter.
        gains = Vec(gains.x, gains.y, gains.y)
    return common._replace(
        gains=gains,
        offsets=(i, j, k),
        has_edge=has_edge,
        has_triangle=has_triangle,
        by_compass=by_compass,
        open_axes=Vec(0.0, float(picks_first), float(open_normal)),
        drawn_axis=along,
        spans=(first.norm(), second.norm()),
        places=(basis.project(i), basis.project(j), basis.project(k)),
    )


def any_perpendicular(axis: Vec) -> Vec:
    """A unit vector at right angles to the unit vector `axis`."""
    return select(abs(axis.y) < 0.9, LEFT, FORWARD).across(axis).unit()


def _padded(slots: Sequence[int]) -> tuple[int, int, int]:
    i, j, k = [*slots, slots[0], slots[0]][:3]
    return i, j, k


def _paper_applies(
    i: Vec, j: Vec, k: Vec, count: int, least: float, config: AgentConfig, settings: Settings
) -> bool:
    """The paper's law knows neither up nor north, and has no hold on a collinear triple."""
    if settings.planar:
        return count > 1 or not (config.compass and settings.orientation == "fixed")
    if count < 3:
        return settings.orientation == "free"
    return bool((k - i).across((j - i).unit()).norm() > least)


def _best_edge_first(
    slots: list[int], offsets: dict[int, Vec], config: AgentConfig, settings: Settings
) -> list[int]:
    def merit(pair: tuple[int, int]) -> float:
        edge = offsets[pair[1]] - offsets[pair[0]]
        length = (edge.horizontal() if settings.upright else edge).norm()
        return float(length * (_FIRST_EDGE_BONUS if config.ranks[pair[1]] == 1 else 1.0))

    if len(slots) < 3:
        return slots
    best = max(combinations(slots, 2), key=merit)
    return [*best, *(slot for slot in slots if slot not in best)]
