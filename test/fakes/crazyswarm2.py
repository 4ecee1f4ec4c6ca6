"""A Crazyflie behind Crazyswarm2's server.

Follows IMRCLab/crazyswarm2 ``crazyflie/src/crazyflie_server.cpp``,
``crazyflie_server_py/crazyflie_server_py/crazyflie_server.py`` and
``crazyflie/config/crazyflies.yaml``; and bitcraze/crazyflie-firmware ``src/modules/src/``:
``commander.c``, ``crtp_commander.c``, ``crtp_commander_generic.c``,
``crtp_commander_high_level.c``, ``planner.c``, ``supervisor.c``, ``supervisor_state_machine.c``
and ``controller/controller_mellinger.c``.
"""

import math

from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from .interfaces import require_interfaces
from .kinematics import ZERO
from .vehicle import MOTORS_OFF, Vehicle, xyz

LEVEL_OUT = 0.5  # s without a setpoint
SHUT_DOWN = 2.0
FULL_THRUST = 20.0  # m/s upwards, which only the airframe's acceleration limits
CONTROLLERS = {"pid": 1, "mellinger": 2}


def follow_full_state(controller, goal, position, yaw):
    """The velocity and yaw rate for a FullState. The PID controller drops its velocity."""
    pid = controller == "pid"
    gain, ahead = (2.0, ZERO) if pid else (3.0, xyz(goal.twist.linear))
    errors = [g - p for g, p in zip(xyz(goal.pose.position), position, strict=True)]
    wanted = 2 * math.atan2(goal.pose.orientation.z, goal.pose.orientation.w)
    turn = math.remainder(wanted - yaw, math.tau)
    return [v + gain * e for v, e in zip(ahead, errors, strict=True)], 4.0 * turn


def planned(start, goal, share):
    """Where the planner's polynomial is after this share of its time, as in ``pptraj.c``."""
    t = min(max(share, 0.0), 1.0)
    way = t**4 * (35 - 84 * t + 70 * t**2 - 20 * t**3)
    return [s + way * (g - s) for s, g in zip(start, goal, strict=True)]


class CrazyflieServer(Node):
    """The C++ server's parameters: ``<name>.params.stabilizer.controller`` sets the controller.

    It is unset until someone sets it, whatever ``crazyflies.yaml`` chose. With ``query=True``, as
    with ``query_all_values_on_connect``, it shows the PID controller from before that choice.
    """

    def __init__(self, drones, context, query=False):
        super().__init__("crazyflie_server", context=context, use_global_arguments=False)
        self._drones = {f"{drone.name}.params.stabilizer.controller": drone for drone in drones}
        for name in self._drones:
            self.declare_parameter(name, 1 if query else Parameter.Type.INTEGER)
        self.add_on_set_parameters_callback(self._on_set)

    def _on_set(self, parameters):
        for parameter in parameters:
            name = next(name for name, n in CONTROLLERS.items() if n == parameter.value)
            self._drones[parameter.name].controller = name
        return SetParametersResult(successful=True)


