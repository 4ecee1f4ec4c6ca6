"""A PX4 multicopter on uXRCE-DDS.

Follows PX4/PX4-Autopilot ``src/modules/uxrce_dds_client/dds_topics.yaml``,
``docs/en/flight_modes/offboard.md`` and ``docs/en/ros2/multi_vehicle.md``, and PX4/px4_msgs.
"""

import math

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from scipy.spatial.transform import Rotation

from .interfaces import require_interfaces
from .kinematics import ZERO, geodetic
from .vehicle import LANDING, GpsVehicle

OFFBOARD_LOSS = 1.0  # s; COM_OF_LOSS_T
WRITER = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
READER = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
ENU_TO_NED = Rotation.from_euler("xyz", [math.pi, 0, math.pi / 2])
FRD_TO_FLU = Rotation.from_euler("x", math.pi)


class Px4(GpsVehicle):
    """Simulated instance ``instance``: under ``/px4_<instance>``, with the next system id.

    Instance 0 has no namespace. ``mode`` is HOLD, OFFBOARD, POSCTL or LAND. A set-point that comes
    in another mode than OFFBOARD is counted in ``collisions``, since it would fight PX4's own.
    """

    POSE_RATE = 50.0

    def __init__(self, name, *, instance, **common):
        require_interfaces("px4_msgs")
        from px4_msgs import msg

        super().__init__(name, **common)
        self.mode, self.armed, self.valid = "HOLD", True, True
        self.collisions = 0
        self.system_id = instance + 1
        self._heartbeat_time = self._left_offboard = -math.inf
        self._estimate = msg.VehicleLocalPosition()

        def topic(name, kind):
            version = getattr(kind, "MESSAGE_VERSION", 0)
            namespace = f"/px4_{instance}" if instance else ""
            return f"{namespace}/fmu/{name}" + (f"_v{version}" if version else "")

        odometry = msg.VehicleOdometry(pose_frame=msg.VehicleOdometry.POSE_FRAME_NED)
        name = topic("out/vehicle_odometry", type(odometry))
        self._stream(odometry, name, WRITER, self._pose_rate, self._fill_odometry)
        for message, name, rate, fill in (
            (self._estimate, "vehicle_local_position", 10.0, self._fill_estimate),
            (msg.VehicleControlMode(), "vehicle_control_mode", 20.0, self._fill_mode),
            (msg.VehicleStatus(system_id=self.system_id), "vehicle_status", 2.0, lambda _: None),
        ):
            self._report(message, topic(f"out/{name}", type(message)), WRITER, rate, fill)
        for kind, name, callback in (
            (msg.OffboardControlMode, "offboard_control_mode", self._on_heartbeat),
            (msg.TrajectorySetpoint, "trajectory_setpoint", self._on_set_point),
            (msg.VehicleCommand, "vehicle_command", self._on_request),
        ):
            self.create_subscription(kind, topic(f"in/{name}", kind), callback, READER)

    def set_mode(self, mode):
        with self._now():
            if self.mode == "OFFBOARD":
                self._left_offboard = self._time
            self.mode, self._setpoint, self._yaw_rate = mode, ZERO, 0.0

    def land(self):
        self.set_mode("LAND")

    def reset_estimate(self, north=0.0, turn=0.0):
        """Count a reset of the position or the heading. The poses themselves stay true."""
        estimate = self._estimate
        if north:
            estimate.delta_xy = [north, 0.0]
            estimate.xy_reset_counter = (estimate.xy_reset_counter + 1) % 256
        if turn:
            estimate.delta_heading = turn
            estimate.heading_reset_counter = (estimate.heading_reset_counter + 1) % 256

    def _fill_odometry(self, odometry):
        (east, north, up), attitude = self._measure()
        x, y, z, w = (ENU_TO_NED * Rotation.from_quat(attitude) * FRD_TO_FLU).as_quat().tolist()
        odometry.timestamp = self._microseconds()
        odometry.position, odometry.q = [north, east, -up], [w, x, y, z]

    def _fill_estimate(self, estimate):
        estimate.xy_valid = estimate.v_xy_valid = self.valid
        estimate.z_valid = estimate.v_z_valid = True
        estimate.xy_global = estimate.z_global = self.gps_fix
        place = geodetic(self.origin, self.datum) if self.gps_fix else (math.nan,) * 3
        estimate.ref_lat, estimate.ref_lon, estimate.ref_alt = place

    def _fill_mode(self, mode):
        mode.flag_armed, mode.flag_control_offboard_enabled = self.armed, self.mode == "OFFBOARD"

    def _microseconds(self):
        return self._clock_ns() // 1000 + round(self.clock_offset * 1e6)

    def _on_heartbeat(self, heartbeat):
        with self._now():
            # Its age goes by its own stamp, for which zero means now.
            age = max(self._microseconds() - heartbeat.timestamp, 0) if heartbeat.timestamp else 0
            if heartbeat.velocity and not heartbeat.position:
                self._heartbeat_time = self._time - age * 1e-6

    def _on_set_point(self, goal):
        north, east, down = map(float, goal.velocity)
        with self._now():
            # Those that were on their way when the mode changed are nobody's fault.
            self.collisions += self.mode != "OFFBOARD" and self._time - self._left_offboard > 2.0
            others = [*goal.position, *goal.acceleration, goal.yaw]
            self._body.crashed |= not all(map(math.isnan, others))  # it would make for the origin
            velocity = (east, north, -down)
            self._receive(
                velocity, -goal.yawspeed, None, velocity if self.mode == "OFFBOARD" else None
            )

    def _on_request(self, request):
        ours = request.target_system in (0, self.system_id) and request.target_component in (0, 1)
        if not (ours and request.from_external and (request.command, request.param1) == (176, 1)):
            return
        with self._now():
            streaming = self._time - self._heartbeat_time < 0.5
            if request.param2 == 6 and streaming and self.valid and self.mode != "OFFBOARD":
                self.set_mode("OFFBOARD")
            elif (request.param2, request.param3) == (4, 3):
                self.set_mode("HOLD")

    def _control(self):
        if self.mode == "OFFBOARD" and self._time - self._heartbeat_time > OFFBOARD_LOSS:
            self.mode, self._left_offboard = "POSCTL", self._time
        if self.mode == "OFFBOARD":
            return self._setpoint, self._yaw_rate  # a set-point has no timeout of its own
        return LANDING if self.mode == "LAND" else ZERO, 0.0
