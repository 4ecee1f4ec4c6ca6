"""How old a message is, when its stamp comes from somebody else's clock."""

from math import inf

_DRIFT = 1e-3  # s/s by which two clocks may run apart
_PROBATION = 5.0  # s for which a clock that was set back must run on before it is believed


class Freshness:
    """Judges one stream's stamps against each other, never against the local clock's reading.

    The quickest delivery so far sets the offset between the clocks. A message is as old as it is
    slower than that, so a backlog and a sender that repeats itself both show. A delay that was
    there from the first message on looks like an offset, and cannot be seen.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self.reset()

    def reset(self) -> None:
        self._offset = inf
        self._newest = self._previous = -inf
        self._arrived = 0.0
        self._set_back_at: float | None = None

    def sent_at(self, stamp: float, now: float) -> float | None:
        """The local time of a message that arrives `now`, or None if it is stale or a repeat."""
        if stamp == 0.0:  # unstamped: arrival is all there is to go by
            return now
        if now == 0.0:  # a simulated clock that has not been heard yet, and is about to jump
            return None
        previous, self._previous = self._previous, stamp
        if stamp <= self._newest:
            if stamp <= previous or self._set_back_at is None:
                self._set_back_at = now
            if now - self._set_back_at < _PROBATION:
                return None
            self._offset = inf
        self._offset = min(self._offset + _DRIFT * max(now - self._arrived, 0.0), now - stamp)
        self._newest, self._arrived, self._set_back_at = stamp, now, None
        sent = stamp + self._offset
        return sent if now - sent <= self._timeout else None
