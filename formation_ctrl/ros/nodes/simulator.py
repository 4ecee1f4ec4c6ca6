"""The simulator node: moves the vehicles, and publishes what each agent would measure."""

import time
from collections import deque
from collections.abc import Mapping
from functools import partial
from math import inf
from threading import Thread
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from sensor_msgs.msg import MultiDOFJointState

from formation_ctrl.errors import InputError
from formation_ctrl.planning.plan import edges_of
from formation_ctrl.ros import names
from formation_ctrl.ros.client.switch import switch_to
from formation_ctrl.ros.messages import odometry, read_command, sightings
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.sensor_publishers import (
    DISCOVERY_PERIOD,
    NeighborPublishers,
    is_member,
    nearby_message,
)
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.ros.remote import Remote, TeamError
from formation_ctrl.scenario.loader import load_scenario
from formation_ctrl.scenario.model import NextShape
from formation_ctrl.sim.setup import set_up
from formation_ctrl.sim.world import World

_SPECS = (Spec("scenario", str, "octahedron", "the scenario file, or an example's name"),)
_START_WAIT = 4.0  # s without a newcomer, after which the flight starts without the rest
_MEMBERS_PERIOD = 0.09  # s at least; enough for people, and cheap for a large team
_LONGEST_STEP = 2.0  # periods; beyond that, simulated time gives way to real time
_SLOW = 0.9  # of real time, or of the rate


