"""The simulator node: moves the vehicles, and publishes what each agent would measure."""

import time
from collections import deque
from collections.abc import Mapping
from functools import partial
from math import inf
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from std_srvs.srv import SetBool

from formation_ctrl.control.bridge import is_member
from formation_ctrl.control.command import Command
from formation_ctrl.control.command_log import CommandTap
from formation_ctrl.control.flight_states import Flight, phase_of
from formation_ctrl.errors import InputError
from formation_ctrl.estimation.shortfall import SLOWER
from formation_ctrl.ros import names
from formation_ctrl.ros.command_table import CommandTable
from formation_ctrl.ros.messages import read_command, read_vector
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.scripted_switch import ScriptedSwitch
from formation_ctrl.ros.nodes.simulator_topics import SimulatorTopics
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.scenario.loader import load_scenario
from formation_ctrl.sim.bridges import BridgedSensing
from formation_ctrl.sim.commands import last_entries
from formation_ctrl.sim.faults import FaultLog
from formation_ctrl.sim.parts import Parts, make_world
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import ZERO, Array, Vec

_SPECS = (
    Spec("scenario", str, "octahedron", "the scenario file, or an example's name"),
    Spec("request", str, (), "set by a mission: take_off or land, and the vehicles", live=True),
    Spec("take_off_height", float, 1.0, "m, for that request", positive=True, live=True),
)
_START_WAIT = 4.0  # s without a newcomer, after which the flight starts without the rest
_LONGEST_STEP = 2.0  # periods; beyond that, simulated time gives way to real time
_SLOW = 0.9  # of real time, or of the rate


