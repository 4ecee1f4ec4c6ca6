"""The team's heading in an agent's own frame, estimated over time."""

from formation_ctrl.estimation.noise import NoiseLevel
from formation_ctrl.vector import (
    FORWARD,
    Flag,
    Scalar,
    Vec,
    anyone,
    larger,
    negated,
    select,
    smaller,
)

_TIME_CONSTANT = 6.0  # s, once it has settled
_GROWTH = 0.9  # s of memory gained per second, over the depth
_MEMORY_PER_LEVEL, _MOST_LEAST_MEMORY = 0.1, 0.7  # s
_BIAS_SMOOTHING = 0.5  # s
_BIAS_PER_NOISE = 1.5  # a mean innovation above this many standard deviations is real
_EXACT = 1e-4  # rad of noise that are not worth a filter
_FORGETTING = 0.3  # s
_SETTLED = 3.0  # s without a real innovation
_LONG_CHAIN = 7  # levels, down which the heading must pass quickly even on the move
_SWERVE, _SWERVE_TIME = 0.8, 6.0  # rad, s
_SWERVE_SCALE = 0.05  # rad, beyond which its innovations count for less
_YAW_PER_NOISE = 5.0
_LEAST_YAW = 0.03  # rad
_UNEXPLAINED = 0.3  # of the error that a yaw would explain


class HeadingFilter:
    """Adaptive exponential smoothing of the level direction from one neighbour to another.

    Taken afresh at each step, that direction's noise would grow down a chain. The filter's memory
    lengthens while its innovations look like noise, and shortens as soon as they do not. Without
    noise it passes every measurement through. Directions are unit vectors in the agent's frame.
    """

    def __init__(self, least_bias: float = 0.0, time_constant: float = _TIME_CONSTANT) -> None:
        """`least_bias` is an innovation in radians that the sensor's lasting errors can cause."""
        self.age: Scalar = 0.0  # s for which its innovations have looked like noise
        self._least_bias, self._time_constant = least_bias, time_constant
        self.noise = NoiseLevel(0.02)
        self._measured = FORWARD
        self._fresh: Flag = True
        self._bias: Scalar = 0.0
        self._biased_for: Scalar = 0.0

    @property
    def settled(self) -> Flag:
        """Whether the heading has been steady for some seconds."""
        return self.age > _SETTLED

    def restart(self, which: Flag) -> None:
        """Have these agents believe their next measurement."""
        self.age, self._fresh = select(which, 0.0, self.age), self._fresh | which

    def update(
        self,
        estimate: Vec,
        measured: Vec,
        seen: Vec,
        place: Vec,
        cruising: Flag,
        depth: Scalar,
        dt: float,
    ) -> tuple[Vec, Flag]:
        """The new estimate, and whether the agent's own vehicle has yawed.

        `seen` is where one neighbour is, and `place` where it belongs along the axes that the
        direction spans, in metres. A yaw turns both alike, which neither noise nor a swerve does.
        A chain of great `depth` rings without some memory, and settles slowly with too much.
        """
        if anyone(self._fresh):  # what it had is an axis of its own frame, and says nothing
            estimate = select(self._fresh, measured, estimate)
            self._measured, self._fresh = select(self._fresh, measured, self._measured), False
        noise = self.noise.update(_sine(self._measured, measured))
        self._measured, sine = measured, _sine(estimate, measured)
        turn = select(estimate.dot(measured) > 0, sine, 1.0)
        self._bias = self._bias + (turn - self._bias) * (dt / (dt + _BIAS_SMOOTHING))
        depth, settled = larger(depth, 3), self.settled
        usual = self._least_bias and select(settled, self._least_bias, 0.3 * self._least_bias)
        biased = abs(self._bias) > larger(_BIAS_PER_NOISE * noise, usual + 5 * _EXACT)
        # On the move, a neighbour that swerves turns the edge too, but only for some seconds.
        self._biased_for = (self._biased_for + dt) * (biased & (self._bias * turn > 0))
        swerving = biased & cruising & settled & (depth < _LONG_CHAIN)
        if anyone(swerving):
            swerving = swerving & (self._biased_for < _SWERVE_TIME) & (abs(self._bias) < _SWERVE)
        shortened = smaller(self.age, _SETTLED) * (_FORGETTING / (_FORGETTING + dt))
        self.age = select(biased & negated(swerving), shortened, self.age + dt)
        least = smaller(_MEMORY_PER_LEVEL * (depth - 3), _MOST_LEAST_MEMORY)
        memory = smaller(least + _GROWTH * self.age / depth, self._time_constant) * (noise > _EXACT)
        if anyone(swerving):
            memory = select(swerving, self._time_constant * (1 + abs(turn) / _SWERVE_SCALE), memory)

        turned = abs(turn) > _LEAST_YAW + self._least_bias + _YAW_PER_NOISE * noise
        yawed: Flag = False
        if anyone(turned):
            wanted = place.turned(measured.x, measured.y).horizontal()
            miss, explained = (
                seen.horizontal() - wanted,
                wanted.norm() * (measured - estimate).norm(),
            )
            yawed = turned & (miss.norm() < _UNEXPLAINED * explained)
            memory = memory * negated(yawed | (turn == 1.0))
            self.age = select(yawed, 0.0, self.age)  # it may go on turning
        weight = dt / (dt + memory)
        x, y = (measured.x - estimate.x) * weight, (measured.y - estimate.y) * weight
        return Vec(estimate.x + x, estimate.y + y, 0.0).unit().horizontal(), yawed


def _sine(first: Vec, second: Vec) -> Scalar:
    return first.x * second.y - first.y * second.x
