"""The heading of a team that turns, in an agent's own frame.

The first follower's bearing is the team's heading, so it alone turns on purpose. Every later agent
sees the edge between two of its neighbours turn, and follows that.
"""

from collections.abc import Sequence
from math import cos, radians

from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.control.settings import Settings
from formation_ctrl.estimation.track import Track
from formation_ctrl.geometry import LevelBasis
from formation_ctrl.vector import (
    FORWARD,
    TINY,
    ZERO,
    Flag,
    Scalar,
    Vec,
    anyone,
    larger,
    negated,
    select,
    smaller,
)

_SPEED_SHARE = 0.95  # of the top speed, for the outermost place; the rest is for its feedback
_LEAST_SPARE = 0.05  # of the top speed, so that a team at that speed still comes round
_FASTEST = 0.25  # rad for each second of the loop's time constant, so that followers keep up
_LEAST_SMOOTHING = 0.5  # s
_CAMERA_SMOOTHING = 2.0  # s; its range errors are large, and last
_JUMP = cos(radians(25))  # no flight turns a bearing this far in one step, so the vehicle has yawed
_HELM_GAIN = 0.3  # for each second of smoothing, which damps the loop well
_TURNING_CIRCLE = (
    2.0  # spacings of radius at least, so that a leader's overshoot turns nobody round
)
_UNSTEADY, _USUAL = 0.15, 3.0  # spacings of error beyond its mean over this many smoothing times
_UNDER_WAY = 2.0  # times the speed that counts as rest, from which the way can be told


def turn_limits(settings: Settings, radius: Scalar, speed: Scalar) -> tuple[Scalar, Scalar]:
    """The rad/s and rad/s² that a place `radius` metres from a leader at `speed` can follow."""
    radius = larger(radius, TINY)
    spare = larger(_SPEED_SHARE * settings.top_speed - speed, _LEAST_SPARE * settings.top_speed)
    acceleration = settings.acceleration / radius
    rate = smaller(smaller(spare / radius, acceleration**0.5), _FASTEST / smoothing_of(settings))
    return rate, acceleration


def smoothing_of(settings: Settings) -> float:
    """The seconds over which a heading or a course is tracked."""
    least = _CAMERA_SMOOTHING if settings.view else _LEAST_SMOOTHING
    return max(settings.lag + settings.delay, least)


def turn_towards(angle: Scalar, gain: float, acceleration: Scalar) -> Scalar:
    """The rad/s that close an `angle` at `gain`, but can still be braked: a square-root law."""
    return angle * smaller(gain, (acceleration / (abs(angle) + TINY)) ** 0.5)


class Helm:
    """The first follower's rate of turn: what it is told, and on a route what points it ahead.

    It tracks the leader, and learns the rate at which that one's course turns, as a phase-locked
    loop does. So it needs no compass, and no word of the route.
    """

    def __init__(self, settings: Settings) -> None:
        self.rate: Scalar = 0.0  # rad/s
        # Its own motion is only modelled, and a guard may change it. Any quicker, and it weaves.
        self._settings, self._smoothing = settings, 2 * smoothing_of(settings)
        self._leader = Track(self._smoothing)
        self._course, self._usual_error = FORWARD, ZERO
        self._course_rate: Scalar = 0.0

    def update(
        self, told: Scalar, heading: Vec, leader: Vec, own: Vec, at: SetPoint, on: Flag, dt: float
    ) -> None:
        """Take where the `leader` is and the `own` velocity. Start afresh where not `on`."""
        track = self._leader
        track.predict(dt, own * dt)
        track.correct(leader, on)
        track.restart(leader, negated(on))
        velocity = track.velocity.horizontal()
        most, acceleration = turn_limits(self._settings, at.radius, velocity.norm())
        if self._settings.heading == "route":
            sure = track.clear_of_noise(velocity, _UNDER_WAY * at.creep).norm()
            under_way = (sure / (velocity.norm() + TINY)) ** 4
            trust = under_way * self._steadiness(leader.turned(heading.x, -heading.y), at, on, dt)
            sharpest = smaller(most, velocity.norm() / (_TURNING_CIRCLE * at.spacing))
            along = self._along(velocity, heading, trust, sharpest, acceleration, dt)
            told = told + under_way * _within(along, sharpest)
        self.rate = on * (self.rate + _within(_within(told, most) - self.rate, acceleration * dt))

    def _steadiness(self, leader: Vec, at: SetPoint, on: Flag, dt: float) -> Scalar:
        """From 1 to 0 as its error leaves the usual one, which a bend may cause.

        Then its guard is probably holding it, so that it misjudges its own motion.
        """
        error = (leader - at.offsets[0]).horizontal() - self._usual_error
        memory = _USUAL * self._smoothing
        self._usual_error = (self._usual_error + error * (dt / (dt + memory))) * on
        return 1 / (1 + (error.norm() / (_UNSTEADY * at.spacing)) ** 4)

    def _along(
        self, way: Vec, heading: Vec, trust: Scalar, most: Scalar, acceleration: Scalar, dt: float
    ) -> Scalar:
        gain = _HELM_GAIN / self._smoothing
        turned = _within(_angle(self._course, way) / dt, 10 * most)
        self._course, weight = way, trust * gain * dt / (1 + gain * dt)
        self._course_rate = _within(self._course_rate + (turned - self._course_rate) * weight, most)
        # The track is late by its smoothing, in which the course has turned on.
        ahead = _angle(heading, way) + self._course_rate * self._smoothing
        return self._course_rate + trust * turn_towards(ahead, gain, acceleration)


