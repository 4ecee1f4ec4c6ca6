"""When an agent sends its next command."""

_SHORTEST, _LONGEST = 0.75, 1.15  # intervals, in periods


class Pacer:
    """Sends as soon as a full set of measurements is in, yet at the set rate on average.

    A timer alone would leave measurements waiting for up to a period. Here the commands slide into
    step with the sensor, a little at a time and by one period at most.
    """

    def __init__(self, period: float, now: float) -> None:
        self._period = period
        self._slot = now  # where the next command would be on a rigid grid
        self.sent(now)

    def sent(self, now: float) -> None:
        """Set `earliest` and `latest`, the times between which the next command is due."""
        period = self._period
        # After a stall or a jump of the clock, missed commands are not made up for.
        self._slot = min(max(self._slot, now - 1.2 * period), now + period) + period
        self.earliest = max(now + _SHORTEST * period, self._slot - period)
        self.latest = max(min(now + _LONGEST * period, self._slot + period), self.earliest)
