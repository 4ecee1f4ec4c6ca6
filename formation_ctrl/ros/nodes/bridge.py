"""The bridge node: joins one agent to one outside vehicle."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from std_srvs.srv import SetBool

from formation_ctrl.control.bridge import TOLERANCE, Bridge, BridgeSettings
from formation_ctrl.dynamics import Dynamics
from formation_ctrl.errors import InputError
from formation_ctrl.estimation.frames import heading_frame
from formation_ctrl.estimation.peers import Peers
from formation_ctrl.estimation.shortfall import SLOWER
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import read_command
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import (
    DIMENSIONS,
    DYNAMICS,
    MAX_SPEED,
    RATE,
    TIMEOUT,
    read_dynamics,
)
from formation_ctrl.ros.nodes.bridge_topics import BridgeTopics
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.ros.pose_input import PoseInput
from formation_ctrl.ros.stacks import VEHICLE_SPECS, make_stack, read_interface
from formation_ctrl.vector import Array, entry

_SPECS = (
    Spec("team", str, (), "every agent's name; the first one's origin is the GPS datum"),
    Spec("neighbors", str, (), "the agent's planned out-neighbours"),
    # Parameters, because a remapping would also move a vehicle's topic of the same name.
    Spec("input_topic", str, names.COMMAND, "where the agent's or its guard's commands come"),
    Spec("odom_topic", str, names.SPARE_ODOMETRY, "where to report the pose in the common frame"),
    *VEHICLE_SPECS,
    Spec("compass", bool, False, "give the agent the common frame's axes, not its heading"),
    Spec("measures", bool, True, "give the agent its neighbours; false with an on-board sensor"),
    Spec("guarded", bool, False, "a guard sits between the agent and this node"),
    Spec("reach", float, 0.0, "m within which the guard is told of vehicles; 0: never", least=0),
    Spec("reaction_time", float, 0.6, "s of lag, delay and sampling", positive=True),
    Spec("tolerance", float, TOLERANCE, "m of error in a pose that are no fault", positive=True),
    DYNAMICS,
    DIMENSIONS,
    RATE,
    MAX_SPEED,
    TIMEOUT,
)
_ITSELF = np.array([True])


class BridgeNode(TeamNode):
    """Steps one `Bridge` between the agent's topics and the vehicle's stack."""

    def __init__(self, **options: Any) -> None:
        super().__init__("bridge", _SPECS, **options)
        values, team = self.values, self.values["team"]
        if self.agent not in team or not set(values["neighbors"]) <= set(team) - {self.agent}:
            raise InputError(
                f"parameter team: must list {self.agent!r} and, besides, its neighbors"
            )
        self._interface = interface = read_interface(values)
        settings = BridgeSettings(
            timeout=values["timeout"],
            max_speed=values["max_speed"],
            reaction_time=values["reaction_time"],
            planar=values["dimensions"] == 2,
            needs_attitude=interface.command_frame != "world",
            tolerance=values["tolerance"],
            guarded=values["guarded"],
        )
        peers = Peers(len(team), settings.timeout, settings.reaction_time)
        row, compass = np.array([team.index(self.agent)]), np.array([values["compass"]])
        dynamics = read_dynamics(values) or Dynamics(settings.reaction_time)
        self._bridge = Bridge(settings, peers, row, compass, self.now(), dynamics)
        self._bridge.origins[0] = np.nan
        self._stack = make_stack(self, interface)
        self._poses = PoseInput(self, interface, self._stack, self._on_pose, team)
        self._topics = BridgeTopics(self, self._bridge, peers)

        self._commanded_at = -inf
        self._fault = self._advice = ""  # as last reported
        self.add_subscription(TwistStamped, values["input_topic"], self._on_command)
        if values["guarded"]:  # a guard goes on sending zeros when its agent has died
            self.add_subscription(TwistStamped, names.NOMINAL_COMMAND, self._hear_agent)
        self.add_subscription(TwistStamped, names.ORDER, self._on_order)
        self.create_service(SetBool, names.BRIDGE_ENGAGE, self._on_engage)
        self.add_timer(1 / values["rate"], self._on_timer)
        self.start_reporting()

    def stop(self) -> None:
        """Hand the vehicle back."""
        if fault := self._release():
            self.get_logger().error(fault)
        self._stack.close()

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        """Whether the vehicle is engaged, and what is wrong with it."""
        bridge, now = self._bridge, self.now()
        engaged, fault = bool(bridge.engaged[0]), bridge.health.faults[0]
        details = {"fault": fault, "engaged": str(engaged).lower()}
        state = "engaged" if engaged else "released"
        if fault:
            cure = "It is told to stop. Land it, or mend it and run engage again"
            text = f"{self.agent} has failed: {fault}. {cure}" if engaged else f"{state}; {fault}"
            return ERROR if engaged else WARN, text, details
        hindrance = self._hindrance(now)
        if not hindrance and not bridge.agent.is_fresh(now):
            hindrance = "its agent is silent"
        if not hindrance and engaged and self._topics.is_cut_off(now):
            hindrance = "it hears too few of the other bridges, so it waits; check the network"
        if hindrance:
            return ERROR if engaged else WARN, f"{state}; {hindrance}", details
        if advice := bridge.health.shortfall.advice[0]:
            return WARN, f"{state}; {SLOWER}: {advice}", details
        return OK, state, details

    def _hindrance(self, now: float) -> str:
        """Why the vehicle cannot be commanded, or ""."""
        bridge, interface = self._bridge, self._interface
        if bridge.is_ready(now)[0]:
            return ""
        if not bridge.poses.is_fresh(now):
            return f"nothing fresh on {interface.pose_topic}"
        if self._poses.origin is None:
            return f"no fix on {interface.gps_topic}, or no datum from {self.values['team'][0]}"
        return f"no orientation on {interface.pose_topic}, which the command's frame needs"

    def _on_pose(self, stamp: float, position: Array, attitude: Array | None) -> None:
        bridge, now = self._bridge, self.now()
        bridge.origins[0] = np.nan if self._poses.origin is None else self._poses.origin
        bridge.hear_stack(0, self._stack.objection(), self._stack.resets, now)
        if attitude is not None:
            self._topics.share_attitude(attitude)
        bridge.receive_pose(
            position[None], None if attitude is None else attitude[None], stamp, now
        )

    def _on_command(self, message: TwistStamped) -> None:
        bridge, now = self._bridge, self.now()
        bridge.receive_command(read_command(message), now)
        self._commanded_at = now
        if not self.values["guarded"]:
            self._hear_agent(message)
        # Only the operator may take a vehicle whose stack says that a pilot has it.
        if bridge.wants_control(now)[0] and (fault := self._stack.objection() or self._engage()):
            self.get_logger().warning(f"cannot engage: {fault}", throttle_duration_sec=5.0)
        if bridge.engaged[0]:
            self._send()

    def _on_order(self, message: TwistStamped) -> None:
        self._bridge.receive_order(read_command(message).velocity, self.now())

    def _hear_agent(self, _: TwistStamped) -> None:
        self._bridge.agent.accept(0.0, self.now())

    def _on_engage(self, request: Any, response: Any) -> Any:
        response.message = self._engage() if request.data else self._release()
        response.success = not response.message
        return response

    def _engage(self) -> str:
        bridge = self._bridge
        if bridge.engaged[0] and not bridge.health.failed[0]:
            bridge.engage(_ITSELF, self.now())  # the operator vouches for the team as it is
            return ""
        if fault := self._hindrance(self.now()) or self._stack.take():
            return fault
        bridge.engage(_ITSELF, self.now())
        self._poses.origin_frozen = True
        self.report()
        return ""

    def _release(self) -> str:
        was_engaged = self._bridge.engaged[0]
        self._bridge.release(_ITSELF, self.now())
        self._poses.origin_frozen = False
        if not was_engaged:
            return ""
        self.report()
        return self._stack.give_back()

    def _on_timer(self) -> None:
        bridge, now = self._bridge, self.now()
        bridge.hear_stack(0, self._stack.objection(), self._stack.resets, now)
        self._topics.publish(now)
        if not bridge.engaged[0]:
            self._stack.idle()
        elif abs(now - self._commanded_at) >= 1.5 / self.values["rate"]:
            self._send()
        if bridge.health.faults[0] != self._fault:
            self._fault = bridge.health.faults[0]
            self.report()
        if (advice := bridge.health.shortfall.advice[0]) != self._advice:
            self._advice = advice
            self.get_logger().warning(f"{self.agent} is {SLOWER}: {advice}")

    def _send(self) -> None:
        command, frame = self._bridge.step(self.now()), self._interface.command_frame
        axes = self._poses.axes if frame == "world" else self._bridge.attitudes[0]
        axes = heading_frame(axes) if frame == "heading" else axes
        self._stack.send(command.velocity.array()[0] @ axes, entry(command.yaw_rate, 0))
