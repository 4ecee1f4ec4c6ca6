"""A control law, with the rules that hold whatever the law."""

from copy import deepcopy
from dataclasses import replace
from math import inf

from formation_ctrl.control.laws.base import Law
from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.control.settings import Settings
from formation_ctrl.dynamics import Dynamics, flyable, is_speed_limited, ramped, without_up
from formation_ctrl.estimation.response import Response
from formation_ctrl.registry import load_plugin
from formation_ctrl.vector import (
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

# Wrong axes or units show only in motion, so the first motion is slow enough to stop at once.
_FIRST_DISTANCE, _FIRST_SPEED = 0.5, 0.35  # m, m/s


class Controller:
    """One agent's controller, or every agent's when given stacked set-points and arrays.

    Its inputs are relative positions and a time step, so it cannot read a global position.
    """

    def __init__(
        self,
        settings: Settings,
        set_point: SetPoint,
        law: Law | None = None,
        dynamics: Dynamics | None = None,
    ) -> None:
        self.settings = settings
        self.set_point = set_point
        self.running: Flag = False  # it flew the last step
        self.top_speed: Scalar | None = None  # m/s; each agent's own limit, which may change
        self.way_left: Scalar = inf  # m to its place by the law's speed, while there is that limit
        self.law = load_plugin("laws", settings.law, Law)() if law is None else deepcopy(law)
        self.law.settings = settings
        dynamics = dynamics or Dynamics(settings.lag)
        self._dynamics = dynamics if settings.upright else without_up(dynamics)
        self._limited = is_speed_limited(dynamics)
        # Measurements are late, so the model is as late.
        self._model = Response(replace(self._dynamics, delay=dynamics.delay + settings.delay))
        self._steered = ZERO
        self._starting: Flag = settings.gentle_start
        self._travelled = ZERO

    @property
    def errors(self) -> Vec:
        """ζ̃, φ̃ and ϑ̃ at the last step."""
        return self.law.errors

    def start_gently(self, which: Flag = True) -> None:
        """Keep to a low speed over the first distance, if the settings ask for that."""
        self._starting = select(which, self.settings.gentle_start, self._starting)
        self._travelled = select(which, ZERO, self._travelled)

    def restart(self, which: Flag = True) -> None:
        """Have these agents forget the law's state."""
        self.running = self.running & negated(which)

    def start_anew(self, which: Flag = True) -> None:
        """The same, for agents that have a new shape or may have been moved by hand."""
        self.restart(which)
        self.law.start_anew(which)

    def step(self, p_li: Vec, p_lj: Vec, p_lk: Vec, go: Flag, steer: Vec, dt: float) -> Vec:
        """The velocity in the frame of the measurements: zero unless `go`, `steer` for a leader."""
        seen = p_li, p_lj, p_lk
        if planar := self.settings.planar:
            seen = p_li.horizontal(), p_lj.horizontal(), p_lk.horizontal()
        command = self.law.velocity(seen, self.set_point, self.running, dt)
        if self.settings.ramp:
            self._steered = steer = ramped(
                self._steered * self.running, steer, self.settings.ramp * dt
            )
        command = select(self.set_point.count > 0, command, steer)
        self.running = go & (abs(command.x + command.y + command.z) < inf)
        command = select(self.running, command.horizontal() if planar else command, ZERO)
        allowed, settings = self._within_limits(command), self.settings
        self.law.saturated = allowed.dot(allowed) < 0.999 * command.dot(command)
        if settings.feed_forward or settings.view or settings.gentle_start or settings.turns:
            moved = self._model.fly(allowed, dt)
            self.law.own_velocity = self._model.velocity
            if anyone(self._starting):
                self._travelled = self._travelled + moved
                self._starting = self._starting & (self._travelled.norm() < _FIRST_DISTANCE)
        return allowed

    def _within_limits(self, command: Vec) -> Vec:
        if self.top_speed is not None:
            speed = command.norm()
            self.way_left = select(self.running, speed / self.set_point.gains.x, inf)
            command = command * smaller(self.top_speed / larger(speed, TINY), 1.0)
        command = command.limited(self.settings.max_speed)
        if self._limited:
            command = flyable(command, self._dynamics)
        if anyone(self._starting):
            command = select(self._starting, command.limited(_FIRST_SPEED), command)
        return command
