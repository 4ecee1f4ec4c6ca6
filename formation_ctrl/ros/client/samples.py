"""Collecting one vehicle's poses for the preflight checks."""

import time

import numpy as np

from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.pose_input import PoseInput
from formation_ctrl.ros.stacks import make_stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

_LEAST_SPAN = 0.5  # s of poses, to tell a clock's pace from jitter


class PoseSamples:
    """The fresh poses of one vehicle.

    Attributes:
        times: when each was sent, in s on the node's clock.
        positions: in m along the common frame's axes, from the vehicle's own origin.
        attitude: the last one's rotation from the body to the common frame, if it had one.
    """

    def __init__(self, node: TeamNode, interface: VehicleInterface, timeout: float) -> None:
        self.times: list[float] = []
        self.positions: list[Array] = []
        self.attitude: Array | None = None
        self._stamps: list[tuple[float, float]] = []  # on the wall clock and on the sender's
        self._node, self._timeout, self._freshness = node, timeout, Freshness(timeout)
        self.stack = make_stack(node, interface)
        self.input = PoseInput(node, interface, self.stack, self._on_pose)

    def position(self, now: float) -> Array | None:
        """In the common frame, or None if the pose is stale or the origin not yet known."""
        if self.input.origin is None or not self.times or now - self.times[-1] > self._timeout:
            return None
        return self.input.origin + self.positions[-1]

    def pace(self) -> float | None:
        """Seconds on the vehicle's clock per second on the wall clock, if it runs at all."""
        arrivals, stamps = np.array(self._stamps).reshape(-1, 2).T
        if len(stamps) < 4 or np.ptp(arrivals) < _LEAST_SPAN or stamps[-1] <= stamps[0]:
            return None
        # The median over half-length spans is not misled by a burst of queued messages.
        half = len(stamps) // 2
        spans = np.maximum(arrivals[half:] - arrivals[:-half], 1e-9)
        return float(np.median((stamps[half:] - stamps[:-half]) / spans))

    def _on_pose(self, stamp: float, position: Array, attitude: Array | None) -> None:
        self._stamps.append((time.monotonic(), stamp))
        if (sent := self._freshness.sent_at(stamp, self._node.now())) is not None:
            self.times.append(sent)
            self.positions.append(position)
            self.attitude = attitude
