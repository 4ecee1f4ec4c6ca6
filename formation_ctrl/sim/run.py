"""A recorded flight, simulated or real."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from formation_ctrl.fit import shape_error
from formation_ctrl.planning.plan import Graph
from formation_ctrl.planning.shape import tightest_pair
from formation_ctrl.vector import Array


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

    @cached_property
    def failed(self) -> Array:
        """(T, N) flags: the vehicle has failed, and no longer counts towards the shape."""
        failed = np.zeros(self.positions.shape[:2], dtype=bool)
        for fault in self.faults:
            failed[self.times.searchsorted(fault.time - 1e-6) :, fault.agent] = bool(fault.text)
        return failed

    @cached_property
    def errors(self) -> Array:
        """The shape error at each time, in metres."""
        return np.array(
            [
                shape_error(self.phase_at(sample).points, positions, self.orientation)
                for sample, positions in enumerate(self.positions)
            ]
        )

    @cached_property
    def closest(self) -> Array:
        """The least distance between two agents at each time, in metres."""
        clouds = (frame[np.isfinite(frame).all(axis=1)] for frame in self.positions)
        return np.array([tightest_pair(c)[0] if len(c) > 1 else np.nan for c in clouds])

    @property
    def formed(self) -> bool:
        """Whether the last shape error is within the scenario's tolerance."""
        return bool(self.errors[-1] <= self.tolerance)

    @property
    def time_to_form(self) -> float | None:
        """The time from which the error stays within the tolerance, or None if not formed."""
        if not self.formed:
            return None
        outside = np.flatnonzero(~(self.errors <= self.tolerance))
        return float(self.times[outside[-1] + 1 if len(outside) else 0])

    def phase_at(self, sample: int) -> Phase:
        return next(phase for phase in reversed(self.phases) if phase.first <= sample)
