"""ArduCopter on its own DDS client.

Follows ArduPilot/ardupilot ``libraries/AP_DDS/``: ``AP_DDS_Topic_Table.h``, ``AP_DDS_Client.cpp``,
``AP_DDS_ExternalControl.cpp`` and ``AP_DDS_config.h``; and ``ArduCopter/AP_Arming_Copter.cpp``.
"""

import math

from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data

from .arducopter import ArduCopter
from .interfaces import require_interfaces
from .kinematics import rotate
from .vehicle import xyz

MODES = {"STABILIZE": 0, "GUIDED": 4, "LOITER": 5, "RTL": 6, "LAND": 9}


class ArduPilotDds(ArduCopter):
    """Topics are under ``/ap/v<sysid>``, or ``/ap`` if ``sysid`` is None (DDS_USE_NS=0).

    While ``position_lost`` is True it repeats its last position under fresh stamps, as the client
    does when the estimator has none. With ``home_moves_at_arming``, as unless home is locked,
    ``origin`` becomes the place where it is armed.
    """

    POSE_RATE = 30.0

    def __init__(
        self, name, *, sysid, gps_rate=5.0, status=False, home_moves_at_arming=False, **common
    ):
        """``status=True`` adds that topic and the services, which need ardupilot_msgs."""
        super().__init__(name, **common)
        self.sysid, self.home_moves_at_arming = sysid, home_moves_at_arming
        self.position_lost = False
        self._last_position = (0.0, 0.0, 0.0)
        root, qos = "/ap" if sysid is None else f"/ap/v{sysid}", qos_profile_sensor_data
        # The label is wrong upstream too: the pose is east, north, up from home.
        self._stream_pose(PoseStamped(), f"{root}/pose/filtered", qos, "base_link")
        # The frame is the receiver's index, and the height is above sea level.
        self._stream_fix(f"{root}/navsat", qos, "0", gps_rate, geoid=0.0, height_digits=2)
        self.create_subscription(TwistStamped, f"{root}/cmd_vel", self._on_command, qos)
        self._report_battery(f"{root}/battery", qos, math.nan)
        if status:
            require_interfaces("ardupilot_msgs")
            from ardupilot_msgs.msg import Status
            from ardupilot_msgs.srv import ArmMotors, ModeSwitch, Takeoff

            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            copter = Status(vehicle_type=Status.APM_ARDUCOPTER)
            self._report(copter, f"{root}/status", latched, 2.0, self._fill_status)
            self.create_service(ModeSwitch, f"{root}/mode_switch", self._on_mode_switch)
            self.create_service(ArmMotors, f"{root}/arm_motors", self._on_arm_motors)
            self.create_service(Takeoff, f"{root}/experimental/takeoff", self._on_takeoff)

    def _arm(self, armed):
        if self.home_moves_at_arming and armed and self.armable and not self.armed:
            self.origin = tuple(self._body.position)
        return super()._arm(armed)

    def _on_mode_switch(self, request, response):
        self.set_mode(next(name for name, number in MODES.items() if number == request.mode))
        response.status, response.curr_mode = True, request.mode
        return response

    def _on_arm_motors(self, request, response):
        response.result = self._on_arming(request.arm)
        return response

    def _on_takeoff(self, request, response):
        response.status = self._on_take_off(request.alt)
        return response

    def _fill_status(self, status):
        status.armed, status.mode = self.armed, MODES[self.mode]
        status.flying = not self._body.grounded
        status.failsafe = self.failsafes + [status.FS_EKF] * self.position_lost

    def _on_command(self, message):
        x, y, z = xyz(message.twist.linear)
        with self._now():
            if message.header.frame_id == "map":
                self._guide(message, (x, y, z))
            elif message.header.frame_id == "base_link":
                # The client flips z into its own body axes but not y, so +y flies right.
                self._guide(message, rotate((x, -y, z), self._body.attitude()))
            else:
                self._guide(message, None)

    def _measure(self):
        position, attitude = super()._measure()
        if not self.position_lost:
            self._last_position = position
        return self._last_position, attitude
