"""The team's heading in an agent's own frame, estimated over time."""

from math import pi

from formation_ctrl.estimation.noise import NoiseLevel
from formation_ctrl.vector import (
    Flag,
    Scalar,
    Vec,
    anyone,
    larger,
    low_pass,
    negated,
    select,
    smaller,
    wrapped,
)

_LONGEST_MEMORY = 6.0  # s; the same for a neighbour's swerve to end in
_MEMORY_PER_LEVEL, _DEEP = 0.1, 7  # s, and the level from which no more is needed
_TRACKING = 0.5  # s over which innovations are averaged, and in which a wrong memory fades
_SETTLED = 3.0  # s without a real innovation
_EXACT = 5e-4  # rad of noise, or of error, that do not matter
_YAW = 0.03  # rad; a smaller step is left to the filter
_UNEXPLAINED = 0.3  # of the error that a yaw would explain
_ZIGZAG = 1.5  # the mean of √(−a b) over successive second differences of unit white noise


class HeadingFilter:
    """Adaptive exponential smoothing of the level direction from one neighbour to another.

    Taken afresh at each step, that direction's noise would grow down a chain. So the memory grows
    while the innovations look like noise, and a tracking signal, their recent mean, shortens it as
    soon as they do not. Without noise, every measurement passes through. Angles are in radians.
    """

    def __init__(self, lasting_error: float = 0.0, memory: float = _LONGEST_MEMORY) -> None:
        """A sensor with errors that last, up to `lasting_error`, needs a longer `memory`."""
        self.noise = NoiseLevel(_YAW, from_zero=True)
        self._lasting_error, self._longest = lasting_error, memory
        self._age: Scalar = 0.0  # s for which the innovations have looked like noise
        self._fresh: Flag = True
        self._measured: Scalar = 0.0
        self._step: Scalar = 0.0  # from the measurement before that
        self._bend: Scalar = 0.0  # from the step before that
        self._signal: Scalar = 0.0
        self._off_for: Scalar = 0.0  # s for which the signal has been beyond the noise

    @property
    def settled(self) -> Flag:
        """Whether the heading has been steady for some seconds."""
        return self._age > _SETTLED

    def restart(self, which: Flag) -> None:
        """Have these agents start from their next measurement."""
        self._age, self._fresh = select(which, 0.0, self._age), self._fresh | which

    def update(
        self,
        estimate: Vec,
        measured: Vec,
        seen: Vec,
        place: Vec,
        moving: Flag,
        depth: Scalar,
        dt: float,
    ) -> tuple[Vec, Flag]:
        """The new estimate, a unit vector like `measured`, and whether the vehicle has yawed.

        `seen` is where one neighbour is, and `place` where it belongs along the axes that the
        direction spans, in metres. A yaw turns both alike, which neither noise nor a swerve does.
        """
        angle, fresh = measured.bearing(), self._fresh
        step = wrapped(angle - self._measured) * negated(fresh)
        # Noise bends the signal to and fro, and smooth motion keeps bending it one way.
        bend = step - self._step
        self.noise.update(larger(-bend * self._bend, 0.0) ** 0.5 / _ZIGZAG, negated(fresh))
        self._bend = bend
        self._measured, self._step, self._fresh = angle, step, False
        innovation = wrapped(angle - estimate.bearing()) * negated(fresh)

        memory, yawed = self._memory(innovation, moving, larger(depth, 3), dt), False
        if anyone(large := abs(innovation) > _YAW + self._lasting_error + 5 * self.noise.deviation):
            wanted = place.turned(measured.x, measured.y).horizontal()
            miss = (seen.horizontal() - wanted).norm()
            yawed = large & (miss < _UNEXPLAINED * wanted.norm() * abs(innovation))
            memory = select(yawed | (abs(innovation) > pi / 2), 0.0, memory)
            self._age = select(yawed, 0.0, self._age)  # it may go on turning
        return measured.yawed(-innovation * memory / (dt + memory)), yawed

    def _memory(self, innovation: Scalar, moving: Flag, depth: Scalar, dt: float) -> Scalar:
        """The time constant. A deep chain rings without one, and settles slowly with a long one."""
        noise, settled = self.noise.deviation, self.settled
        self._signal = low_pass(self._signal, innovation, dt, _TRACKING)
        lasting = self._lasting_error * select(settled, 1.0, 0.3)
        off = abs(self._signal) > larger(1.5 * noise, lasting + _EXACT)
        self._off_for = select(off & (self._signal * innovation > 0), self._off_for + dt, 0.0)
        # On the move, a neighbour that swerves turns the edge too, but only for some seconds.
        swerving = off & moving & settled & (depth < _DEEP) & (self._off_for < _LONGEST_MEMORY)
        faded = smaller(self._age, _SETTLED) * (_TRACKING / (_TRACKING + dt))
        self._age = select(off & negated(swerving), faded, self._age + dt)
        least = _MEMORY_PER_LEVEL * smaller(depth - 3, _DEEP)
        memory = smaller(least + self._age / depth, self._longest) * (noise > _EXACT / 5)
        return select(swerving, self._longest * (1 + abs(innovation) / _YAW), memory)
