"""A PX4 multicopter on uXRCE-DDS.

Follows PX4/PX4-Autopilot ``src/modules/uxrce_dds_client/dds_topics.yaml``,
``docs/en/flight_modes/offboard.md`` and ``docs/en/ros2/multi_vehicle.md``, and PX4/px4_msgs.
"""

import math

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from scipy.spatial.transform import Rotation

from .interfaces import require_interfaces
from .kinematics import geodetic
from .px4_modes import Px4Modes

NAV_STATES = {"POSCTL": 2, "HOLD": 4, "RTL": 5, "OFFBOARD": 14, "TAKEOFF": 17, "LAND": 18}
WRITER = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
READER = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
ENU_TO_NED = Rotation.from_euler("xyz", [math.pi, 0, math.pi / 2])
FRD_TO_FLU = Rotation.from_euler("x", math.pi)


class Px4(Px4Modes):
    """Simulated instance ``instance``: under ``/px4_<instance>``, with the next system id.

    Instance 0 has no namespace. A set-point that comes in another mode than OFFBOARD is counted in
    ``collisions``, since it would fight PX4's own. ``requests`` has every command that came, and
    ``explained`` the refused modes that its ground station was told of. With
    ``needs_station``, as under NAV_DLL_ACT above 0, it arms only while it ``has_station``.
    """

    POSE_RATE = 50.0

    def __init__(self, name, *, instance, **common):
        require_interfaces("px4_msgs")
        from px4_msgs import msg

        super().__init__(name, **common)
        self.valid, self.grants_offboard = True, True
        self.has_station, self.needs_station = True, False
        self.requests, self.explained = [], []
        self.collisions = 0
        self.system_id = instance + 1
        self._offboard_at = -math.inf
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
            (msg.VehicleStatus(system_id=self.system_id), "vehicle_status", 5.0, self._fill_status),
            (msg.VehicleLandDetected(), "vehicle_land_detected", 2.0, self._fill_landed),
            (msg.BatteryStatus(connected=True), "battery_status", 1.0, self._fill_battery),
        ):
            self._report(message, topic(f"out/{name}", type(message)), WRITER, rate, fill)
        self._ack = msg.VehicleCommandAck()
        name = topic("out/vehicle_command_ack", type(self._ack))
        self._acks = self.create_publisher(type(self._ack), name, WRITER)
        for kind, name, callback in (
            (msg.OffboardControlMode, "offboard_control_mode", self._on_heartbeat),
            (msg.TrajectorySetpoint, "trajectory_setpoint", self._on_set_point),
            (msg.VehicleCommand, "vehicle_command", self._on_request),
        ):
            self.create_subscription(kind, topic(f"in/{name}", kind), callback, READER)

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
        estimate.timestamp = self._microseconds()
        estimate.xy_valid = estimate.v_xy_valid = self.valid
        estimate.z_valid = estimate.v_z_valid = True
        estimate.xy_global = estimate.z_global = self.gps_fix
        place = geodetic(self.origin, self.datum) if self.gps_fix else (math.nan,) * 3
        estimate.z = -self._measure()[0][2]
        estimate.eph = estimate.epv = self.gps_spread or 0.0
        estimate.ref_lat, estimate.ref_lon, estimate.ref_alt = place

    def _fill_mode(self, mode):
        mode.flag_armed, mode.flag_control_offboard_enabled = self.armed, self._mode == "OFFBOARD"

    def _fill_status(self, status):
        status.nav_state = NAV_STATES[self._mode]
        status.nav_state_user_intention = NAV_STATES[self.intention]
        status.failsafe, status.failsafe_and_user_took_over = self.failsafe, self.took_over
        status.gcs_connection_lost = not self.has_station

    def _fill_landed(self, detector):
        detector.landed = self._body.grounded

    def _fill_battery(self, status):
        status.remaining = -1.0 if self.battery is None else self.battery
        status.warning = int(0 <= status.remaining < 0.15)

    def _microseconds(self):
        return self._clock_ns() // 1000 + round(self.clock_offset * 1e6)

    def _on_heartbeat(self, heartbeat):
        with self._now():
            # Its age goes by its own stamp, for which zero means now.
            age = max(self._microseconds() - heartbeat.timestamp, 0) if heartbeat.timestamp else 0
            if heartbeat.velocity and not heartbeat.position:
                self._streamed_at = self._time - age * 1e-6

    def _on_set_point(self, goal):
        north, east, down = map(float, goal.velocity)
        with self._now():
            # Those that were on their way when the mode changed are nobody's fault.
            offboard = self._mode == "OFFBOARD"
            self._offboard_at = self._time if offboard else self._offboard_at
            self.collisions += self._time - self._offboard_at > 2.0
            others = [*goal.position, *goal.acceleration, goal.yaw]
            self._body.crashed |= not all(map(math.isnan, others))  # it would make for the origin
            velocity = (east, north, -down)
            self._receive(velocity, -goal.yawspeed, None, velocity if offboard else None)

    def _on_request(self, request):
        ours = request.target_system in (0, self.system_id) and request.target_component in (0, 1)
        if not (ours and request.from_external):
            return
        with self._now():
            self.requests.append(request)
            self._ack.result = 0 if self._obey(request) else 1
        self._ack.command, self._ack.target_component = request.command, request.source_component
        self._acks.publish(self._ack)

    def _obey(self, request):
        if request.command == 400:
            barred = request.param1 == 1 and self.needs_station and not self.has_station
            return not barred and self._arm(request.param1 == 1)
        if request.command == 22:
            self._take_off(request.param4, request.param5, request.param6, request.param7)
        elif request.command == 21:
            self.land()
        elif (request.command, request.param1, request.param2, request.param3) == (176, 1, 4, 3):
            self.set_mode("HOLD")
        elif (request.command, request.param1, request.param2) != (176, 1, 6):
            return False
        elif self._time - self._streamed_at < 0.5 and self.valid and self.grants_offboard:
            self.set_mode("OFFBOARD")
        else:
            self.explained += ["OFFBOARD"] * (request.source_component == 190)
            return False
        return True
