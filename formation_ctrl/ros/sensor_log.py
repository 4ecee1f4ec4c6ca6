"""What a node has lately heard from one sensor, as it tells `preflight` through /diagnostics."""

from collections import deque
from math import inf

KEY = "sensor "  # of a status's detail, before the topic
SILENT = "silent"

_SPAN = 2.0  # s


class SensorLog:
    """The rate, the frame and the nearest point of one topic."""

    def __init__(self) -> None:
        self._frame = ""
        self._heard: deque[tuple[float, float]] = deque(maxlen=32)

    def note(self, now: float, frame: str, nearest: float) -> None:
        """A message has come, whose nearest point is so many metres off."""
        self._frame = frame
        self._heard.append((now, nearest))

    def summary(self, now: float) -> str:
        """In words."""
        recent = [entry for entry in self._heard if 0 <= now - entry[0] <= _SPAN]
        if not recent:
            return SILENT
        (first, _), (last, nearest) = recent[0], recent[-1]
        rate = (len(recent) - 1) / (last - first) if last > first else 1 / _SPAN
        sees = "nothing in sight" if nearest == inf else f"nearest point {nearest:.2f} m"
        return f"{rate:.0f} Hz, in {self._frame or 'no frame'}, {sees}"
