"""What all fakes share: the clock, the pose stream, the command log and the test's switches."""

import math
import threading
import time
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus

from .kinematics import ZERO, Body, geodetic, rotate

MAX_STEP = 0.02  # s
MOTORS_OFF = (None, None, None)
LANDING = (0.0, 0.0, -0.7)
DATUM = (47.4, 8.5, 490.0)  # the world's (0, 0, 0): degrees, and metres above sea level


class Command(NamedTuple):
    """One velocity command, as it came off the wire."""

    time: float  # time.monotonic() on arrival
    vector: tuple[float, float, float]
    yaw_rate: float
    frame_id: str | None  # None when the message has no header
    accepted: bool  # False when the stack dropped it


def xyz(vector):
    return vector.x, vector.y, vector.z


class Vehicle(Node):
    """A vehicle at the world ``position``, hovering if that is above ``ground``.

    ``origin`` is the world point that its poses call (0, 0, 0). ``clock_offset`` seconds are added
    to its stamps. A test may read or set any of these from any thread:

    - ``position``, ``velocity``, ``yaw``, ``tilt``, ``landed``, ``crashed``, ``fastest_descent``:
      the truth.
    - ``battery``: the share that is left, or None if its stack does not know.
    - ``commands``: every `Command` received, obeyed or not.
    - ``publishing``: False silences poses and fixes.
    - ``frozen``: True repeats the last pose and fix, stamps included.
    """

    POSE_RATE = 50.0
    OWN_ORIGIN = False  # whether poses count from the ground under the start, by default

    def __init__(
        self,
        name,
        *,
        position,
        yaw=0.0,
        origin=None,
        clock_offset=0.0,
        pose_rate=None,
        context=None,
        lag=0.2,
        ground=0.0,
    ):
        # Every service left out makes each spin of the executor cheaper.
        super().__init__(
            f"fake_{name}",
            context=context,
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        if origin is None:
            origin = (position[0], position[1], ground) if self.OWN_ORIGIN else ZERO
        self.name = name
        self.origin = tuple(float(x) for x in origin)
        self.clock_offset = clock_offset
        self.commands = []
        self.publishing = True
        self.frozen = False
        self.battery = 0.9
        self._body = Body(position, yaw, lag, ground)
        self._setpoint = ZERO
        self._yaw_rate = 0.0
        self._time = time.monotonic()
        self._setpoint_time = -math.inf
        self._lock = threading.RLock()
        self._pose_rate = pose_rate or self.POSE_RATE

    @property
    def position(self):
        with self._now():
            return np.array(self._body.position)

    @property
    def velocity(self):
        with self._now():
            return np.array(self._body.velocity)

    @property
    def yaw(self):
        with self._now():
            return self._body.yaw

    @property
    def attitude(self):
        """The quaternion (x, y, z, w) from the body to the world."""
        with self._now():
            return self._body.attitude()

    @property
    def tilt(self):
        """Radians from upright."""
        with self._now():
            return math.acos(min(1.0, rotate((0.0, 0.0, 1.0), self._body.attitude())[2]))

    @property
    def crashed(self):
        """It hit the ground hard, lost its motors for good, or took a non-finite command."""
        with self._now():
            return self._body.crashed

    @property
    def landed(self):
        with self._now():
            return self._body.grounded and not self._body.crashed

    @property
    def fastest_descent(self):
        with self._now():
            return self._body.fastest_descent

    def shift(self, offset):
        """Move it at once, as if its pilot had flown it there."""
        with self._now():
            self._body.position = np.add(self._body.position, offset).tolist()

    def _control(self):
        """The world velocity and yaw rate that the stack asks of the airframe now."""
        raise NotImplementedError

    @property
    def _silence(self):
        return self._time - self._setpoint_time

    @contextmanager
    def _now(self):
        """Hold the state, brought up to the present. Moving on demand needs no fast timer."""
        with self._lock:
            now = time.monotonic()
            steps = math.ceil((now - self._time) / MAX_STEP)
            dt = (now - self._time) / max(steps, 1)
            for _ in range(steps):
                self._time += dt
                target, yaw_rate = (MOTORS_OFF, 0.0) if self._body.crashed else self._control()
                self._body.step(dt, target, yaw_rate)
            yield

    def _receive(self, vector, yaw_rate, frame_id, setpoint):
        """Log a command and adopt ``setpoint``, which is None if the stack drops it."""
        accepted = setpoint is not None
        self.commands.append(Command(self._time, vector, yaw_rate, frame_id, accepted))
        if not accepted:
            return
        if all(map(math.isfinite, (*vector, yaw_rate))):
            self._setpoint, self._yaw_rate, self._setpoint_time = setpoint, yaw_rate, self._time
        else:
            self._body.crashed = True  # stacks differ here, and no test should overlook it

    def _stamp(self):
        seconds, nanoseconds = divmod(self._clock_ns() + round(self.clock_offset * 1e9), 10**9)
        return Time(sec=seconds, nanosec=nanoseconds)

    def _clock_ns(self):
        return time.time_ns()

    def _stream(self, message, topic, qos, rate, fill):
        """Publish ``message`` at ``rate``, refreshed by ``fill`` unless frozen."""
        publisher = self.create_publisher(type(message), topic, qos)
        filled = False

        def tick():
            nonlocal filled
            with self._now():
                if not self.publishing:
                    return
                if not (self.frozen and filled):
                    if hasattr(message, "header"):
                        message.header.stamp = self._stamp()
                    fill(message)
                    filled = True
            publisher.publish(message)

        self.create_timer(1 / rate, tick)

    def _report(self, message, topic, qos, rate, fill):
        """Publish a status at ``rate``, whatever becomes of the poses."""
        publisher = self.create_publisher(type(message), topic, qos)

        def tick():
            with self._now():
                fill(message)
            publisher.publish(message)

        self.create_timer(1 / rate, tick)

    def _report_battery(self, topic, qos, unknown):
        """Publish a BatteryState, whose percentage is ``unknown`` if there is none."""

        def fill(state):
            state.present = self.battery is not None
            state.percentage = self.battery if state.present else unknown
            self._amend_battery(state)

        self._report(BatteryState(), topic, qos, 1.0, fill)

    def _amend_battery(self, state):
        """For a stack that reports more, or less, than the truth."""

    def _climb_to(self, height, speed=1.0):
        """The command of a take-off to this world height."""
        return (0.0, 0.0, max(0.0, min(speed, 1.5 * (height - self._body.position[2])))), 0.0

    def _stream_pose(self, message, topic, qos, frame_id):
        message.header.frame_id = frame_id
        self._stream(message, topic, qos, self._pose_rate, self._fill_pose)

    def _measure(self):
        """The position and the quaternion that the vehicle reports."""
        position = [p - o for p, o in zip(self._body.position, self.origin, strict=True)]
        return position, self._body.attitude()

    def _fill_pose(self, message):
        pose = message.pose
        if isinstance(message, Odometry):
            pose = pose.pose
            x, y, z, w = self._body.attitude()
            linear = message.twist.twist.linear  # in the child frame
            linear.x, linear.y, linear.z = rotate(self._body.velocity, (-x, -y, -z, w))
        p, q = pose.position, pose.orientation
        (p.x, p.y, p.z), (q.x, q.y, q.z, q.w) = self._measure()


class GpsVehicle(Vehicle):
    """An autopilot with its own local origin and a receiver.

    ``datum`` puts the world on the globe, and ``gps_error`` (metres) shifts this vehicle's fixes.
    While ``gps_fix`` is False they carry STATUS_NO_FIX and zeros. ``gps_spread`` is the error that
    they state, in metres. It starts ``armed`` if it is in the air, and arms only while ``armable``.
    """

    OWN_ORIGIN = True

    def __init__(self, name, *, datum=DATUM, gps_error=ZERO, gps_spread=None, **common):
        super().__init__(name, **common)
        self.datum = datum
        self.gps_error = gps_error
        self.gps_fix, self.gps_spread = True, gps_spread
        self.armed, self.armable = not self._body.grounded, True

    def _arm(self, armed):
        """Says whether that was done. Nothing keeps it from disarming in the air."""
        self._body.crashed |= not (armed or self._body.grounded)
        self.armed = armed and self.armable
        return self.armed == armed

    def _land(self):
        """The command of a landing, which is fast while it is high, and disarms at its end."""
        self.armed &= not self._body.grounded
        return (0.0, 0.0, -1.5) if self._body.position[2] > self._body.ground + 6 else LANDING, 0.0

    def _stream_fix(self, topic, qos, frame_id, rate, *, geoid, height_digits):
        def fill(fix):
            position = [p + e for p, e in zip(self._body.position, self.gps_error, strict=True)]
            latitude, longitude, height = geodetic(position, self.datum) if self.gps_fix else ZERO
            fix.status.status = (
                NavSatStatus.STATUS_FIX if self.gps_fix else NavSatStatus.STATUS_NO_FIX
            )
            # Autopilots count in steps of 1e-7°, about a centimetre.
            fix.latitude, fix.longitude = round(latitude, 7), round(longitude, 7)
            fix.altitude = round(height, height_digits) + geoid
            fix.position_covariance_type = 2 if self.gps_spread else 0
            fix.position_covariance = (np.eye(3) * (self.gps_spread or 0.0) ** 2).ravel()

        fix = NavSatFix()
        fix.header.frame_id = frame_id
        fix.status.service = NavSatStatus.SERVICE_GPS
        self._stream(fix, topic, qos, rate, fill)
