"""From relative positions to a velocity: what an agent node and the simulator both run."""

from math import inf

from formation_ctrl.control.laws.normalized import START_AXES, normalized_errors
from formation_ctrl.control.laws.paper import paper_errors
from formation_ctrl.control.motion import MotionEstimate
from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.control.settings import Settings
from formation_ctrl.geometry import Basis
from formation_ctrl.vector import ZERO, Flag, Vec, anyone, negated, select


class Controller:
    """One agent's controller, or every agent's when given stacked set_points and arrays.

    Its inputs are relative positions and a time step, so it cannot read a global position.
    """

    def __init__(self, settings: Settings, set_point: SetPoint) -> None:
        self.settings = settings
        self.errors = ZERO  # ζ̃, φ̃, ϑ̃ at the last step
        self._axes = START_AXES
        self._motion = MotionEstimate(settings.max_speed)
        self._running: Flag = False
        self.move_to(set_point)

    def move_to(self, set_point: SetPoint, changed: Flag = True) -> None:
        """Take a new set_point. The agents that are `changed` forget what they had learnt."""
        self.set_point = set_point
        self._running = self._running & negated(changed)
        self._any_open = anyone(set_point.open_axes.norm() > 0)
        self._any_paper = anyone(set_point.paper_law)
        self._any_normalized = anyone(negated(set_point.paper_law) & (set_point.count > 0))

    def step(self, p_li: Vec, p_lj: Vec, p_lk: Vec, go: Flag, steer: Vec, dt: float) -> Vec:
        """The velocity in the frame of the measurements: zero unless `go`, `steer` for a leader."""
        settings, set_point = self.settings, self.set_point
        if settings.planar:
            p_li, p_lj, p_lk, steer = (v.horizontal() for v in (p_li, p_lj, p_lk, steer))
        command = ZERO
        if self._any_normalized:
            command = self._normalized(p_li, p_lj, p_lk, dt)
        if self._any_paper:
            basis, errors = paper_errors(set_point, p_li, p_lj, p_lk, settings.planar)
            command = select(set_point.paper_law, basis.combine(errors, set_point.gains), command)
            self.errors = select(set_point.paper_law, errors, self.errors)
        command = select(set_point.count > 0, command, steer)
        finite = command.norm() < inf
        if anyone(negated(finite)):
            pairs = zip(self._axes, START_AXES, strict=True)
            self._axes = Basis(*(select(finite, axis, start) for axis, start in pairs))
        self._running = go & finite
        return select(self._running, command, ZERO).limited(settings.max_speed)

    def _normalized(self, p_li: Vec, p_lj: Vec, p_lk: Vec, dt: float) -> Vec:
        set_point, motion = self.set_point, self._motion
        # At rest no axis is held, so a vehicle that yaws does not turn its team with it.
        holding = self._running & motion.cruising
        self._axes, self.errors = normalized_errors(
            set_point, p_li, p_lj, p_lk, self.settings.upright, self._axes, holding
        )
        feedback = integrator_input = self._axes.combine(self.errors, set_point.gains)
        if self._any_open:
            # Nothing corrects a velocity along an open axis, so it must fade by itself.
            drift = self._axes.combine(self._axes.project(motion.velocity), set_point.open_axes)
            integrator_input = feedback - drift * negated(holding)
        gain, rate = set_point.gains.x, set_point.motion_gain
        return feedback + motion.update(integrator_input, gain, rate, self._running, dt)