class SimulatorNode(TeamNode):
    """Has no timer for its steps: the process calls `tick` after reading all waiting commands."""

    def __init__(self, **options: Any) -> None:
        super().__init__("simulator", _SPECS, **{"namespace": names.TEAM_NAMESPACE, **options})
        self._scenario = scenario = load_scenario(self.values["scenario"])
        setup, team = set_up(scenario), scenario.names
        self.period = 1 / scenario.settings.rate
        self._world, self._sensing = make_world(scenario, [setup], Parts())
        self._topics = SimulatorTopics(self, scenario, setup.plan, self._world, self._sensing)
        self._faults = FaultLog(self._sensing)
        self._events = deque(scenario.simulation.events)
        self._switch: ScriptedSwitch | None = None

        self._tap, self._yaw_rates = (
            CommandTap(len(team), scenario.safety.guarded),
            np.zeros(len(team)),
        )
        self._table = CommandTable(self, team)
        self._commanded_at = np.full(len(team), -inf)
        self._agent_heard_at = np.full(len(team), -inf)
        for agent, name in enumerate(team):
            if scenario.safety.guarded:  # a guard goes on sending zeros when its agent has died
                hear_agent = partial(self._hear_agent, agent)
                self.add_subscription(TwistStamped, f"/{name}/{names.NOMINAL_COMMAND}", hear_agent)
            on_command = partial(self._on_command, agent)
            self.add_subscription(TwistStamped, f"/{name}/{names.COMMAND}", on_command)
        if isinstance(self._sensing, BridgedSensing):
            self.create_service(SetBool, names.SIMULATOR_ENGAGE, self._on_engage)

        self._orders: list[Any] = []  # subscriptions, once a mission has spoken
        self._states: list[Flight] = []
        self._advised: set[str] = set()
        self._started = False
        self._arrivals = 0
        self._last_tick = self._last_arrival = self._window_start = time.monotonic()
        self._window_ticks, self._window_time = 0, 0.0
        self._lag_warning = ""
        self.start_reporting()

    def tick(self) -> None:
        """Fly for the time since the last tick, and publish."""
        now, before = time.monotonic(), self._last_tick
        self._last_tick = now
        if self._started:
            command = Command(Vec.of(self._tap.passed), self._tap.go, self._yaw_rates)
            fresh = now - self._commanded_at <= self._scenario.settings.timeout
            dt = min(max(now - before, 1e-6), _LONGEST_STEP * self.period)
            self._sensing.actuate(command, fresh, dt)
            self._table.publish(partial(last_entries, self._tap, self._world, self._sensing))
        elif not self._may_start(now):
            return
        self._sensing.update(self._agent_heard_at > before)
        self._topics.publish(now, self._alive(now), self._faults.failed)
        self._apply_due_events()
        if changes := self._faults.changes():
            for row, text in changes:
                name = self._scenario.names[row]
                self.get_logger().warning(
                    f"{name} has failed: {text}" if text else f"{name} is back"
                )
            self.report()
        self._tell_news()
        self._check_pace(now)

    def reconfigure(self, values: Mapping[str, Any]) -> None:
        """Take a mission's request. Services for each vehicle would slow a large team's start."""
        team, (request, *vehicles) = self._scenario.names, values["request"] or [""]
        self._orders = self._orders or [
            self.add_subscription(
                TwistStamped, f"/{name}/{names.ORDER}", partial(self._on_order, at)
            )
            for at, name in enumerate(team)
        ]
        if request in ("take_off", "land"):
            if not self._started:
                raise InputError("the simulation has not started")
            which = np.isin(team, vehicles)
            if request == "land":
                self._sensing.land(which)
            else:
                self._sensing.take_off(which, values["take_off_height"])

    def stop(self) -> None:
        """End a switch that is under way: a thread that outlives ROS aborts the process."""
        if self._switch:
            self._switch.cancel()

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        """Whether it flies, alone and in real time."""
        if not self._started:
            return WARN, "waiting for the agents", {}
        if self.count_publishers(f"/{self._scenario.names[0]}/{names.ODOMETRY}") > 1:
            return ERROR, "a second simulator is running; give other hosts --agents-only", {}
        details = {
            "flights": " ".join(map(phase_of, self._states)),
            "states": " ".join(state.name.lower() for state in self._states),
        }
        if self._lag_warning:
            return WARN, self._lag_warning, details
        return OK, "in real time", details

    def vehicle_faults(self) -> Mapping[str, str]:
        """See `TeamNode.vehicle_faults`."""
        return {self._scenario.names[row]: text for row, text in self._faults.texts.items()}

    def _on_command(self, agent: int, message: TwistStamped) -> None:
        velocity, self._tap.go[agent], self._yaw_rates[agent] = read_command(message)
        self._tap.passed[agent] = velocity.x, velocity.y, velocity.z
        self._commanded_at[agent] = time.monotonic()
        if not self._scenario.safety.guarded:
            self._hear_agent(agent, message)

    def _on_order(self, agent: int, message: TwistStamped) -> None:
        if (velocity := read_vector(message.twist.linear)) is not None:
            self._tap.orders[agent] = velocity.array()
            own = np.arange(self._world.size) == agent
            self._sensing.flight.receive_order(velocity, self._world.now, own)

    def _tell_news(self) -> None:
        for name, advice in zip(self._scenario.names, self._sensing.advice, strict=True):
            if advice and name not in self._advised:
                self._advised.add(name)
                self.get_logger().warning(f"{name} is {SLOWER}: {advice}")
        if (states := list(map(Flight, self._sensing.flight.state.tolist()))) != self._states:
            self._states = states
            self.report()

    def _hear_agent(self, agent: int, message: TwistStamped) -> None:
        velocity = read_vector(message.twist.linear) or ZERO
        self._tap.nominal[agent] = velocity.x, velocity.y, velocity.z
        self._agent_heard_at[agent] = time.monotonic()

    def _on_engage(self, request: Any, response: Any) -> Any:
        assert isinstance(self._sensing, BridgedSensing)
        self._faults.engage(self._sensing.failed & request.data)
        aloft = self._world.present & ~self._sensing.flight.is_in(Flight.GROUND)
        self._sensing.bridge.engage(aloft & request.data, self._world.now)
        response.success = True
        return response

    def _may_start(self, now: float) -> bool:
        """Start when every agent and the monitor are up, so that all see the same t = 0."""
        arrivals = int(np.isfinite(self._agent_heard_at + self._commanded_at).sum())
        arrivals += self._topics.members.get_subscription_count() > 0
        if arrivals > self._arrivals:
            self._arrivals, self._last_arrival = arrivals, now
        self._started = arrivals > self._world.size or now - self._last_arrival > _START_WAIT
        silent = np.array(self._scenario.names)[self._agent_heard_at == -inf]
        if self._started and len(silent):
            self.get_logger().warning(f"starting without a word from {', '.join(silent)}")
        self._window_start = now
        return self._started

    def _apply_due_events(self) -> None:
        while self._events and self._events[0].at <= self._world.time:
            if self._events[0].switch and self._switch and self._switch.is_alive():
                return
            event = self._events.popleft()
            rows = np.array(event.agents, dtype=int)
            self._sensing.apply(event, rows)
            self._faults.apply(event, rows)
            if event.switch:
                out = ~self._alive(time.monotonic()) | self._faults.failed
                without = np.array(self._scenario.names)[out].tolist()
                self._switch = ScriptedSwitch(event.switch, set(without), self)

    def _alive(self, now: float) -> Array:
        silence = now - self._agent_heard_at
        return self._world.present & is_member(silence, self._scenario.settings.timeout)

    def _check_pace(self, now: float) -> None:
        self._window_ticks += 1
        elapsed = now - self._window_start
        if elapsed < max(2.0, 20 * self.period):
            return
        speed = (self._world.time - self._window_time) / elapsed
        rate = self._window_ticks / elapsed
        self._window_start, self._window_ticks, self._window_time = now, 0, self._world.time
        self._lag_warning = ""
        if min(speed, rate * self.period) < _SLOW:
            self._lag_warning = (
                f"falling behind real time: {speed:.0%} of its speed, at {rate:.1f} of "
                f"{1 / self.period:g} Hz; lower control.rate, or use --processes"
            )
            self.get_logger().warning(self._lag_warning, throttle_duration_sec=10.0)
