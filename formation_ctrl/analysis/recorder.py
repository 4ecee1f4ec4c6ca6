"""Collecting a live flight, sample by sample."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from formation_ctrl.limits import MAX_RUN_SAMPLES
from formation_ctrl.planning.plan import Graph
from formation_ctrl.sim.run import Fault, Phase, Run
from formation_ctrl.vector import Array


class Recorder:
    """Builds a `Run` from samples of world positions, (N, 3) in metres."""

    def __init__(self, names: Sequence[str]) -> None:
        self._headings: list[Array] = []
        self._names = tuple(names)
        self._times: list[float] = []
        self._positions: list[Array] = []
        self._phases: list[Phase] = []
        self._faults: list[Fault] = []
        self._standing: Mapping[int, str] = {}

    def add(
        self,
        now: float,
        positions: Array,
        points: Array,
        graph: Graph,
        faults: Mapping[int, str],
        headings: Array | None = None,
    ) -> None:
        """Keep a sample, unless time has not moved on or a saved run could hold no more.

        `headings` are those of the cameras, in radians, if there are any.
        """
        if self._times and now - self._times[-1] < 1e-3:
            return
        if (len(self._times) + 1) * len(self._names) > MAX_RUN_SAMPLES:
            return
        last = self._phases[-1] if self._phases else None
        if last is None or last.points is not points or last.neighbors != graph:
            self._phases.append(Phase(len(self._times), points, graph))
        self._times.append(now)
        self._positions.append(positions)
        if headings is not None:
            self._headings.append(headings.copy())
        for agent in sorted({*faults, *self._standing}):
            if (text := faults.get(agent, "")) != self._standing.get(agent, ""):
                self._faults.append(Fault(now - self._times[0], agent, text))
        self._standing = faults

    def save(self, path: Path, orientation: str) -> None:
        """Write the run with time counted from its first sample. No samples, no file."""
        from formation_ctrl.analysis.saved_run import save_run

        if self._times:
            times, positions = np.array(self._times) - self._times[0], np.array(self._positions)
            save_run(
                Run(
                    self._names,
                    times,
                    positions,
                    tuple(self._phases),
                    orientation,
                    0.0,
                    tuple(self._faults),
                    np.array(self._headings) if self._headings else None,
                ),
                path,
            )
