"""The bridge node: joins one agent to one outside vehicle."""

from collections.abc import Mapping
from dataclasses import fields
from math import inf
from typing import Any

from geometry_msgs.msg import TwistStamped
from std_srvs.srv import SetBool

from formation_ctrl.errors import InputError
from formation_ctrl.estimation.frames import heading_frame
from formation_ctrl.ros import names
from formation_ctrl.ros.command_output import STILL, CommandOutput, brake
from formation_ctrl.ros.handover import make_handover, needs_calls
from formation_ctrl.ros.messages import read_command
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import DIMENSIONS, MAX_SPEED, RATE, TIMEOUT
from formation_ctrl.ros.nodes.bridge_sensing import BridgeSensing
from formation_ctrl.ros.nodes.sensor_publishers import is_member
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.ros.pose_input import PoseInput
from formation_ctrl.ros.remote import Remote
from formation_ctrl.scenario import vehicle_interface as profiles
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Vec

_SPECS = (
    Spec("team", str, (), "every agent's name; the first one's origin is the GPS datum"),
    Spec("neighbors", str, (), "the agent's planned out-neighbours"),
    # Parameters, because a remapping would also move a vehicle's topic of the same name.
    Spec("input_topic", str, names.COMMAND, "where the agent's or its guard's commands come"),
    Spec("odom_topic", str, names.SPARE_ODOMETRY, "where to report the pose in the common frame"),
    Spec("pose_topic", str, "pose", "where the vehicle reports its pose"),
    Spec("pose_type", str, VehicleInterface.pose_type, "its type", choices=profiles.POSE_TYPES),
    Spec("command_topic", str, "velocity", "where the vehicle takes velocities"),
    Spec(
        "command_type",
        str,
        VehicleInterface.command_type,
        "their type",
        choices=profiles.COMMAND_TYPES,
    ),
    Spec(
        "command_frame",
        str,
        VehicleInterface.command_frame,
        "their frame",
        choices=profiles.COMMAND_FRAMES,
    ),
    Spec("frame_id", str, VehicleInterface.frame_id, "written into stamped commands"),
    Spec(
        "idle",
        str,
        VehicleInterface.idle,
        "what to send while released",
        choices=profiles.IDLE_MODES,
    ),
    Spec(
        "handover",
        str,
        VehicleInterface.handover,
        "whose services to call",
        choices=profiles.HANDOVERS,
    ),
    Spec("origin", float, VehicleInterface.origin, "x, y, z and yaw of the vehicle's origin"),
    Spec("use_gps", bool, False, "find the origin from gps_topic instead"),
    Spec("gps_topic", str, "", "a NavSatFix topic"),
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
        if len(values["origin"]) != 4:
            raise InputError("parameter origin: needs four numbers, x, y, z and yaw")
        self._link = link = VehicleInterface(
            **{field.name: values[field.name] for field in fields(VehicleInterface)}
        )
        self._pose = PoseInput(self, link, values["timeout"])
        self._sensing = BridgeSensing(self, self._pose, values)
        self._output = CommandOutput(self, link)
        # The stack's services are called from within ours, which takes an executor of their own.
        self._remote = Remote("handover") if needs_calls(link.handover) else None
        self._handover = make_handover(self._remote, link.handover, link.command_topic)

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
        self.flush(self._output.publisher)
        if self._remote:
            self._remote.close()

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
        if self._pose.origin is None:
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
        fault = self._fault(self.now()) or self._handover.take()
        self._engaged = self._sensing.origin_frozen = not fault
        return fault

    def _release(self) -> str:
        self._was_released = True
        self._pose.freshness.reset()
        if not self._engaged:
            return ""
        self._engaged = self._sensing.origin_frozen = False
        brake([self._output])
        return self._handover.give_back()

    def _on_timer(self) -> None:
        now = self.now()
        self._sensing.publish(now, is_member(now - self._agent_heard_at, self.values["timeout"]))
        if not self._engaged:
            if self._link.idle == "zeros":
                self._output.send(STILL)
        elif abs(now - self._commanded_at) >= 1.5 / self.values["rate"]:
            self._send(now)

    def _send(self, now: float) -> None:
        if (
            self._command is None
            or not self._is_recent(self._commanded_at, now)
            or self._fault(now)
        ):
            self._output.send(STILL)
            return
        wanted = self._command.horizontal() if self.values["dimensions"] == 2 else self._command
        in_common = self._sensing.frame @ wanted.limited(self.values["max_speed"]).array()
        pose, frame = self._pose, self._link.command_frame
        axes = {"world": pose.axes, "heading": heading_frame(pose.attitude), "body": pose.attitude}
        self._output.send(in_common @ axes[frame])
