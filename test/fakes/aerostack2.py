"""A drone under Aerostack2 1.1.3.

Follows aerostack2/aerostack2 ``as2_motion_controller/src/controller_handler.cpp``,
``as2_core/include/as2_core/names/`` (``topics.hpp``, ``services.hpp``),
``as2_msgs/msg/ControlMode.msg``, ``as2_state_estimator/plugins/raw_odometry/`` and
``as2_behaviors/as2_behaviors_motion/`` (``land_plugin_speed.cpp``, ``takeoff_behavior/``).
"""

import math
from functools import partial

from geometry_msgs.msg import PoseStamped, TwistStamped
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from std_srvs.srv import SetBool

from .interfaces import require_interfaces
from .kinematics import ZERO, rotate
from .vehicle import Vehicle, xyz

THRESHOLD = 0.2  # m; takeoff_threshold


class Aerostack2(Vehicle):
    """Drops twists unless ``mode`` is SPEED, and then holds the last one for ever.

    ``controller/set_control_mode`` grants HOVER, and SPEED with YAW_SPEED. It refuses the other
    modes, which need more than a twist, and never looks at ``armed``. ``service=False`` leaves it
    out, with ``platform/info``, and so needs no as2_msgs.
    Of each behaviour's action only the goal service is served. It is granted in one state of the
    platform: a landing, for one, not during a take-off.
    Pass ``origin`` for a drone whose estimator was not told where ``earth`` is.

    The take-off's ``plugin`` is ``position`` or ``trajectory``, which aim for ``takeoff_height``
    above the present z, or ``speed``, which just climbs. All but ``trajectory`` end only when z
    itself is near ``takeoff_height``.
    """

    def __init__(self, name, *, service=True, plugin="position", **common):
        if service:
            require_interfaces("as2_msgs")
        super().__init__(name, **common)
        self.mode = "HOVER"
        self.armed = self.offboard = not self._body.grounded
        self.plugin = plugin
        self._top, self._end, self._speed = None, 0.0, 0.7
        qos = qos_profile_sensor_data
        self._stream_pose(PoseStamped(), f"/{name}/self_localization/pose", qos, "earth")
        self.create_subscription(
            TwistStamped, f"/{name}/motion_reference/twist", self._on_command, qos
        )
        self._report_battery(f"/{name}/sensor_measurements/battery", qos, 0.0)
        if service:
            from as2_msgs.action import Land, Takeoff
            from as2_msgs.msg import PlatformInfo
            from as2_msgs.srv import SetControlMode

            info = PlatformInfo(connected=True)
            self._report(info, f"/{name}/platform/info", 10, 10.0, self._fill_info)
            self.create_service(
                SetControlMode, f"/{name}/controller/set_control_mode", self._on_set_mode
            )
            for kind, served, callback in (
                (SetBool, "set_arming_state", partial(self._on_switch, "armed")),
                (SetBool, "set_offboard_mode", partial(self._on_switch, "offboard")),
                (
                    Takeoff.Impl.SendGoalService,
                    "TakeoffBehavior/_action/send_goal",
                    self._on_takeoff,
                ),
                (GetParameters, "TakeoffBehavior/get_parameters", self._on_get_parameters),
                (Land.Impl.SendGoalService, "LandBehavior/_action/send_goal", self._on_land),
            ):
                self.create_service(kind, f"/{name}/{served}", callback)

    @property
    def _state(self):
        resting = int(self.armed) if self._body.grounded else 3
        return {"TAKEOFF": 2, "LAND": 4}.get(self.mode, resting)

    def _fill_info(self, info):
        info.armed, info.offboard, info.status.state = self.armed, self.offboard, self._state

    def _on_switch(self, name, request, response):
        """It refuses the state that it has."""
        with self._now():
            response.success = getattr(self, name) != request.data
            setattr(self, name, request.data)
            self._body.crashed |= not (self.armed or self._body.grounded)
        return response

    def _on_get_parameters(self, request, response):
        if list(request.names) == ["plugin_name"]:
            name = Parameter("plugin_name", value=f"takeoff_plugin_{self.plugin}")
            response.values = [name.get_parameter_value()]
        return response

    def _on_takeoff(self, request, response):
        height = request.goal.takeoff_height
        with self._now():
            response.accepted = self._state == 1 and self.offboard and height >= 0
            if response.accepted:
                self._select("TAKEOFF")
                self._top = math.inf if self.plugin == "speed" else self._body.position[2] + height
                self._end = self._top if self.plugin == "trajectory" else self.origin[2] + height
                self._speed = request.goal.takeoff_speed
        return response

    def _on_land(self, request, response):
        with self._now():
            response.accepted = self._state == 3
            if response.accepted:
                self._speed = abs(request.goal.land_speed)
                self.land()
        return response

    def select_speed_control(self):
        self._select("SPEED")

    def hover(self):
        self._select("HOVER")

    def land(self):
        """Start the land behaviour, which shares the twist topic with everyone else."""
        with self._now():
            self._select("SPEED")
            self.mode = "LAND"

    def _select(self, mode):
        with self._now():
            self.mode, self._setpoint, self._yaw_rate = mode, ZERO, 0.0
            self._top = None

    def _on_set_mode(self, request, response):
        wanted = request.control_mode
        speed = (wanted.control_mode, wanted.yaw_mode) == (wanted.SPEED, wanted.YAW_SPEED)
        response.success = speed or wanted.control_mode == wanted.HOVER
        # A refusal also ends the mode that was set before.
        self._select("SPEED" if speed else "HOVER" if response.success else "UNSET")
        return response

    def _on_command(self, message):
        vector, frame_id = xyz(message.twist.linear), message.header.frame_id
        with self._now():
            if self.mode not in ("SPEED", "LAND"):
                setpoint = None
            elif frame_id in ("earth", f"{self.name}/map", f"{self.name}/odom"):
                setpoint = vector
            elif frame_id == f"{self.name}/base_link":
                setpoint = rotate(vector, self._body.attitude())
            else:
                setpoint = None  # TF knows no such frame
            self._receive(vector, message.twist.angular.z, frame_id, setpoint)

    def _control(self):
        near = 0.02 if self.plugin == "trajectory" else THRESHOLD
        if self.mode == "TAKEOFF" and abs(self._body.position[2] - self._end) < near:
            self.mode, self._top = "HOVER", None if self.plugin == "speed" else self._top
        if self._top is not None:  # the controller keeps its last goal
            return self._climb_to(self._top, self._speed)
        if self.mode == "LAND" and self._body.grounded:
            self.mode, self.armed = "HOVER", False
        # The behaviour repeats its twist at 10 Hz, so another's wins until the next one.
        if self.mode == "LAND" and self._silence > 0.1:
            return (0.0, 0.0, -self._speed), 0.0
        return self._setpoint, self._yaw_rate
