"""What an agent knows of one neighbour."""

from math import inf

from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.estimation.noise import NoiseLevel
from formation_ctrl.vector import ZERO, Flag, Scalar, Vec, anyone, larger, negated, select, smaller

_FALL = 0.25  # m lost beyond what a flying vehicle could lose; a free fall of a quarter second
_FALL_PER_NOISE = 7.0  # deviations
# A camera's outliers: its range errors, and how fast a neighbour may move against the team.
_GATE, _GATE_PER_METRE, _GATE_GROWTH = 0.2, 0.06, 2.0  # m, -, m/s


class NeighborInput:
    """One neighbour's relative position, in metres in the agent's frame; or one per agent.

    A neighbour that sinks faster than any vehicle of the team is flown has fallen. It counts as
    silent until it is back at its height. Where the agent does not know which way is down, the
    range takes the place of the depth.
    """

    def __init__(self, timeout: float, upright: bool) -> None:
        self.freshness = Freshness(timeout)
        self.value = ZERO
        self.heard_at: Scalar = -inf  # s, on our clock
        self.fallen: Flag = False
        self._timeout, self._upright = timeout, upright
        self._outliers: Scalar = 0
        self._depth: Scalar = 0.0
        self._noise = NoiseLevel(_FALL / _FALL_PER_NOISE)
        self._excess: Scalar = 0.0  # m sunk too fast: a one-sided CUSUM
        self._before_fall: Scalar = 0.0  # its depth

    def forget(self, which: Flag = True) -> None:
        """Start again, as if this neighbour had never been heard."""
        self.freshness.forget(which)
        self.heard_at = select(which, -inf, self.heard_at)
        self.pardon(which)

    def pardon(self, which: Flag = True) -> None:
        """Believe this neighbour again, wherever it is."""
        self.fallen = self.fallen & negated(which)
        self._excess = select(which, 0.0, self._excess)

    def is_plausible(self, value: Vec, now: float, arrived: Flag) -> Flag:
        """A validation gate: false for an outlier, unless it is the third in a row."""
        gate = _GATE + _GATE_PER_METRE * self.value.norm() + _GATE_GROWTH * (now - self.heard_at)
        wild = arrived & ((value - self.value).norm() > gate) & (self._outliers < 2)
        self._outliers = select(arrived, (self._outliers + 1) * wild, self._outliers)
        return arrived & negated(wild)

    def receive(
        self, value: Vec, stamp: float, now: float, arrived: Flag, sink_rate: Scalar, place: Vec
    ) -> Flag:
        """Take a measurement, and say whether it is used.

        `sink_rate` is the fastest that a healthy neighbour can seem to sink, in m/s, and `place`
        is where it belongs.
        """
        before = self.freshness.heard_at
        usable = self.freshness.accept(stamp, now, arrived)
        sent, depth = self.freshness.heard_at, self._depth_of(value)
        sunk = depth - self._depth
        span = larger(select(usable, sent, now) - before, 1e-3)
        excess = larger(self._excess + sunk - sink_rate * span, 0.0)
        falling = usable & (excess > 0)
        if anyone(falling) or anyone(self.fallen):
            self._judge(depth, excess, usable, place)
        self._excess = select(usable, excess, self._excess)
        self._depth = select(usable, depth, self._depth)
        self._noise.update(abs(sunk), usable & (span < inf))

        used = usable & negated(self.fallen)
        self.value = select(used, value, self.value)
        self.heard_at = select(used, sent, self.heard_at)
        return used

    def _judge(self, depth: Scalar, excess: Scalar, usable: Flag, place: Vec) -> None:
        begins = usable & (self._excess == 0) & negated(self.fallen)
        self._before_fall = select(begins, self._depth, self._before_fall)
        level = larger(self._before_fall, self._depth_of(place))
        falls = (
            usable & self._noise.known & (excess > _FALL + _FALL_PER_NOISE * self._noise.deviation)
        )
        fallen = (self.fallen | falls) & negated(usable & (depth <= level + _FALL / 2))
        newly = negated(self.fallen)
        self.fallen = fallen if anyone(fallen) else False
        stale = smaller(self.heard_at, self.freshness.heard_at - 1.01 * self._timeout)
        self.heard_at = select(self.fallen & newly, stale, self.heard_at)

    def _depth_of(self, value: Vec) -> Scalar:
        return -value.z if self._upright else value.norm()
