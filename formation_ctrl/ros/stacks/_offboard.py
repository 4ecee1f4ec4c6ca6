"""When PX4 may get the stream that keeps it in offboard mode."""

from math import inf
from typing import Any

FAST_LANDING_ABOVE = 5.0  # m; by default PX4 and ArduCopter land at up to 1.5 m/s from higher up
# m; the default of MIS_TAKEOFF_ALT. PX4 aims for it if given no altitude, and older releases never
# aim lower. Neither the parameter nor the release is published.
PX4_TAKE_OFF = 2.5

_LOSS = 0.9  # s without the stream; by default PX4 falls back after a COM_OF_LOSS_T of 1 s
_QUIET = 1.2  # s in which its next report of the mode comes


class OffboardStream:
    """PX4 goes back to offboard mode by itself when a lost stream returns, even from its pilot.

    So after a break in either direction the stream waits, until a report shows what PX4 has done.
    """

    def __init__(self, node: Any) -> None:
        self._node = node
        self._asked_at: float | None = None
        self._broken_at = -inf

    def restart(self) -> None:
        """Forget any break: the operator has asked for the vehicle."""
        self._asked_at, self._broken_at = self._now(), -inf

    def is_due(self, fallen_back: bool, unheard: bool) -> bool:
        """Call before each message, with what the reports say and whether they have stopped."""
        now = self._now()
        before, self._asked_at = self._asked_at, now
        if unheard or (before is not None and abs(now - before) > _LOSS):
            self._broken_at = now
        return not fallen_back and abs(now - self._broken_at) > _QUIET

    def _now(self) -> float:
        """ROS time, since the monotonic clock stands still while a computer sleeps."""
        return float(self._node.get_clock().now().nanoseconds * 1e-9)
