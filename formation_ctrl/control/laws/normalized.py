"""The paper's errors along unit axes, so that one gain in 1/s sets the rate at any scale."""

from collections.abc import Sequence
from math import cos, radians

from formation_ctrl.control.laws.base import Law
from formation_ctrl.control.motion import MotionEstimate
from formation_ctrl.control.set_point import SetPoint, any_perpendicular
from formation_ctrl.geometry import Basis
from formation_ctrl.vector import (
    FORWARD,
    LEFT,
    UP,
    Flag,
    Scalar,
    Vec,
    anyone,
    everyone,
    larger,
    negated,
    select,
)

START_AXES = Basis(FORWARD, LEFT, UP)  # the escape from a collocated or collinear start

_COLLAPSED = 0.01  # of its desired length, below which a vector's direction is not believed
_LEAST_LENGTH = 1e-9  # m
_LET_GO = cos(radians(25))  # pushed further round than this, an agent takes its new bearing
_AGREEMENT = 0.15  # m; neighbours that disagree with i by more than this count for little


class NormalizedLaw(Law):
    """u = R K Rᵀ e + v̂, with R the unit axes, e the way to its place and v̂ the team's velocity."""

    def __init__(self) -> None:
        self._axes = START_AXES
        self._motion = MotionEstimate()

    def velocity(self, seen: Sequence[Vec], set_point: SetPoint, running: Flag, dt: float) -> Vec:
        """See `Law.velocity`."""
        motion = self._motion
        if not everyone(running):
            pairs = zip(self._axes, START_AXES, strict=True)
            self._axes = Basis(*(select(running, axis, start) for axis, start in pairs))
        # At rest no axis is held, so a vehicle that yaws does not turn its team with it.
        holding = running & motion.cruising
        self._axes, self.errors = normalized_errors(
            set_point, seen[0], seen[1], seen[2], self.settings.upright, self._axes, holding
        )
        feedback = integrator_input = self._axes.combine(self.errors, set_point.gains)
        if anyone(set_point.open_axes.z + set_point.open_axes.y > 0):
            # Nothing corrects a velocity along an open axis, so it must fade by itself.
            drift = self._axes.combine(self._axes.project(motion.velocity), set_point.open_axes)
            integrator_input = feedback - drift * negated(holding)
        gain, rate, limit = set_point.gains.x, set_point.motion_gain, self.settings.max_speed
        return feedback + motion.update(integrator_input, gain, rate, limit, running, dt)


def normalized_errors(
    set_point: SetPoint, p_li: Vec, p_lj: Vec, p_lk: Vec, upright: bool, last: Basis, holding: Flag
) -> tuple[Basis, Vec]:
    """The unit axes, and the way to the agent's place along them in metres.

    `last` is the basis of the step before. Where `holding`, an axis that the neighbours leave open
    stays as it was; otherwise it follows the agent's own bearing, as n₂ and n₁₂₃ do in the paper.
    """
    basis = _unit_axes(set_point, p_li, p_lj, p_lk, upright, last, holding)
    errors = basis.project(p_li) - set_point.places[0]
    # Every neighbour says where the place is. Their mean has less noise than i's word alone,
    # but one that is still on its own way would only drag this agent off a straight path.
    total, pull = 1.0, errors
    for index, measured in ((1, p_lj), (2, p_lk)):
        estimate = basis.project(measured) - set_point.places[index]
        gap = estimate - errors
        weight = (set_point.count > index) / (1.0 + gap.dot(gap) / _AGREEMENT**2)
        total, pull = total + weight, pull + estimate * weight
    return basis, pull * (1.0 / total)


def _unit_axes(
    set_point: SetPoint, p_li: Vec, p_lj: Vec, p_lk: Vec, upright: bool, last: Basis, holding: Flag
) -> Basis:
    first = select(set_point.has_edge, p_lj - p_li, p_li)
    if upright:
        first = first.horizontal()
    along = _direction(first, set_point.spans[0], last.along, holding & negated(set_point.has_edge))
    if upright:
        along = select(set_point.by_compass, set_point.drawn_axis, along)
        return Basis(along, Vec(-along.y, along.x, 0.0), UP)
    second = select(set_point.has_triangle, p_lk - p_li, p_li).across(along)
    kept = last.across.across(along)
    kept = select(kept.norm() > 0.1, kept.unit(), any_perpendicular(along))
    across = _direction(second, set_point.spans[1], kept, holding & negated(set_point.has_triangle))
    return Basis(along, across, along.cross(across))


def _direction(vector: Vec, span: Scalar, kept: Vec, own_choice: Flag) -> Vec:
    """The direction of `vector`, or `kept` where that has none or is the agent's own choice.

    Behind a moving leader, a team whose open axes were not held would swing round like a trailer.
    """
    length = vector.norm()
    measured = vector * (1.0 / larger(length, _LEAST_LENGTH))
    collapsed = length <= _COLLAPSED * span + _LEAST_LENGTH
    return select(collapsed | (own_choice & (measured.dot(kept) > _LET_GO)), kept, measured)


PLUGIN = NormalizedLaw
