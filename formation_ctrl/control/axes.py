"""The unit axes of the normalized law, from step to step."""

from collections.abc import Sequence
from math import cos, radians

from formation_ctrl.control.holding import Holding
from formation_ctrl.control.set_point import SetPoint, any_perpendicular
from formation_ctrl.control.settings import Settings
from formation_ctrl.estimation.heading import HeadingFilter
from formation_ctrl.geometry import Basis, LevelBasis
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

_START = Basis(FORWARD, LEFT, UP)  # the escape from a collocated or collinear start
_COLLAPSED = 0.01  # of its desired length, below which a vector's direction is not believed
_LEAST_LENGTH = 1e-9  # m
_LET_GO = cos(radians(60))  # pushed further round than this, an agent takes its new bearing
_YAWED_AT_REST = cos(radians(25))
_CAMERA_BIAS, _CAMERA_TIME = 0.15, 20.0  # rad, s: its range errors last for many seconds


class Axes:
    """Along the edge from i to j, across it towards k, and their cross product, in the own frame.

    An axis that the neighbours leave open follows the agent's own bearing, as n₂ and n₁₂₃ do in the
    paper. Behind a moving leader it is held instead, or the team would swing round like a trailer.
    When upright, the third axis is z, and the first is filtered over time.
    """

    def __init__(self) -> None:
        self.basis = _START
        self.holding = Holding()
        self.held: Flag = False
        self._kept = _START  # the axes to hold
        self._known: Flag = False  # they are those of this shape
        self._drawn = self._bearing = FORWARD
        self._filter: HeadingFilter | None = None

    @property
    def settled(self) -> Flag:
        """Whether the heading has been steady for some seconds."""
        return self._filter.settled if self._filter else False

    @property
    def noise(self) -> Scalar:
        """The standard deviation of the first axis as measured, in radians; 0 unless upright."""
        return self._filter.noise.deviation if self._filter else 0.0

    def forget(self, which: Flag) -> None:
        """These agents have a new shape, or may have been moved by hand."""
        self._known = self._known & negated(which)

    def update(
        self,
        seen: Sequence[Vec],
        set_point: SetPoint,
        settings: Settings,
        moving: Flag,
        running: Flag,
        dt: float,
    ) -> tuple[Basis, Flag]:
        """The axes for these measurements, and whether the vehicle has just yawed."""
        morphing = set_point.drift.dot(set_point.drift) > 0
        if settings.upright and set_point.drawn_axis is not self._drawn:
            self._carry(set_point.drawn_axis)
        if not everyone(running):
            self._resume(settings, running)
        self.held = self._known & (self.holding.active | settings.holds_heading | morphing)
        p_li, p_lj, p_lk = seen
        first, yawed = select(set_point.has_edge, p_lj - p_li, p_li), False
        if settings.upright:
            along, yawed = self._level_axis(
                first.horizontal(), p_li, set_point, settings, moving, dt
            )
            self.basis = LevelBasis.towards(along)
        else:
            own_choice = self.held & negated(set_point.has_edge)
            along = _held(
                _direction(first, set_point.spans[0], self.basis.along),
                self._kept.along,
                own_choice,
            )
            second = select(set_point.has_triangle, p_lk - p_li, p_li).across(along)
            kept = self._kept.across.across(along)
            kept = select(kept.norm() > 0.1, kept.unit(), any_perpendicular(along))
            own_choice = self.held & negated(set_point.has_triangle)
            across = _held(_direction(second, set_point.spans[1], kept), kept, own_choice)
            self.basis = Basis(along, across, along.cross(across))
        self._remember()
        self._known = self._known | running
        return self.basis, yawed

    def _level_axis(
        self,
        first: Vec,
        p_li: Vec,
        set_point: SetPoint,
        settings: Settings,
        moving: Flag,
        dt: float,
    ) -> tuple[Vec, Flag]:
        if self._filter is None:
            self._filter = (
                HeadingFilter(_CAMERA_BIAS, _CAMERA_TIME) if settings.view else HeadingFilter()
            )
        last, has_edge = self.basis.along, set_point.has_edge
        measured = _direction(first, set_point.spans[0], last).horizontal()
        along, yawed = self._filter.update(
            last,
            measured,
            p_li,
            set_point.places[0],
            moving,
            set_point.depth,
            dt,
        )
        yawed = yawed & has_edge
        if anyone(negated(has_edge) & (self.held | set_point.by_compass)):
            # No flight turns a bearing this far in one step.
            step = measured.turned(self._bearing.x, -self._bearing.y)
            spun = self.held & (step.x < _YAWED_AT_REST) & (first.norm() > 0.5 * set_point.spans[0])
            kept = select(spun, self._kept.along.turned(step.x, step.y), self._kept.along)
            own = select(
                set_point.by_compass,
                set_point.drawn_axis,
                select(self.held, _held(measured, kept, self.held), along),
            )
            along = select(has_edge, along, own)
            yawed = select(has_edge, yawed, spun & negated(set_point.by_compass))
        self._bearing = measured
        return along, yawed

    def _carry(self, drawn: Vec) -> None:
        """With other neighbours or places, the same heading gives another first axis."""
        turn, self._drawn = drawn.turned(self._drawn.x, -self._drawn.y), drawn
        self.basis, self._kept = (
            LevelBasis.towards(each.along.turned(turn.x, turn.y))
            for each in (self.basis, self._kept)
        )

    def _resume(self, settings: Settings, running: Flag) -> None:
        """After a stop or with other neighbours, an upright agent still knows the heading."""
        self._known = self._known & (running | settings.upright)
        fresh = _choose(self._known, self.basis, _START)
        self.basis, self._kept = (
            _choose(running, self.basis, fresh),
            _choose(running, self._kept, fresh),
        )
        self._bearing = select(running, self._bearing, fresh.along)
        if self._filter:
            self._filter.restart(negated(running) & negated(self._known & bool(settings.view)))

    def _remember(self) -> None:
        waiting = self.holding.waiting
        if anyone(waiting):
            pairs = zip(self.basis[:2], self._kept[:2], strict=True)
            along, across = (axis.dot(kept) > _YAWED_AT_REST for axis, kept in pairs)
            self._kept = _choose(waiting & along & across, self._kept, self.basis)
        else:
            self._kept = self.basis


def _choose(condition: Flag, yes: Basis, no: Basis) -> Basis:
    return Basis(*(select(condition, *pair) for pair in zip(yes, no, strict=True)))


def _direction(vector: Vec, span: Scalar, last: Vec) -> Vec:
    """The direction of `vector`, or `last` while it is too short to have one."""
    length = vector.norm()
    measured = vector * (1.0 / larger(length, _LEAST_LENGTH))
    collapsed = length <= _COLLAPSED * span + _LEAST_LENGTH
    return select(collapsed, last, measured) if anyone(collapsed) else measured


def _held(measured: Vec, kept: Vec, held: Flag) -> Vec:
    return (
        select(held & (measured.dot(kept) > _LET_GO), kept, measured) if anyone(held) else measured
    )
