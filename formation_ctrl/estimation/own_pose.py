"""A vehicle's own pose, as far as it takes to bring a measurement into its agent's frame."""

from math import inf

import numpy as np

from formation_ctrl.estimation.attitudes import Attitudes
from formation_ctrl.estimation.frames import heading_frame
from formation_ctrl.vector import Array


class OwnPose:
    """For an agent whose frame has the axes of the `world`, the `heading` or the `body`."""

    def __init__(self, frame: str, timeout: float) -> None:
        self._frame, self._timeout = frame, timeout
        self._attitudes, self._turned_at = Attitudes(timeout), -inf
        self._has_own_source = False
        self._position, self._located_at = np.zeros(3), -inf

    def add_attitude(self, stamp: float, attitude: Array, now: float, spare: bool = False) -> None:
        """Take the rotation from the body to the world. A `spare` source yields to the other."""
        if spare and self._has_own_source:
            return
        self._has_own_source |= not spare
        self._attitudes.add(stamp, attitude)
        self._turned_at = now

    def add_position(self, position: Array, now: float) -> None:
        """Take the position in the world, in metres."""
        self._position, self._located_at = position, now

    def position(self, now: float) -> Array | None:
        """The newest, unless that is stale."""
        return self._position if abs(now - self._located_at) <= self._timeout else None

    def attitude(self, stamp: float, now: float) -> Array | None:
        """That at `stamp`, or the newest for a stamp on another clock. None if they are stale."""
        if abs(now - self._turned_at) > self._timeout:
            return None
        attitude = self._attitudes.at(stamp)
        return self._attitudes.newest if attitude is None else attitude

    def axes(self) -> Array:
        """The rotation from the agent's frame to the world, by the newest attitude."""
        if self._frame == "world" or not self._attitudes:
            return np.eye(3)
        newest = self._attitudes.newest
        return newest if self._frame == "body" else heading_frame(newest)
