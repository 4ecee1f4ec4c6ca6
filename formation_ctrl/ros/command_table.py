"""The topic on which the bridges or the simulator tell a recording monitor their commands."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from formation_ctrl.control.command_log import COLUMNS, STATE, State
from formation_ctrl.ros import names
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.vector import Array


class CommandTable:
    """Publishes the entries of a `CommandLog`: a table whose labels name its rows and columns."""

    def __init__(self, node: TeamNode, vehicles: Sequence[str]) -> None:
        self._publisher = node.add_publisher(Float64MultiArray, names.COMMANDS)
        self._message, width = Float64MultiArray(), len(COLUMNS)
        self._message.layout.dim = [
            MultiArrayDimension(label=" ".join(labels), size=len(labels), stride=stride)
            for labels, stride in ((vehicles, len(vehicles) * width), (COLUMNS, width))
        ]

    def publish(self, entries: Callable[[], Array]) -> None:
        """Work out the entries and send them, if anybody listens."""
        if self._publisher.get_subscription_count():
            self._message.data = entries().ravel().tolist()
            self._publisher.publish(self._message)


def read_command_table(message: Any, index: Mapping[str, int]) -> tuple[Array, Array]:
    """The usable entries of the vehicles in `index`, and the indices of those."""
    vehicles = message.layout.dim[0].label.split() if message.layout.dim else []
    if len(message.data) != len(vehicles) * len(COLUMNS):
        vehicles = []
    rows = np.array([index.get(name, -1) for name in vehicles], dtype=int)
    entries = np.reshape(message.data if vehicles else [], (-1, len(COLUMNS)))
    usable = (rows >= 0) & np.isfinite(entries).all(axis=1)
    usable &= (entries[:, STATE] >= 0) & (entries[:, STATE] < len(State))
    return entries[usable], rows[usable]
