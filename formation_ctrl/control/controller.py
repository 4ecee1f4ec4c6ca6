"""From relative positions to a velocity: what an agent node and the simulator both run."""

from math import inf

from formation_ctrl.control.motion import MotionEstimate
from formation_ctrl.control.normalized_law import START_AXES, normalized_errors
from formation_ctrl.control.paper_law import paper_errors
from formation_ctrl.control.settings import Settings
from formation_ctrl.control.station import Station
from formation_ctrl.geometry import Basis
from formation_ctrl.vector import ZERO, Flag, Vec, anyone, negated, select


class Controller:
    """One agent's controller, or every agent's when given stacked stations and arrays.

    Its inputs are relative positions and a time step, so it cannot read a global position.
    """

    def __init__(self, settings: Settings, station: Station) -> None:
        self.settings = settings
        self.errors = ZERO  # ζ̃, φ̃, ϑ̃ at the last step
        self._axes = START_AXES
        self._motion = MotionEstimate(settings.max_speed)
        self._running: Flag = False
        self.move_to(station)

    def move_to(self, station: Station, changed: Flag = True) -> None:
        """Take a new station. The agents that are `changed` forget what they had learnt."""
        self.station = station
        self._running = self._running & negated(changed)
        self._any_open = anyone(station.open_axes.norm() > 0)
        self._any_printed = anyone(station.printed)
        self._any_normalized = anyone(negated(station.printed) & (station.count > 0))

    def step(self, p_li: Vec, p_lj: Vec, p_lk: Vec, go: Flag, steer: Vec, dt: float) -> Vec:
        """The velocity in the frame of the measurements: zero unless `go`, `steer` for a leader."""
        settings, station = self.settings, self.station
        if settings.planar:
            p_li, p_lj, p_lk, steer = (v.horizontal() for v in (p_li, p_lj, p_lk, steer))
        command = ZERO
        if self._any_normalized:
            command = self._normalized(p_li, p_lj, p_lk, dt)
        if self._any_printed:
            basis, errors = paper_errors(station, p_li, p_lj, p_lk, settings.planar)
            command = select(station.printed, basis.combine(errors, station.gains), command)
            self.errors = select(station.printed, errors, self.errors)
        command = select(station.count > 0, command, steer)
        finite = command.norm() < inf
        if anyone(negated(finite)):
            pairs = zip(self._axes, START_AXES, strict=True)
            self._axes = Basis(*(select(finite, axis, start) for axis, start in pairs))
        self._running = go & finite
        return select(self._running, command, ZERO).limited(settings.max_speed)

    def _normalized(self, p_li: Vec, p_lj: Vec, p_lk: Vec, dt: float) -> Vec:
        station, motion = self.station, self._motion
        # At rest no axis is held, so a vehicle that yaws does not turn its team with it.
        holding = self._running & motion.cruising
        self._axes, self.errors = normalized_errors(
            station, p_li, p_lj, p_lk, self.settings.upright, self._axes, holding
        )
        feedback = lesson = self._axes.combine(self.errors, station.gains)
        if self._any_open:
            # Nothing corrects a velocity along an open axis, so it must fade by itself.
            drift = self._axes.combine(self._axes.project(motion.velocity), station.open_axes)
            lesson = feedback - drift * negated(holding)
        gain, rate = station.gains.x, station.motion_gain
        return feedback + motion.update(lesson, gain, rate, self._running, dt)