class Crazyflie(Vehicle):
    """Two commanders share the motors.

    Any setpoint sets ``streaming`` and wipes the high-level ``plan`` (FLYING, LANDING or IDLE).
    Only `notify_setpoints_stop` gives the motors back, and an IDLE plan then turns them off: a
    hand-back needs `go_to` or `land` too, best sent after the last setpoint and before the notice.
    All three are also services. ``controller="mellinger"`` is what Crazyswarm2 ships with. In
    firmware 2025.02 it answers any VelocityWorld with full thrust. It hovers ``sag`` metres under
    its set-point. Only with ``armed=False``, as a brushless model, does it need arming.
    """

    POSE_RATE = 10.0

    def __init__(self, name, *, controller="mellinger", sag=0.0, armed=True, **common):
        if controller not in CONTROLLERS:
            raise ValueError(f"controller is pid or mellinger, not {controller!r}")
        require_interfaces("crazyflie_interfaces")
        from crazyflie_interfaces.msg import FullState, Status, VelocityWorld
        from crazyflie_interfaces.srv import Arm, GoTo, Land, NotifySetpointsStop, Takeoff

        super().__init__(name, **common)
        self.controller = controller
        self.streaming = False
        self.armed, self.sag = armed, sag
        self.plan = "IDLE" if self._body.grounded else "FLYING"
        self.notices = []  # time.monotonic() of each notify_setpoints_stop
        self.unpowered = 0.0  # seconds spent in the air with the motors off
        x, y, z = self._body.position
        self._start = self._goal = x, y, z + sag
        self._began = self._arrival = self._time
        self._controlled = self._time
        self._stream_pose(PoseStamped(), f"/{name}/pose", 10, "world")
        # Reliable as in the cflib back end, the stricter of the two.
        self.create_subscription(VelocityWorld, f"/{name}/cmd_velocity_world", self._on_command, 10)
        self.create_subscription(FullState, f"/{name}/cmd_full_state", self._on_full_state, 10)
        self._report(Status(), f"/{name}/status", 10, 1.0, self._fill_status)
        self.create_service(NotifySetpointsStop, f"/{name}/notify_setpoints_stop", self._on_notice)
        self.create_service(GoTo, f"/{name}/go_to", self._on_go_to)
        self.create_service(Land, f"/{name}/land", self._on_land)
        self.create_service(Takeoff, f"/{name}/takeoff", self._on_takeoff)
        self.create_service(Arm, f"/{name}/arm", self._on_arm)

    def notify_setpoints_stop(self):
        with self._now():
            self.streaming = False
            self.notices.append(self._time)

    def go_to(self, goal, duration, *, relative=False):
        with self._now():
            start = self._body.position if relative else self.origin
            self._follow("FLYING", [s + g for s, g in zip(start, goal, strict=True)], duration)

    def land(self, height=0.0, duration=2.0):
        with self._now():
            if self.plan != "LANDING":
                x, y, _ = self._body.position
                self._follow("LANDING", (x, y, self.origin[2] + height), duration)

    def _follow(self, plan, goal, duration):
        self._start = tuple(self._body.position) if self.plan == "IDLE" else self._planned()
        self.plan, self._goal = plan, goal
        self._began, self._arrival = self._time, self._time + duration

    def _planned(self, ahead=0.0):
        share = (self._time + ahead - self._began) / max(self._arrival - self._began, 1e-9)
        return planned(self._start, self._goal, share)

    def _on_takeoff(self, request, response):
        with self._now():
            if self.plan == "IDLE" and self.armed:
                x, y, _ = self._body.position
                self._follow(
                    "FLYING", (x, y, self.origin[2] + request.height), _seconds(request.duration)
                )
        return response

    def _on_arm(self, request, response):
        with self._now():
            self.armed = request.arm
            self._body.crashed |= not (self.armed or self._body.grounded)
        return response

    def _on_notice(self, request, response):
        self.notify_setpoints_stop()  # the firmware ignores remain_valid_millisecs
        return response

    def _on_go_to(self, request, response):
        self.go_to(xyz(request.goal), _seconds(request.duration), relative=request.relative)
        return response

    def _on_land(self, request, response):
        self.land(request.height, _seconds(request.duration))
        return response

    def _on_command(self, message):
        vector = xyz(message.vel)
        with self._now():
            self.streaming, self.plan = True, "IDLE"
            self._receive(vector, message.yaw_rate, message.header.frame_id, vector)

    def _on_full_state(self, message):
        with self._now():
            self.streaming, self.plan = True, "IDLE"
            twist = message.twist
            self._receive(xyz(twist.linear), twist.angular.z, message.header.frame_id, message)

    def _fill_status(self, status):
        status.supervisor_info = status.SUPERVISOR_INFO_CAN_FLY if self.armed else 0
        if self.streaming or self.plan != "IDLE":  # any thrust counts, on the floor too
            status.supervisor_info |= status.SUPERVISOR_INFO_IS_FLYING
        status.battery_voltage = 3.0 + 1.2 * self.battery
        status.pm_state = 3 if status.battery_voltage < 3.2 else 0

    def _control(self):
        dt, self._controlled = self._time - self._controlled, self._time
        if self.streaming:
            return self._follow_stream()
        if self.plan == "LANDING" and self._time > self._arrival + self._body.lag:
            self.plan = "IDLE"
        if self.plan == "IDLE":
            self.unpowered += 0.0 if self._body.grounded else dt
            return MOTORS_OFF, 0.0
        horizon = 2 * self._body.lag
        goal = self._planned(horizon)
        goal[2] -= self.sag + 0.02 * (self.plan == "LANDING")  # a lag alone would never arrive
        return [(g - p) / horizon for g, p in zip(goal, self._body.position, strict=True)], 0.0

    def _follow_stream(self):
        if self._silence > SHUT_DOWN:
            self._body.crashed |= not self._body.grounded  # locked until it is restarted
            return MOTORS_OFF, 0.0
        if not isinstance(self._setpoint, tuple):
            x, y, z = self._measure()[0]
            (x, y, z), yaw_rate = follow_full_state(
                self.controller, self._setpoint, (x, y, z + self.sag), self._body.yaw
            )
        elif self.controller == "mellinger":
            (x, y, z), yaw_rate = (None, None, FULL_THRUST), 0.0
        else:
            (x, y, z), yaw_rate = self._setpoint, math.radians(self._yaw_rate)
        if self._silence > LEVEL_OUT:
            return (None, None, z), 0.0  # level is not still: it drifts, and keeps climbing
        return (x, y, z), yaw_rate


def _seconds(duration):
    return duration.sec + duration.nanosec * 1e-9
