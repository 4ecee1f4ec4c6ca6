"""Collecting one vehicle's poses for the preflight checks."""

from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.pose_input import PoseInput
from formation_ctrl.ros.stacks import make_stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array


class PoseSamples:
    """The fresh poses of one vehicle: local `times` in s, and `positions` in m from its origin."""

    def __init__(self, node: TeamNode, interface: VehicleInterface, timeout: float) -> None:
        self.times: list[float] = []
        self.positions: list[Array] = []
        self.has_attitude = False
        self._node, self._timeout, self._freshness = node, timeout, Freshness(timeout)
        self.stack = make_stack(node, interface)
        self.input = PoseInput(node, interface, self.stack, self._on_pose)

    def position(self, now: float) -> Array | None:
        """In the common frame, or None if the pose is stale or the origin not yet known."""
        if self.input.origin is None or not self.times or now - self.times[-1] > self._timeout:
            return None
        return self.input.origin + self.positions[-1]

    def _on_pose(self, stamp: float, position: Array, attitude: Array | None) -> None:
        if (sent := self._freshness.sent_at(stamp, self._node.now())) is not None:
            self.times.append(sent)
            self.positions.append(position)
            self.has_attitude = attitude is not None
