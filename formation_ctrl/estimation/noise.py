"""The size of the white noise on a signal."""

from formation_ctrl.vector import Flag, Scalar, select, smaller

_MEMORY = 30  # samples, which fix a standard deviation to about 20 %
_FEWEST = 4  # samples before one may be cut down as an outlier
_OUTLIER = 4.0  # standard deviations


class NoiseLevel:
    """The running mean of samples of a standard deviation, for one signal or for many.

    Samples come from differences, of which smooth motion has little. An outlier counts only as a
    large ordinary sample, so a jump is not taken for noise.
    """

    def __init__(self, resolution: float, from_zero: bool = False) -> None:
        """Noise below `resolution` does not matter. The estimate can always grow by that much.

        One that starts `from_zero` does not take the first samples for noise, as after a jolt.
        """
        self.deviation: Scalar = 0.0
        self.count: Scalar = float(_MEMORY * from_zero)
        self._resolution = resolution

    @property
    def known(self) -> Flag:
        """Whether there have been enough samples to go by."""
        return self.count >= _FEWEST

    def update(self, sample: Scalar, which: Flag = True) -> None:
        """Take a sample for the signals that are flagged."""
        most = _OUTLIER * self.deviation + self._resolution
        sample = select(self.known, smaller(sample, most), sample)
        weight = which / (self.count + 1.0)
        self.deviation = self.deviation + (sample - self.deviation) * weight
        self.count = smaller(self.count + which, _MEMORY)