class SimulatorNode(TeamNode):
    """Has no timer for its steps: the process calls `tick` after reading all waiting commands."""

    def __init__(self, **options: Any) -> None:
        super().__init__("simulator", _SPECS, **{"namespace": names.TEAM_NAMESPACE, **options})
        self._scenario = scenario = load_scenario(self.values["scenario"])
        setup, team = set_up(scenario), scenario.names
        self.period = 1 / scenario.settings.rate
        self._world = World(scenario, setup)
        self._index = {name: agent for agent, name in enumerate(team)}
        self._events = deque(scenario.simulation.events)
        self._switching: Thread | None = None

        self._commands = np.zeros((len(team), 3))
        self._commanded_at = np.full(len(team), -inf)
        self._agent_heard_at = np.full(len(team), -inf)
        for agent, name in enumerate(team):
            self.add_subscription(
                TwistStamped, f"/{name}/{names.COMMAND}", partial(self._on_command, agent)
            )
            if scenario.safety.guarded:  # a guard goes on sending zeros when its agent has died
                self.add_subscription(
                    TwistStamped,
                    f"/{name}/{names.NOMINAL_COMMAND}",
                    partial(self._on_nominal, agent),
                )
        planned = [(team[a], team[b]) for a, b in edges_of(setup.plan.neighbors)]
        self._neighbor_publishers = NeighborPublishers(self, team, team, planned)
        self._odometry = [
            self.add_publisher(Odometry, f"/{name}/{names.ODOMETRY}") for name in team
        ]
        scanning = team if scenario.safety.separation > 0 else ()
        self._scans = [
            self.add_publisher(PoseArray, f"/{name}/{names.NEARBY}") for name in scanning
        ]
        self._members = self.add_publisher(MultiDOFJointState, names.MEMBERS)

        self._started = False
        self._arrivals = 0
        self._last_tick = self._last_arrival = self._window_start = time.monotonic()
        self._last_discovery = self._last_members = -inf
        self._window_ticks, self._window_time = 0, 0.0
        self._lag_warning = ""
        self.start_reporting()

    def tick(self) -> None:
        now = time.monotonic()
        dt, self._last_tick = min(now - self._last_tick, _LONGEST_STEP * self.period), now
        if self._started:
            commanded = now - self._commanded_at <= self._scenario.settings.timeout
            self._world.advance(self._commands * commanded[:, None], dt)
        elif not self._may_start(now):
            return
        self._apply_due_events()
        self._publish(now)
        if now - self._last_discovery >= DISCOVERY_PERIOD:
            self._last_discovery = now
            self._neighbor_publishers.discover()
        self._check_pace(now)

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        if not self._started:
            return WARN, "waiting for the agents", {}
        if self.count_publishers(f"/{self._scenario.names[0]}/{names.ODOMETRY}") > 1:
            return ERROR, "a second simulator is running; give other hosts --agents-only", {}
        if self._lag_warning:
            return WARN, self._lag_warning, {}
        return OK, "in real time", {}

    def _on_command(self, agent: int, message: TwistStamped) -> None:
        velocity = read_command(message)
        self._commands[agent] = (velocity.x, velocity.y, velocity.z) if velocity else 0.0
        self._commanded_at[agent] = time.monotonic()
        if not self._scenario.safety.guarded:
            self._agent_heard_at[agent] = self._commanded_at[agent]

    def _on_nominal(self, agent: int, _: TwistStamped) -> None:
        self._agent_heard_at[agent] = time.monotonic()

    def _may_start(self, now: float) -> bool:
        """Start when every agent and the monitor are up, so that all see the same t = 0."""
        arrivals = int(np.isfinite(self._agent_heard_at + self._commanded_at).sum())
        arrivals += self._members.get_subscription_count() > 0
        if arrivals > self._arrivals:
            self._arrivals, self._last_arrival = arrivals, now
        self._started = arrivals > len(self._index) or now - self._last_arrival > _START_WAIT
        silent = np.array(self._scenario.names)[self._agent_heard_at == -inf]
        if self._started and len(silent):
            self.get_logger().warning(f"starting without a word from {', '.join(silent)}")
        self._window_start = now
        return self._started

    def _apply_due_events(self) -> None:
        while self._events and self._events[0].at <= self._world.time:
            if self._events[0].switch and self._switching and self._switching.is_alive():
                return
            event = self._events.popleft()
            self._world.present[list(event.lose)] = False
            self._world.present[list(event.rejoin)] = True
            if event.switch:
                self._switching = Thread(target=self._switch, args=[event.switch], daemon=True)
                self._switching.start()

    def _switch(self, target: NextShape) -> None:
        gone = np.array(self._scenario.names)[~self._members_at(time.monotonic())]
        notes: list[str] = []
        try:
            with Remote() as remote:
                switch_to(remote, target, set(gone.tolist()), notes)
        except (InputError, TeamError) as error:
            self.get_logger().error(f"switch to {target.source}: {error}")
        else:
            self.get_logger().info("; ".join([f"switched to {target.source}", *notes]))

    def _members_at(self, now: float) -> Any:
        silence = now - self._agent_heard_at
        return self._world.present & is_member(silence, self._scenario.settings.timeout)

    def _publish(self, now: float) -> None:
        world, team, alive = self._world, self._scenario.names, self._members_at(now)
        time_now = self.get_clock().now()
        delay = Duration(
            nanoseconds=int(min(self._scenario.simulation.delay * 1e9, time_now.nanoseconds))
        )
        stamp, sensed = time_now.to_msg(), (time_now - delay).to_msg()

        edges = self._neighbor_publishers.edges
        observers, targets = np.array([(self._index[a], self._index[b]) for a, b in edges]).T
        values, arrives = world.measure(observers, targets)
        for edge, value, sent in zip(edges, values.tolist(), arrives & alive[targets], strict=True):
            if sent:
                self._neighbor_publishers.publish(edge, sensed, value)
        if self._scans:
            nearby, arrives = world.scan(self._scenario.limits.reach)
            for agent in np.flatnonzero(arrives).tolist():
                self._scans[agent].publish(nearby_message(sensed, team[agent], nearby[agent]))
        for agent, publisher in enumerate(self._odometry):
            if publisher.get_subscription_count() and world.present[agent]:
                velocity = world.vehicles.velocities[agent] @ world.frames[agent]
                pose = world.positions[agent], world.attitudes[agent]
                publisher.publish(odometry(stamp, team[agent], *pose, velocity))
        if now - self._last_members >= _MEMBERS_PERIOD:
            self._last_members = now
            members = np.flatnonzero(alive)
            listed = [team[agent] for agent in members]
            self._members.publish(sightings(stamp, listed, world.positions[members]))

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
