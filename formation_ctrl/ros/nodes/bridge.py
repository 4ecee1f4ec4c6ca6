"""The bridge node: joins one agent to one outside vehicle."""

from collections.abc import Mapping
from math import inf
from typing import Any

from geometry_msgs.msg import TwistStamped
from std_srvs.srv import SetBool

from formation_ctrl.errors import InputError
from formation_ctrl.estimation.frames import heading_frame
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import read_command
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import DIMENSIONS, MAX_SPEED, RATE, TIMEOUT
from formation_ctrl.ros.nodes.bridge_sensing import BridgeSensing, OwnPose
from formation_ctrl.ros.nodes.sensor_publishers import is_member
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.ros.stacks import VEHICLE_SPECS, make_stack, read_interface
from formation_ctrl.ros.stacks.base import STILL
from formation_ctrl.vector import Vec

_SPECS = (
    Spec("team", str, (), "every agent's name; the first one's origin is the GPS datum"),
    Spec("neighbors", str, (), "the agent's planned out-neighbours"),
    # Parameters, because a remapping would also move a vehicle's topic of the same name.
    Spec("input_topic", str, names.COMMAND, "where the agent's or its guard's commands come"),
    Spec("odom_topic", str, names.SPARE_ODOMETRY, "where to report the pose in the common frame"),
    *VEHICLE_SPECS,
    Spec("compass", bool, False, "give the agent the common frame's axes, not its heading"),
    Spec("guarded", bool, False, "a guard sits between the agent and this node"),
    Spec("reach", float, 0.0, "m within which the guard is told of vehicles; 0: never", least=0),
    DIMENSIONS,
    RATE,
    MAX_SPEED,
    TIMEOUT,
)


class BridgeNode(TeamNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("bridge", _SPECS, **options)
        values = self.values
        if self.agent not in values["team"] or not set(values["neighbors"]) <= set(
            values["team"]
        ) - {self.agent}:
            raise InputError(
                f"parameter team: must list {self.agent!r} and, besides, its neighbors"
            )
        self._link = read_interface(values)
        self._stack = make_stack(self, self._link)
        self._pose = OwnPose(self, self._stack, values)
        self._sensing = BridgeSensing(self, self._pose, values)

        self._engaged = self._was_released = False
        self._command: Vec | None = None
        self._commanded_at = self._agent_heard_at = -inf
        self.add_subscription(TwistStamped, values["input_topic"], self._on_command)
        if values["guarded"]:
            self.add_subscription(TwistStamped, names.NOMINAL_COMMAND, self._on_nominal)
        self.create_service(SetBool, names.BRIDGE_ENGAGE, self._on_engage)
        self.add_timer(1 / values["rate"], self._on_timer)
        self.start_reporting()

    def stop(self) -> None:
        if fault := self._release():
            self.get_logger().error(fault)
        self._stack.close()

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        state, fault = "engaged" if self._engaged else "released", self._fault(self.now())
        if not fault and not self._is_recent(self._agent_heard_at, self.now()):
            fault = "its agent is silent"
        if fault:
            return ERROR if self._engaged else WARN, f"{state}; {fault}", {}
        return OK, state, {}

    def _is_recent(self, time: float, now: float) -> bool:
        return bool(abs(now - time) <= self.values["timeout"])

    def _fault(self, now: float) -> str:
        """Why the vehicle must not be moved, or ""."""
        if not self._pose.is_fresh(now):
            return f"nothing fresh on {self._link.pose_topic}"
        if self._pose.input.origin is None:
            return f"no fix on {self._link.gps_topic}, or no datum from {self.values['team'][0]}"
        if self._link.command_frame != "world" and not self._pose.has_attitude:
            return f"no orientation on {self._link.pose_topic}, which the command's frame needs"
        return ""

    def _on_command(self, message: TwistStamped) -> None:
        now = self.now()
        self._command, self._commanded_at = read_command(message), now
        if not self.values["guarded"]:
            self._agent_heard_at = now
        # An agent that was enabled by hand, or a bridge restarted in flight, needs no `engage`.
        # After a release nothing but that service counts: the vehicle may be landing.
        if (
            self._command is not None
            and not (self._engaged or self._was_released)
            and (fault := self._engage())
        ):
            self.get_logger().warning(f"cannot engage: {fault}", throttle_duration_sec=5.0)
        if self._engaged:
            self._send(now)

    def _on_nominal(self, _: TwistStamped) -> None:
        self._agent_heard_at = self.now()

    def _on_engage(self, request: Any, response: Any) -> Any:
        response.message = self._engage() if request.data else self._release()
        response.success = not response.message
        return response

    def _engage(self) -> str:
        if self._engaged:
            return ""
        fault = self._fault(self.now()) or self._stack.take()
        self._engaged = self._pose.input.origin_frozen = not fault
        return fault

    def _release(self) -> str:
        self._was_released = True
        self._pose.freshness.reset()
        if not self._engaged:
            return ""
        self._engaged = self._pose.input.origin_frozen = False
        return self._stack.give_back()

    def _on_timer(self) -> None:
        now = self.now()
        self._sensing.publish(now, is_member(now - self._agent_heard_at, self.values["timeout"]))
        if not self._engaged:
            self._stack.idle()
        elif abs(now - self._commanded_at) >= 1.5 / self.values["rate"]:
            self._send(now)

    def _send(self, now: float) -> None:
        if (
            self._command is None
            or not self._is_recent(self._commanded_at, now)
            or self._fault(now)
        ):
            self._stack.send(STILL)
            return
        wanted = self._command.horizontal() if self.values["dimensions"] == 2 else self._command
        in_common = self._sensing.frame @ wanted.limited(self.values["max_speed"]).array()
        pose, frame = self._pose, self._link.command_frame
        axes = {
            "world": pose.input.axes,
            "heading": heading_frame(pose.attitude),
            "body": pose.attitude,
        }
        self._stack.send(in_common @ axes[frame])
