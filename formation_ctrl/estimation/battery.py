"""Whether a battery is low, or only sags under load."""

import numpy as np

from formation_ctrl.vector import Array, Flag

_SAG = 5.0  # s; ArduPilot waits twice as long, so the team lands before that failsafe acts


class BatteryWatch:
    """Debounces the readings of `count` batteries.

    Time under the limit counts up and time over it counts down, so a flickering one ends up low.
    """

    def __init__(self, count: int) -> None:
        self.low = np.zeros(count, dtype=bool)
        self._low_for = np.zeros(count)

    def update(self, reads_low: Flag, warned: Flag, loaded: Array, dt: float) -> None:
        """A stack's warning is believed at once, and so is a battery that is not `loaded`."""
        counted = np.clip(self._low_for + np.where(reads_low, dt, -dt), 0.0, _SAG)
        self._low_for = counted * loaded
        lasting = (counted >= _SAG) | self.low & (counted > 0)
        self.low = warned | np.where(loaded, lasting, reads_low)