class TurningAxes:
    """Stands in for `Axes` in a team that turns, and also gives the `rate` of the turn."""

    held = True
    settled = False

    def __init__(self, settings: Settings) -> None:
        self.basis = LevelBasis.towards(FORWARD)
        self.rate: Scalar = 0.0  # rad/s
        self.noise: Scalar = 0.0  # rad
        self._settings, self._helm = settings, Helm(settings)
        self._edge = Track(smoothing_of(settings))  # of the edge, turned to lie along the heading
        self._heading = self._measured = FORWARD  # unit vectors along the shape's +x
        self._known: Flag = False

    def forget(self, which: Flag) -> None:
        """These agents may have been moved by hand."""
        self._known = self._known & negated(which)

    def update(
        self, seen: Sequence[Vec], at: SetPoint, told: Scalar, own: Vec, running: Flag, dt: float
    ) -> tuple[LevelBasis, Flag]:
        """The axes for these measurements, and whether the vehicle has just yawed."""
        drawn, span = at.drawn_axis, at.spans[0]
        first = select(at.has_edge, seen[1] - seen[0], seen[0]).horizontal()
        first = first.turned(drawn.x, -drawn.y)
        telling = first.norm() > 0.5 * span + TINY
        measured = select(telling, first.unit(), self._measured)
        yawed = running & (measured.dot(self._measured) < _JUMP)
        steady = running & negated(yawed)

        edge = self._edge
        edge.predict(dt)
        edge.correct(first, steady)
        edge.restart(first, negated(steady))
        square = larger(edge.position.dot(edge.position), span * span + TINY)
        heading, rate = edge.position.unit(), edge.position.cross(edge.velocity).z / square
        heading = select(edge.position.norm() > TINY, heading, self._heading)
        if anyone(steers := negated(at.has_edge)):
            self._helm.update(told, self._heading, seen[0], own, at, steady & steers, dt)
            turn = self._helm.rate * dt + _angle(self._measured, measured) * yawed
            own_choice = select(self._known, self._heading.yawed(turn), measured)
            heading, rate = (
                select(steers, own_choice, heading),
                select(steers, self._helm.rate, rate),
            )
        self._heading, self._measured, self._known = heading, measured, self._known | running
        self.rate = _within(rate, turn_limits(self._settings, at.radius, 0.0)[0])
        self.noise = edge.noise.deviation / larger(span, TINY)
        self.basis = LevelBasis.towards(heading.turned(drawn.x, drawn.y))
        return self.basis, yawed


def _angle(start: Vec, end: Vec) -> Scalar:
    return end.turned(start.x, -start.y).bearing()


def _within(value: Scalar, most: Scalar) -> Scalar:
    return larger(smaller(value, most), -most)
