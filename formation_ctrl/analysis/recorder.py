"""Writing a live flight to a file as it goes, so that a crash costs only its last second."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import BinaryIO

from formation_ctrl.analysis.output import spare_path
from formation_ctrl.analysis.run_writer import RunText
from formation_ctrl.limits import MAX_RUN_BYTES, MAX_RUN_SAMPLES
from formation_ctrl.planning.plan import Graph
from formation_ctrl.sim.run import Phase
from formation_ctrl.vector import Array

_SYNC_PERIOD = 1.0  # s


class Recorder:
    """Appends samples to `path`, or to a file beside it if that exists.

    It replaces no file, since only whoever started it knows whether it saw the whole flight.
    What the disk does not take waits in memory, and `trouble` says so meanwhile.
    """

    def __init__(self, path: Path, names: Sequence[str], headings: bool) -> None:
        self.trouble = ""
        self._growing = spare_path(path) or path
        self._text = RunText(names, posts=True, faults=True, headings=headings, commands=True)
        self._waiting = bytearray(self._text.header.encode())
        self._file: BinaryIO | None = None
        self._phase: Phase | None = None
        self._faults: Mapping[int, str] = {}
        self._samples, self._bytes = 0, len(self._waiting)
        self._began, self._last, self._synced_at = inf, -inf, -inf
        # A slow disk may take seconds over a sync, in which the monitor must go on watching.
        self._syncer = ThreadPoolExecutor(1)
        self._sync: Future[None] | None = None

    def add(
        self,
        now: float,
        positions: Array,
        points: Array,
        graph: Graph,
        faults: Mapping[int, str],
        headings: Array | None,
        commands: Array,
    ) -> None:
        """Write a sample, unless time has not moved on or a saved run could hold no more.

        `positions` are (N, 3) in metres, `headings` those of any cameras in radians, and
        `commands` the entries of a `CommandLog`.
        """
        if now - self._last < 1e-3:
            return
        self._began, self._last = min(self._began, now), now
        if not self._phase or self._phase.points is not points or self._phase.neighbors != graph:
            self._phase = Phase(0, points, graph)
            self._text.set_phase(self._phase)
        for agent in {*faults, *self._faults}:
            self._text.set_fault(agent, faults.get(agent, ""))
        self._faults = faults
        rows = self._text.rows(now - self._began, positions, headings, commands).encode()
        self._samples, self._bytes = self._samples + len(positions), self._bytes + len(rows)
        if self._is_full:
            self.trouble = f"{self._growing} is as long as a saved run can be, and ends here"
            return
        self._waiting += rows
        self._write()
        idle = self._sync is None or self._sync.done()
        if self._file and idle and now - self._synced_at >= _SYNC_PERIOD:
            self._synced_at, self._sync = now, self._syncer.submit(_sync, self._file)

    def close(self) -> bool:
        """Finish the file, and say whether it holds every sample. No samples, no file."""
        if self._samples and self._waiting:
            self._write()
        self._syncer.shutdown()
        if self._file:
            _sync(self._file)
            self._file.close()
        return not (self.trouble or self._is_full)

    @property
    def _is_full(self) -> bool:
        return self._samples > MAX_RUN_SAMPLES or self._bytes > MAX_RUN_BYTES

    def _write(self) -> None:
        try:
            self._file = self._file or open(self._growing, "ab", buffering=0)  # noqa: SIM115
            while self._waiting:
                del self._waiting[: self._file.write(self._waiting)]
            self.trouble = ""
        except OSError as error:
            self.trouble = (
                f"{self._growing} cannot be written ({error.strerror or error}); make room "
                "before the flight ends, or its record stops here"
            )


def _sync(file: BinaryIO) -> None:
    with suppress(OSError):  # a pipe has nothing to sync
        os.fsync(file.fileno())
