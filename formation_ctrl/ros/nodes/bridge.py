"""The bridge node: joins one agent to one outside vehicle."""

from collections.abc import Mapping
from functools import partial
from math import inf
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool, Trigger

from formation_ctrl.control.bridge import TOLERANCE, Bridge, BridgeSettings
from formation_ctrl.control.command_log import CommandTap
from formation_ctrl.control.flight_machine import knows_ground
from formation_ctrl.control.flight_states import ALOFT, DESCENDING, Flight
from formation_ctrl.dynamics import Dynamics
from formation_ctrl.errors import InputError
from formation_ctrl.estimation.frames import heading_frame
from formation_ctrl.estimation.origins import LOST
from formation_ctrl.estimation.peers import Peers
from formation_ctrl.estimation.shortfall import SLOWER
from formation_ctrl.ros import names
from formation_ctrl.ros.command_table import CommandTable
from formation_ctrl.ros.messages import read_command
from formation_ctrl.ros.node import CLOCK_SILENCE, ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import (
    DIMENSIONS,
    DYNAMICS,
    MAX_SPEED,
    RATE,
    TIMEOUT,
    read_dynamics,
)
from formation_ctrl.ros.nodes.bridge_topics import BridgeTopics
from formation_ctrl.ros.nodes.stack_driver import StackDriver
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.ros.pose_input import PoseInput, assumed_ground
from formation_ctrl.ros.senders import other_senders
from formation_ctrl.ros.stacks import VEHICLE_SPECS, make_stack, read_interface
from formation_ctrl.ros.stacks.base import STILL
from formation_ctrl.vector import Array, Vec, entry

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
    Spec("floor", float, -inf, "m; with use_gps, kept over its own ground too", unbounded=True),
    Spec("battery", float, 0.25, "the share left at which its battery is low", least=0),
    Spec("terrain", float, 0.0, "m by which it may land higher than it took off", least=0),
    Spec("take_off_height", float, 1.0, "m above where it stands", positive=True, live=True),
    Spec("without", str, (), "vehicles that nobody follows, until the next release", live=True),
    DYNAMICS,
    DIMENSIONS,
    RATE,
    MAX_SPEED,
    TIMEOUT,
)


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
            terrain=values["terrain"],
            origins="own" if interface.use_gps else interface.origin_kind,
        )
        peers = Peers(len(team), settings.timeout, settings.reaction_time)
        row, compass = np.array([team.index(self.agent)]), np.array([values["compass"]])
        dynamics = read_dynamics(values) or Dynamics(settings.reaction_time)
        self._bridge = Bridge(settings, peers, row, compass, self.now(), dynamics)
        origins, flight = self._bridge.origins, self._bridge.flight
        origins.give(0, np.where(interface.use_gps, np.nan, interface.origin[:3]))
        self._stack = make_stack(self, interface)
        self._poses = PoseInput(
            self, interface, self._stack, self._on_pose, team, partial(origins.measure, 0)
        )
        self._topics = BridgeTopics(self, self._bridge, peers)
        flight.ground[0] = assumed_ground(self._stack)
        flight.knows_ground[0] = knows_ground(values["floor"], settings.planar)
        self._driver = StackDriver(self._bridge, self._stack, self._hindrance)

        self._commanded_at, self._timed_at, self._clock_was = -inf, self.now(), -inf
        self._advice, self._details = "", self._read_details()  # as last reported
        self._tap, self._table = CommandTap(1, settings.guarded), CommandTable(self, [self.agent])
        self._tap.is_ours[0] = False
        if values["guarded"]:  # a guard goes on sending zeros when its agent has died
            self.add_subscription(TwistStamped, names.NOMINAL_COMMAND, self._hear_agent)
        self.add_subscription(TwistStamped, values["input_topic"], self._on_command)
        self.add_subscription(TwistStamped, names.ORDER, self._on_order)
        self.create_service(SetBool, names.BRIDGE_ENGAGE, self._on_engage)
        self.create_service(Trigger, names.BRIDGE_TAKE_OFF, self._on_take_off)
        self.create_service(Trigger, names.BRIDGE_LAND, self._on_land)
        self.add_timer(1 / values["rate"], self._on_timer)
        if self.simulated_time:
            self.create_timer(CLOCK_SILENCE, self._check_clock, clock=self._steady)
        self.start_reporting()

    def stop(self) -> None:
        """Hand the vehicle back."""
        if fault := self._release():
            self.get_logger().error(fault)
        self._stack.close()

    def reconfigure(self, values: Mapping[str, Any]) -> None:
        """The operator says who flies, and so vouches for the team as it is, and as it stands."""
        if unknown := set(values["without"]) - set(values["team"]):
            raise InputError(f"parameter without: {', '.join(sorted(unknown))} is not in the team")
        self._topics.write_off(self.now())
        self._bridge.health.clear(self._bridge.flight.is_in(Flight.GROUND), self.now())

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        """Whether the vehicle is engaged, and what is wrong with it."""
        bridge, now = self._bridge, self.now()
        engaged, fault = bool(bridge.engaged[0]), bridge.health.faults[0]
        # Apart from the rest, since a drifting origin is no news.
        details = self._read_details() | {"origin": " ".join(map(str, bridge.origins.places[0]))}
        state = "engaged" if engaged else "released"
        if fault:
            if senders := other_senders(self, self._stack.interface.command_topic):
                fault += f". Its command topic is also published by {', '.join(senders)}"
            cure = "It is told to stop. Run formation-ctrl land, or mend it and run engage again"
            cure = "It is being brought down" if self._driver.state in DESCENDING else cure
            text = f"{self.agent} has failed: {fault}. {cure}" if engaged else f"{state}; {fault}"
            return ERROR if engaged else WARN, text, details
        hindrance = details["doubt"] or self._hindrance()
        if not hindrance and not bridge.agent.is_fresh(now):
            hindrance = "its agent is silent"
        if not hindrance and engaged and self._topics.is_cut_off(now):
            hindrance = "it hears too few of the other bridges, so it waits; check the network"
        if hindrance:
            return ERROR if engaged else WARN, f"{state}; {hindrance}", details
        if advice := bridge.health.shortfall.advice[0]:
            return WARN, f"{state}; {SLOWER}: {advice}", details
        return OK, state, details

    def _read_details(self) -> dict[str, str]:
        battery = self._stack.battery_state()
        return {
            "fault": self._bridge.health.faults[0],
            "engaged": str(bool(self._bridge.engaged[0])).lower(),
            "flight": self._driver.phase,
            "state": self._driver.state.name.lower(),
            "doubt": self._bridge.doubts()[0],
            "battery": "" if battery.share is None else f"{battery.share:.2f}",
            "battery_low": str(bool(self._bridge.batteries.low[0])).lower(),
        }

    def _hindrance(self) -> str:
        """Why the vehicle cannot be commanded, or ""."""
        bridge, interface, now = self._bridge, self._interface, self.now()
        if bridge.is_ready(now)[0]:
            return ""
        if not bridge.poses.is_fresh(now):
            cure = self._stack.clock_cure
            return f"nothing fresh on {interface.pose_topic}" + (cure and f"; {cure}")
        if bridge.origins.lost[0] and not interface.use_gps:
            return LOST
        if np.isnan(bridge.origins.places[0, 0]):
            return f"no fix on {interface.gps_topic}, or no datum from {self.values['team'][0]}"
        return f"no orientation on {interface.pose_topic}, which the command's frame needs"

    def _on_pose(self, stamp: float, position: Array, attitude: Array | None) -> None:
        bridge, now = self._bridge, self.now()
        bridge.hear_stack(0, self._stack.objection(), self._stack.resets, now)
        if attitude is not None:
            self._topics.share_attitude(attitude)
        attitudes = None if attitude is None else attitude[None]
        bridge.receive_pose(position[None], attitudes, stamp, now)
        if bridge.origins.anew[0]:
            self._poses.restart()

    def _on_command(self, message: TwistStamped) -> None:
        bridge, now = self._bridge, self.now()
        command = read_command(message)
        self._tap.passed[0], self._tap.go[0] = command.velocity.array(), command.go
        if self._interface.use_gps and self._driver.state not in DESCENDING:
            # The guard's floor is level, and this vehicle's ground may be above the datum's.
            height, (x, y, z) = bridge.health.position[0, 2], command.velocity.array().tolist()
            below = bridge.flight.ground[0] + self.values["floor"] - height
            least = min(float(below) / (4 * self.values["reaction_time"]), 0.0)
            command = command._replace(velocity=Vec(x, y, max(z, least)))
        bridge.receive_command(command, now)
        self._commanded_at = now
        if not self.values["guarded"]:
            self._hear_agent(message)
        if bridge.wants_control(now)[0] and (fault := self._driver.engage_unasked()):
            self.get_logger().warning(f"cannot engage: {fault}", throttle_duration_sec=5.0)
        if bridge.engaged[0]:
            self._send()

    def _on_order(self, message: TwistStamped) -> None:
        velocity = read_command(message).velocity
        self._tap.orders[0] = velocity.array()
        self._bridge.receive_order(velocity, self.now())

    def _hear_agent(self, message: TwistStamped) -> None:
        self._tap.nominal[0] = read_command(message).velocity.array()
        self._bridge.agent.accept(0.0, self.now())

    def _on_engage(self, request: Any, response: Any) -> Any:
        return self._answer(response, self._driver.engage() if request.data else self._release())

    def _on_take_off(self, _: Any, response: Any) -> Any:
        height, least = self.values["take_off_height"], self.values["battery"]
        return self._answer(response, self._driver.take_off(height, least))

    def _on_land(self, _: Any, response: Any) -> Any:
        return self._answer(response, self._driver.land())

    def _answer(self, response: Any, fault: str) -> Any:
        self._note_changes()
        response.success, response.message = not fault, fault
        return response

    def _release(self) -> str:
        if self.values["without"]:
            self.set_parameters([Parameter("without", Parameter.Type.STRING_ARRAY, [])])
        return self._driver.release()

    def _note_changes(self) -> None:
        self._poses.origin_frozen = self._driver.state in ALOFT
        if (details := self._read_details()) != self._details:
            self._details = details
            self.report()

    def _on_timer(self) -> None:
        bridge, now = self._bridge, self.now()
        bridge.hear_stack(0, self._stack.objection(), self._stack.resets, now)
        self._topics.publish(now)
        if not bridge.engaged[0]:
            self._note_sent(np.zeros((1, 3)))
        elif abs(now - self._commanded_at) >= 1.5 / self.values["rate"]:
            self._send()
        self._driver.advance()
        self._watch_battery(now)
        self._note_changes()
        if (advice := bridge.health.shortfall.advice[0]) != self._advice:
            self._advice = advice
            self.get_logger().warning(f"{self.agent} is {SLOWER}: {advice}")

    def _check_clock(self) -> None:
        """If only the relay of /clock has died, the vehicle would fly on with its last command."""
        if self.now() == self._clock_was and self._bridge.engaged[0]:
            self._stack.send(STILL)
        self._clock_was = self.now()

    def _watch_battery(self, now: float) -> None:
        battery, loaded = self._stack.battery_state(), ~self._bridge.flight.is_in(Flight.GROUND)
        dt, self._timed_at = min(abs(now - self._timed_at), self.values["timeout"]), now
        reads_low = battery.is_low(self.values["battery"])
        self._bridge.batteries.update(reads_low, battery.warned, loaded, dt)

    def _send(self) -> None:
        command, frame = self._bridge.step(self.now()), self._interface.command_frame
        axes = self._poses.axes if frame == "world" else self._bridge.attitudes[0]
        axes = heading_frame(axes) if frame == "heading" else axes
        self._stack.send(command.velocity.array()[0] @ axes, entry(command.yaw_rate, 0))
        self._note_sent(command.velocity.array())

    def _note_sent(self, sent: Array) -> None:
        bridge, now = self._bridge, self.now()
        self._table.publish(
            lambda: self._tap.entries(bridge.frames, sent, bridge.engaged, bridge.flight, now)
        )
