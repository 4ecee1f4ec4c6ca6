"""The interface of a sensor model."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from formation_ctrl.scenario.model import Sensor
from formation_ctrl.sim.draws import Draws
from formation_ctrl.vector import Array, Flag


class Sample:
    """The occasion of one measurement by each of N vehicles.

    `time` is in seconds. `channel` tells apart the neighbours that a vehicle measures at one time,
    for a model whose errors persist.
    """

    wanted: Flag  # internal: which vehicles listen on this channel
    others: Callable[[], Array]  # internal: where its whole team is, in each vehicle's frame

    def __init__(self, time: float, channel: int, draws: Draws, step: int) -> None:
        self.time, self.channel = time, channel
        self._draws, self._step, self._calls = draws, step, 0

    def normal(self, width: int) -> Array:
        """(N, width) standard normal numbers, which follow from the flight's seed."""
        return self._draws.normal(self._purpose(), self._step, width)

    def uniform(self, width: int) -> Array:
        """(N, width) numbers from 0 to 1, which follow from the flight's seed."""
        return self._draws.uniform(self._purpose(), self._step, width)

    def _purpose(self) -> str:
        self._calls += 1
        return f"sensor {self.channel} {self._calls}"


class SensorModel(ABC):
    """Turns true positions into measured ones, for N vehicles at once.

    The simulator adds the scenario's `noise`, `delay` and `dropout`, and enforces the sensor's
    `range`, field of view and `rate`.
    """

    measures_own_pose = False  # each measures its own world position, and the bridges share those
    settings: Sensor  # internal: set before the first measurement

    @abstractmethod
    def measure(self, truth: Array, sample: Sample) -> Array:
        """What is measured, with a row of NaN where nothing is.

        `truth` is (N, 3) in metres: where one neighbour of each vehicle is, in its own frame.
        """
