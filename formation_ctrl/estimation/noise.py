"""The size of the white noise on a signal."""

from formation_ctrl.vector import Scalar, smaller

_WEIGHT = 0.05  # per sample
_PER_SECOND_DIFFERENCE = 0.51  # 1 / (√6 √(2/π)), for normal noise


class NoiseLevel:
    """Estimates the standard deviation from second differences, which smooth motion hardly has."""

    def __init__(self, least_step: float) -> None:
        """The estimate grows by little more than `least_step` at a time, so a jump is no noise."""
        self.deviation: Scalar = 0.0
        self._least_step = least_step
        self._change: Scalar = 0.0

    def update(self, change: Scalar) -> Scalar:
        """Take the signal's change since the last sample, and return the estimate."""
        size, self._change = abs(change - self._change) * _PER_SECOND_DIFFERENCE, change
        size = smaller(size, 4 * self.deviation + self._least_step)
        self.deviation = self.deviation + (size - self.deviation) * _WEIGHT
        return self.deviation
