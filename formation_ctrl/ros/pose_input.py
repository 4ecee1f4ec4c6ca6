"""One vehicle's poses, turned into the axes of the team's common frame, and their origin in it."""

from collections.abc import Callable, Sequence
from math import inf
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped
from std_msgs.msg import Float64

from formation_ctrl.estimation.earth import GOOD_HEIGHT, PLAIN_FIX, EarthOrigin
from formation_ctrl.fit import yaw_rotation
from formation_ctrl.limits import MAX_COORDINATE
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import read_vector, write_vector
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.stacks.base import PoseCallback, Stack
from formation_ctrl.scenario.vehicle_interface import METRES_PER_UNIT, VehicleInterface, axes_matrix
from formation_ctrl.vector import Array

_DATUM_PERIOD, _DATUM_LOST = 0.5, 1.2  # s
_DATUM_ERROR = f"{names.DATUM}_height_error"
_LONGEST_GAP = 1.0  # s between two poses, for a fix between them to be placed


def assumed_ground(stack: Stack) -> float:
    """Its height in its own frame: zero if it counts from its start, else the common z = 0."""
    interface = stack.interface
    own = stack.own_origins or interface.use_gps or interface.origin_kind == "own"
    return 0.0 if own else -interface.origin[2]


class Datum:
    """The origin on Earth of the common frame, as last published.

    Attributes:
        centred: earth-centred, in m; None until it has been heard.
        error: the standard deviation of its height, in m.
    """

    def __init__(self, node: TeamNode) -> None:
        self.centred: Array | None = None
        self.error, self.heard_at, self._node = PLAIN_FIX[1], -inf, node
        node.add_subscription(Float64, _DATUM_ERROR, self._on_error)
        node.add_subscription(PointStamped, names.DATUM, self._on_datum)

    def _on_error(self, message: Float64) -> None:
        self.error = message.data

    def _on_datum(self, message: PointStamped) -> None:
        if point := read_vector(message.point):
            self.centred, self.heard_at = point.array(), self._node.now()


class PoseInput:
    """Calls `on_pose(stamp, position, attitude)` for every finite pose, however old.

    `stamp` is in s on the sender's clock. `position` is in m along the common frame's axes, counted
    from the vehicle's own origin. `attitude` is the rotation from the body to the common frame, or
    None. With `origins: gps`, a bridge passes `team`, every agent's name: the first one's origin is
    the datum, which its bridge publishes for the others. They repeat it if that bridge is lost.
    Each origin that the fixes give goes to `on_origin`, with whether its height is good.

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
        on_origin: Callable[[Array, bool], None] = lambda *_: None,
    ) -> None:
        self.origin: Array | None = None if interface.use_gps else np.array(interface.origin[:3])
        self.origin_frozen = False
        self.axes = yaw_rotation(interface.origin[3])
        self.earth = EarthOrigin()
        self.received = 0
        self._upright = axes_matrix(interface.pose_axes)
        self._turn = self.axes @ self._upright
        self._metres = METRES_PER_UNIT[interface.pose_units]
        self._node, self._pass_on, self._on_origin = node, on_pose, on_origin
        self._keeps_datum = False  # the common frame must not move under the fence and the route
        self._last = -inf, np.zeros(3)  # the latest pose's time of arrival, and its position
        self._fix: tuple[float, tuple[float, float, float], Any] | None = None  # awaits a pose
        stack.subscribe_poses(self._on_pose)
        if interface.use_gps:
            stack.subscribe_fixes(self._on_fix)
        if interface.use_gps and team:
            self._datum, self._is_first = Datum(node), node.agent == team[0]
            self._datum_publisher = node.add_publisher(PointStamped, names.DATUM)
            self._error_publisher = node.add_publisher(Float64, _DATUM_ERROR)
            node.add_timer(_DATUM_PERIOD, self._share_datum)

    def restart(self) -> None:
        """The vehicle counts from another origin, of which the fixes so far say nothing."""
        self.earth, self._fix, self._keeps_datum = EarthOrigin(), None, True

    def _on_pose(self, stamp: float, position: Array, attitude: Array | None) -> None:
        self.received += 1
        position = position * self._metres
        if not np.abs(position).sum() <= 3 * MAX_COORDINATE:
            return
        now, position = self._node.now(), self._turn @ position
        (then, before), self._last = self._last, (now, position)
        if self._fix is not None and 0 < now - then <= _LONGEST_GAP:
            arrived, place, errors = self._fix
            share = (arrived - then) / (now - then)
            self.earth.add_fix(*place, before + share * (position - before), errors)
        self._fix = None
        if attitude is not None:  # a tracker labels a body's axes as it does the world's
            attitude = self._turn @ attitude @ self._upright.T
        self._pass_on(stamp, position, attitude)

    def _on_fix(
        self,
        latitude: float,
        longitude: float,
        height: float,
        at: Array | None,
        errors: tuple[float, float] | None = None,
    ) -> None:
        if at is None:
            self._fix = self._node.now(), (latitude, longitude, height), errors
        else:
            self.earth.add_fix(latitude, longitude, height, at, errors)

    def _share_datum(self) -> None:
        datum, free = self._datum, self.origin is None or not self.origin_frozen
        free &= self.earth.centred is not None
        self._keeps_datum |= self.origin_frozen
        if self._is_first and free and (datum.centred is None or not self._keeps_datum):
            datum.centred, datum.error = self.earth.centred, float(self.earth.errors[1])
        if datum.centred is None:
            return
        if free and (origin := self.earth.placed(datum.centred, datum.error)) is not None:
            self.origin = origin
            self._on_origin(origin, max(self.earth.errors[1], datum.error) <= GOOD_HEIGHT)
        if self._is_first or abs(self._node.now() - datum.heard_at) > _DATUM_LOST:
            message = PointStamped()
            message.header.stamp, message.header.frame_id = self._node.stamp(), "earth"
            write_vector(message.point, datum.centred)
            self._error_publisher.publish(Float64(data=datum.error))
            self._datum_publisher.publish(message)
