"""A Gazebo multicopter behind ros_gz_bridge.

Follows gazebosim/gz-sim ``src/systems/multicopter_control/`` (``MulticopterVelocityControl.cc``,
``LeeVelocityController.cc``), ``src/systems/odometry_publisher/OdometryPublisher.cc`` and
``examples/worlds/multicopter_velocity_control.sdf``; and gazebosim/ros_gz
``ros_gz_bridge/src/factory.hpp``.
"""

import time

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from .kinematics import clip, rotate
from .vehicle import Vehicle, xyz


class GazeboMulticopter(Vehicle):
    """Holds the last twist for ever, clipped per axis and turned by its attitude at each moment.

    Stamps are simulation time, which starts at zero. With ``dimensions=2``, the plugin's default,
    it reports z = 0. A start above the ground stands for a take-off that ended with a zero twist.
    """

    def __init__(
        self,
        name,
        *,
        command_topic="/{a}/gazebo/command/twist",
        max_velocity=(5.0, 5.0, 5.0),
        max_acceleration=(2.0, 2.0, 2.0),
        dimensions=3,
        **common,
    ):
        super().__init__(name, **common)
        self.max_velocity = max_velocity
        self.dimensions = dimensions
        self._body.max_acceleration = max_acceleration
        self._start_ns = time.monotonic_ns()
        odometry = Odometry(child_frame_id=f"{name}/base_footprint")
        self._stream_pose(odometry, f"/model/{name}/odometry", 10, f"{name}/odom")
        self.create_subscription(Twist, command_topic.format(a=name), self._on_command, 10)

    def _on_command(self, twist):
        vector = xyz(twist.linear)
        with self._now():
            self._receive(vector, twist.angular.z, None, clip(vector, self.max_velocity))

    def _control(self):
        return rotate(self._setpoint, self._body.attitude()), self._yaw_rate

    def _clock_ns(self):
        return time.monotonic_ns() - self._start_ns

    def _measure(self):
        (x, y, z), attitude = super()._measure()
        return (x, y, z if self.dimensions == 3 else 0.0), attitude
