"""A drone under motion capture, with a velocity interface of the lab's own making.

Follows alvinsunyixiao/vrpn_mocap ``src/tracker.cpp`` and ``launch/client.launch.yaml``, and for the
NaN orientation IMRCLab/motion_capture_tracking ``src/motion_capture_tracking_node.cpp``.
"""

import math

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.qos import qos_profile_sensor_data

from .kinematics import ZERO, rotate, turn
from .vehicle import Vehicle, xyz


class MocapDrone(Vehicle):
    """Publishes ``/vrpn_mocap/<name>/pose``, and obeys ``command_topic`` in ``command_frame``.

    ``{a}`` in a topic is the name. The last command holds for ``timeout`` seconds, or for ever.
    ``nan_orientation`` may be switched in flight.
    """

    def __init__(
        self,
        name,
        *,
        pose_topic="/vrpn_mocap/{a}/pose",
        command_topic="/{a}/velocity_command",
        command_frame="world",
        stamped=False,
        nan_orientation=False,
        timeout=math.inf,
        **common,
    ):
        if command_frame not in ("world", "heading", "body"):
            raise ValueError(f"command_frame is world, heading or body, not {command_frame!r}")
        super().__init__(name, **common)
        self.command_frame = command_frame
        self.nan_orientation = nan_orientation
        self.timeout = timeout
        self._stream_pose(
            PoseStamped(), pose_topic.format(a=name), qos_profile_sensor_data, "world"
        )
        self.create_subscription(
            TwistStamped if stamped else Twist, command_topic.format(a=name), self._on_command, 10
        )

    def _on_command(self, message):
        stamped = isinstance(message, TwistStamped)
        twist, frame_id = (message.twist, message.header.frame_id) if stamped else (message, None)
        with self._now():
            self._receive(xyz(twist.linear), twist.angular.z, frame_id, xyz(twist.linear))

    def _control(self):
        if self._silence > self.timeout:
            return ZERO, 0.0
        if self.command_frame == "heading":
            return turn(self._setpoint, self._body.yaw), self._yaw_rate
        if self.command_frame == "body":
            return rotate(self._setpoint, self._body.attitude()), self._yaw_rate
        return self._setpoint, self._yaw_rate

    def _measure(self):
        position, attitude = super()._measure()
        return position, (math.nan,) * 4 if self.nan_orientation else attitude
