"""A holonomic ground robot. It follows no one stack, only the fields of Twist and Odometry."""

import math

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from .kinematics import ZERO, turn
from .vehicle import Vehicle, xyz


class GroundRobot(Vehicle):
    """Publishes ``/<name>/odom``, and obeys a Twist in its own frame on ``/<name>/cmd_vel``.

    Odometry counts from the start. Its axes are the world's turned by ``origin_yaw``: pass the
    robot's ``yaw`` for wheel odometry, which starts at zero heading too.
    """

    POSE_RATE = 30.0
    OWN_ORIGIN = True

    def __init__(self, name, *, origin_yaw=0.0, timeout=math.inf, **common):
        super().__init__(name, **common)
        self.origin_yaw = origin_yaw
        self.timeout = timeout
        self._body.tilts = False
        self._stream_pose(Odometry(child_frame_id="base_link"), f"/{name}/odom", 10, "odom")
        self.create_subscription(Twist, f"/{name}/cmd_vel", self._on_command, 10)

    def _on_command(self, twist):
        x, y, z = xyz(twist.linear)
        with self._now():
            self._receive((x, y, z), twist.angular.z, None, (x, y, 0.0))

    def _control(self):
        if self._silence > self.timeout:
            return ZERO, 0.0
        return turn(self._setpoint, self._body.yaw), self._yaw_rate

    def _measure(self):
        position, _ = super()._measure()
        return turn(position, -self.origin_yaw), self._body.attitude(self.origin_yaw)
