"""One vehicle's poses, turned into the axes of the team's common frame, and their origin in it."""

from collections.abc import Sequence
from math import inf

import numpy as np
from geometry_msgs.msg import PointStamped

from formation_ctrl.estimation.earth import EarthOrigin
from formation_ctrl.fit import yaw_rotation
from formation_ctrl.limits import MAX_COORDINATE
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import read_vector, write_vector
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.stacks.base import PoseCallback, Stack
from formation_ctrl.scenario.vehicle_interface import METRES_PER_UNIT, VehicleInterface, axes_matrix
from formation_ctrl.vector import Array

_DATUM_PERIOD = 0.5  # s
_LONGEST_GAP = 1.0  # s between two poses, for a fix between them to be placed


class PoseInput:
    """Calls `on_pose(stamp, position, attitude)` for every finite pose, however old.

    `stamp` is in s on the sender's clock. `position` is in m along the common frame's axes, counted
    from the vehicle's own origin. `attitude` is the rotation from the body to the common frame, or
    None. With `origins: gps`, a bridge passes `team`, every agent's name: the first one's origin is
    the datum, which its bridge publishes for the others.

    Attributes:
        origin: the vehicle's origin in the common frame, in m; None until it is known.
        origin_frozen: set it in flight, so that a wandering fix does not shift the vehicle.
        axes: the rotation from the vehicle's world frame to the common frame.
        received: the number of poses so far, finite or not.
    """

    def __init__(
        self,
        node: TeamNode,
        interface: VehicleInterface,
        stack: Stack,
        on_pose: PoseCallback,
        team: Sequence[str] = (),
    ) -> None:
        self.origin: Array | None = None if interface.use_gps else np.array(interface.origin[:3])
        self.origin_frozen = False
        self.axes = yaw_rotation(interface.origin[3])
        self.earth = EarthOrigin()
        self.received = 0
        self._upright = axes_matrix(interface.pose_axes)
        self._turn = self.axes @ self._upright
        self._metres = METRES_PER_UNIT[interface.pose_units]
        self._node, self._pass_on = node, on_pose
        self._last = -inf, np.zeros(3)  # the latest pose's time of arrival, and its position
        self._fix: tuple[float, tuple[float, float, float]] | None = None  # awaits the next pose
        self._datum: Array | None = None
        stack.subscribe_poses(self._on_pose)
        if interface.use_gps:
            stack.subscribe_fixes(self._on_fix)
        if interface.use_gps and team:
            node.add_subscription(PointStamped, names.DATUM, self._on_datum)
            if node.agent == team[0]:
                self._datum_publisher = node.add_publisher(PointStamped, names.DATUM)
                node.add_timer(_DATUM_PERIOD, self._publish_datum)

    def _on_pose(self, stamp: float, position: Array, attitude: Array | None) -> None:
        self.received += 1
        position = position * self._metres
        if not np.abs(position).sum() <= 3 * MAX_COORDINATE:
            return
        now, position = self._node.now(), self._turn @ position
        (then, before), self._last = self._last, (now, position)
        if self._fix is not None and 0 < now - then <= _LONGEST_GAP:
            arrived, place = self._fix
            share = (arrived - then) / (now - then)
            self.earth.add_fix(*place, before + share * (position - before))
        self._fix = None
        if attitude is not None:  # a tracker labels a body's axes as it does the world's
            attitude = self._turn @ attitude @ self._upright.T
        self._pass_on(stamp, position, attitude)

    def _on_fix(self, latitude: float, longitude: float, height: float, at: Array | None) -> None:
        if at is None:
            self._fix = self._node.now(), (latitude, longitude, height)
        else:
            self.earth.add_fix(latitude, longitude, height, at)

    def _on_datum(self, message: PointStamped) -> None:
        if (datum := read_vector(message.point)) and (
            self.origin is None or not self.origin_frozen
        ):
            self.origin = self.earth.seen_from(datum.array())

    def _publish_datum(self) -> None:
        if self.earth.centred is None:
            return
        if self._datum is None or not self.origin_frozen:
            self._datum = self.earth.centred
        message = PointStamped()
        message.header.stamp, message.header.frame_id = self._node.stamp(), "earth"
        write_vector(message.point, self._datum)
        self._datum_publisher.publish(message)
