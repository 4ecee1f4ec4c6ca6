"""A recorded flight, simulated or real."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from formation_ctrl.fit import shape_errors
from formation_ctrl.planning.plan import Graph
from formation_ctrl.sim.closest import closest_distances
from formation_ctrl.vector import Array

_POINTS_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class Phase:
    """The shape and the graph that hold from the sample `first` on."""

    first: int
    points: Array
    neighbors: Graph


@dataclass(frozen=True)
class Fault:
    """One vehicle is out of the team from `time` on, or back in it if `text` is empty."""

    time: float  # s
    agent: int
    text: str  # what was seen


@dataclass(frozen=True, eq=False)
class Run:
    """Where each agent was over time, and how near the team was to its shape."""

    names: tuple[str, ...]
    times: Array  # (T,), s
    positions: Array  # (T, N, 3), m in the world frame; NaN while an agent is lost
    phases: tuple[Phase, ...]
    orientation: str
    tolerance: float
    faults: tuple[Fault, ...] = ()  # by time
    headings: Array | None = None  # (T, N), rad; where each camera points, if there are any
    breaches: tuple[str, ...] = ()  # of the separation, floor or fence, at any step
    least_clearance: float = np.inf  # m from a vehicle to an obstacle, at any step
    closest_between_samples: float = np.inf  # m
    route_left: float = 0.0  # m of the leader's route that were not flown
    advice: tuple[str, ...] = ()  # on each vehicle that was slower than `dynamics` says
    steps: tuple[tuple[float, str], ...] = ()  # what the mission said, with the time
    unfinished: str = ""  # why the mission did not do all of its steps
    commands: Array | None = None  # (T, N, 7), the entries of a `CommandLog`; NaN where unknown

    @property
    def succeeded(self) -> bool:
        """Whether no limit was broken, and the team did its mission, or else formed and arrived."""
        done = not self.unfinished if self.steps else self.formed and not self.route_left
        return done and not self.breaches

    @cached_property
    def failed(self) -> Array:
        """(T, N) flags: the vehicle has failed, and no longer counts towards the shape."""
        failed = np.zeros(self.positions.shape[:2], dtype=bool)
        for fault in self.faults:
            failed[self.times.searchsorted(fault.time - 1e-6) :, fault.agent] = bool(fault.text)
        return failed

    @cached_property
    def errors(self) -> Array:
        """The shape error at each time, in metres, without lost and failed vehicles."""
        errors, stride = np.empty(len(self.times)), max(_POINTS_AT_ONCE // len(self.names), 1)
        ends = [phase.first for phase in self.phases[1:]] + [len(self.times)]
        for phase, end in zip(self.phases, ends, strict=True):
            for first in range(phase.first, min(end, len(errors)), stride):
                rows = slice(first, min(first + stride, end))
                healthy = np.where(self.failed[rows, :, None], np.nan, self.positions[rows])
                errors[rows] = shape_errors(phase.points, healthy, self.orientation)
        return errors

    @cached_property
    def closest(self) -> Array:
        """The least distance between two agents at each time, in metres."""
        return closest_distances(self.positions)

    @property
    def closest_approach(self) -> float:
        """The least distance between two agents in metres, over every step of a simulation."""
        if np.isfinite(self.closest_between_samples):
            return self.closest_between_samples
        return float(np.fmin.reduce(self.closest))

    @property
    def survivors(self) -> int:
        """How many vehicles are neither lost nor failed at the end."""
        return int((np.isfinite(self.positions[-1, :, 0]) & ~self.failed[-1]).sum())

    @property
    def formed(self) -> bool:
        """Whether the last shape error is within the tolerance. One survivor is no formation."""
        return bool(self.errors[-1] <= self.tolerance) and self.survivors > 1

    @property
    def time_to_form(self) -> float | None:
        """The time from which the error stays within the tolerance, or None if not formed."""
        if not self.formed:
            return None
        outside = np.flatnonzero(~(self.errors <= self.tolerance))
        return float(self.times[outside[-1] + 1 if len(outside) else 0])

    def phase_at(self, sample: int) -> Phase:
        """The shape and graph that hold at this sample."""
        return next(phase for phase in reversed(self.phases) if phase.first <= sample)
