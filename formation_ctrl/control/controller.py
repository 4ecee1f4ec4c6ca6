"""A control law, with the rules that hold whatever the law."""

from copy import deepcopy
from math import inf

from formation_ctrl.control.laws.base import Law
from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.control.settings import Settings
from formation_ctrl.registry import load_plugin
from formation_ctrl.vector import ZERO, Flag, Vec, negated, select


class Controller:
    """One agent's controller, or every agent's when given stacked set-points and arrays.

    Its inputs are relative positions and a time step, so it cannot read a global position.
    """

    def __init__(self, settings: Settings, set_point: SetPoint, law: Law | None = None) -> None:
        self.settings = settings
        self.set_point = set_point
        self.running: Flag = False  # it flew the last step
        self.law = load_plugin("laws", settings.law, Law)() if law is None else deepcopy(law)
        self.law.settings = settings

    @property
    def errors(self) -> Vec:
        """ζ̃, φ̃ and ϑ̃ at the last step."""
        return self.law.errors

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
        command = select(self.set_point.count > 0, command, steer)
        self.running = go & (abs(command.x + command.y + command.z) < inf)
        command = select(self.running, command.horizontal() if planar else command, ZERO)
        command, settings = command.limited(self.settings.max_speed), self.settings
        if settings.feed_forward or settings.view:
            own, weight = self.law.own_velocity, dt / (dt + settings.lag + settings.delay + 1e-9)
            self.law.own_velocity = own + (command - own) * weight
        return command
