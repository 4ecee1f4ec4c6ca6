"""How old a message is, when its stamp comes from somebody else's clock."""

from math import inf

from formation_ctrl.vector import Flag, Scalar, anyone, larger, negated, select, smaller

_DRIFT = 1e-3  # s/s by which any two clocks may run apart
_ON_TIME = 0.05  # s of lateness that is ordinary jitter
_STEP = 0.25  # s; a change in lateness this large is a step of the clock, or a growing backlog
_PROBATION = 5.0  # s for which a steady lateness must last before it counts as a clock step
_SKEW_SPAN = 1.5  # s of messages from which the sender's clock rate can be told
_SKEW_LEARNING = 3.0  # s, after which only fresh messages say anything about that rate


class Freshness:
    """The age of one stream of messages, or of one stream per agent. Times are in seconds.

    Stamps are judged against each other, so the clocks need not agree. The quickest delivery so
    far gives their offset, and a message is as old as it is slower than that. A sender whose clock
    runs slow from the start, as a simulator's does, is allowed for. Lateness that begins later
    makes the stream stale: for as long as it grows, as a backlog does, or for five seconds if it
    is steady, as after a clock was set back. A delay that was always there cannot be seen.
    """

    def __init__(self, timeout: float) -> None:
        self.heard_at: Scalar = -inf  # when the newest usable message was sent, on our clock
        self.skew: Scalar = 0.0  # s/s that the sender's clock loses; negative if it gains
        self._timeout = timeout
        self._now = self._draining_until = -inf
        self._newest_before: Scalar = -inf
        self._offset: Scalar = inf
        self._newest: Scalar = -inf
        self._previous: Scalar = -inf
        self._arrived_at: Scalar = 0.0
        self._late_since: Scalar = 0.0
        self._late_by: Scalar = 0.0
        self._anchor_time: Scalar = 0.0
        self._anchor_lag: Scalar = 0.0

    def reset(self, which: Flag = True) -> None:
        """Forget the sender's clock."""
        self._offset = select(which, inf, self._offset)
        self._newest = select(which, -inf, self._newest)
        self.skew = select(which, 0.0, self.skew)

    def forget(self, which: Flag = True) -> None:
        """Forget the sender's clock, and that it was ever heard."""
        self.reset(which)
        self.heard_at = select(which, -inf, self.heard_at)

    def is_fresh(self, now: float) -> Flag:
        """Whether the newest usable message is at most the timeout old."""
        return (self.heard_at <= now) & (self.heard_at >= now - self._timeout)

    def sent_at(self, stamp: float, now: float) -> float | None:
        """`accept` for one stream: the message's time on our clock, or None if it is unusable."""
        return self.heard_at if self.accept(stamp, now) else None

    def accept(self, stamp: float, now: float, arrived: Flag = True) -> Flag:
        """Judge a message that arrives `now`, and say whether it is neither stale nor a repeat."""
        if now < self._now:  # our own, simulated, clock was set back
            self._draining_until, self._newest_before = now + self._timeout, self._newest
            self.forget()
        self._now = now
        if stamp == 0.0:  # unstamped: arrival is all there is to go by
            self.heard_at = select(arrived, now, self.heard_at)
            return arrived
        if now == 0.0:  # a simulated clock that has not been heard yet, and is about to jump
            return False
        if now < self._draining_until:  # stamps from before that step may still be queued
            arrived = arrived & (stamp < self._newest_before)
        lag = now - stamp
        allowed = self._offset + (_DRIFT + 2 * larger(self.skew, 0.0)) * (now - self._arrived_at)
        set_back = self._was_set_back(stamp, now, larger(lag - allowed, 0.0), arrived)
        new = arrived & (stamp > self._newest) | set_back
        offset = select(set_back, lag, smaller(allowed, lag))
        usable = new & (lag - offset <= self._timeout)

        stepped = set_back | new & (lag < allowed - _STEP)
        if anyone(stepped):
            self._anchor_time = select(stepped, now, self._anchor_time)
            self._anchor_lag = select(stepped, lag, self._anchor_lag)
        span = now - self._anchor_time
        telling = (span >= _SKEW_SPAN) & (usable | new & (span <= _SKEW_LEARNING))
        self.skew = select(telling, (lag - self._anchor_lag) / larger(span, _SKEW_SPAN), self.skew)
        self._offset = select(new, offset, self._offset)
        self._newest = select(new, stamp, self._newest)
        self._arrived_at = select(new, now, self._arrived_at)
        self.heard_at = select(usable, now - (lag - offset), self.heard_at)
        return usable

    def _was_set_back(self, stamp: float, now: float, lateness: Scalar, arrived: Flag) -> Flag:
        on_time = (lateness <= _ON_TIME) & (stamp > self._newest)
        afresh = arrived & (on_time | (lateness > self._late_by + _STEP))
        self._late_since = select(afresh, now, self._late_since)
        self._late_by = select(afresh, lateness, self._late_by)
        running = arrived & negated(afresh) & (stamp > self._previous)
        self._previous = select(arrived, stamp, self._previous)
        return running & (now - self._late_since >= _PROBATION)
