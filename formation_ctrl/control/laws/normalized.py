"""The paper's errors along unit axes, so that one gain in 1/s sets the rate at any scale."""

from collections.abc import Sequence
from functools import cached_property

from formation_ctrl.control.axes import Axes
from formation_ctrl.control.feed_forward import FeedForward
from formation_ctrl.control.laws.base import Law
from formation_ctrl.control.motion import MotionEstimate
from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.control.turning import TurningAxes
from formation_ctrl.estimation.resection import resected
from formation_ctrl.geometry import Basis
from formation_ctrl.vector import UP, ZERO, Flag, Vec, anyone, larger, negated, select

_AGREEMENT = 0.1  # of the spacing; a neighbour that disagrees with the first by more counts little
_AGREEMENT_PER_NOISE = 4.0  # deviations, so that noise alone is no disagreement
_ONES = Vec(1.0, 1.0, 1.0)
_HAND_OVER = 1.5  # smoothing times, in which the integral term takes over what is fed forward


class NormalizedLaw(Law):
    """u = R K e + v̂, with R the unit axes, e the way to its place and v̂ the team's velocity."""

    def __init__(self) -> None:
        self._motion = MotionEstimate()

    @cached_property
    def _axes(self) -> Axes | TurningAxes:
        return TurningAxes(self.settings) if self.settings.turns else Axes()

    @cached_property
    def _feed_forward(self) -> FeedForward:
        return FeedForward(self.settings)

    def start_anew(self, which: Flag) -> None:
        """See `Law.start_anew`."""
        self._axes.forget(which)

    def velocity(self, seen: Sequence[Vec], set_point: SetPoint, running: Flag, dt: float) -> Vec:
        """See `Law.velocity`."""
        settings, motion, axes = self.settings, self._motion, self._axes
        if settings.view:
            seen = resected(seen, set_point.offsets)
        before = axes.basis.along
        basis: Basis
        if isinstance(axes, TurningAxes):
            basis, yawed = axes.update(
                seen, set_point, self.told_rate, self.own_velocity, running, dt
            )
        else:
            moving = settings.moving or motion.velocity.norm() > set_point.creep
            basis, yawed = axes.update(seen, set_point, settings, moving, running, dt)
        if anyone(yawed):
            turn = basis.along.turned(before.x, -before.y)
            motion.turn(select(yawed, turn.x, 1.0), select(yawed, turn.y, 0.0))
        by_first, self.errors = _errors(seen, set_point, basis, axes)
        feedback = integrator_input = basis.combine(self.errors, set_point.gains)
        is_open = set_point.open_axes.z + set_point.open_axes.y > 0
        has_open = anyone(is_open)
        if has_open:
            # Nothing corrects a velocity along an axis that is not held, so it must fade by itself.
            drift = basis.combine(basis.project(motion.velocity), set_point.open_axes)
            integrator_input = feedback - drift * negated(axes.held)
        command = feedback + motion.update(integrator_input, set_point, self.saturated, running, dt)
        about_leader = self._about_leader(set_point, basis)
        if settings.feed_forward:
            error = basis.combine(select(set_point.first_leads, by_first, self.errors), _ONES)
            steady = running & negated(yawed)
            change = self._feed_forward.update(
                error, self.own_velocity - about_leader, motion.velocity, set_point, steady, dt
            )
            change = change * set_point.feed_forward
            motion.velocity = motion.velocity + change * (
                dt / (dt + _HAND_OVER * self._feed_forward.smoothing)
            )
            command = command + change
        if has_open and isinstance(axes, Axes) and not settings.holds_heading:
            along_axes, free = basis.project(command), set_point.open_axes
            closed = Vec(along_axes.x, along_axes.y * (1 - free.y), along_axes.z * (1 - free.z))
            axes.holding.update(
                self.errors, closed, motion.velocity.norm(), set_point, running & is_open, dt
            )
        self.team_velocity = motion.velocity
        return command + about_leader

    def _about_leader(self, set_point: SetPoint, basis: Basis) -> Vec:
        """The velocity of its place as the leader sees it, from a turn or a change of shape."""
        velocity = set_point.drift
        # Like any feed-forward, it enlarges swings down a chain, and a camera's errors.
        if isinstance(self._axes, TurningAxes) and not self.settings.view:
            rate = self._axes.rate * set_point.feed_forward
            velocity = velocity + UP.cross(set_point.lever) * rate
        return basis.combine(velocity, _ONES)


def _errors(
    seen: Sequence[Vec], set_point: SetPoint, basis: Basis, axes: Axes | TurningAxes
) -> tuple[Vec, Vec]:
    """The way to the agent's place along the axes, in metres: by i alone, and by all neighbours.

    Their mean has less noise, but one that is still on its way, or swerves, would only drag this
    agent along. So each counts by how well it agrees with i, unless the other two outvote that.
    """
    by_i, by_j, by_k = (basis.project(p) - at for p, at in zip(seen, set_point.places, strict=True))
    gaps = [ZERO, by_j - by_i, by_k - by_i]
    squares = [0.0, gaps[1].dot(gaps[1]), gaps[2].dot(gaps[2])]
    agreement = (
        larger(
            _AGREEMENT * set_point.spacing, _AGREEMENT_PER_NOISE * axes.noise * set_point.spans[0]
        )
        ** 2
    )
    doubted = axes.settled & negated(set_point.first_leads) & (set_point.count == 3)
    doubted = doubted & (squares[1] > agreement)
    if anyone(doubted):
        between = (by_k - by_j).dot(by_k - by_j)
        outvoted = doubted & (4 * between < squares[1])
        others = squares[1], 0.0, between
        squares = [select(outvoted, *pair) for pair in zip(others, squares, strict=True)]
    first, second, third = (
        (set_point.count > index) / (1.0 + square / agreement)
        for index, square in enumerate(squares)
    )
    total = first + second + third + 1e-300
    return by_i, by_i + gaps[1] * (second / total) + gaps[2] * (third / total)


PLUGIN = NormalizedLaw
