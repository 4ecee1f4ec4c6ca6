"""Each role's node gets, over DDS, what the simulator gave that role, and must command the same.

Every sequence has gaps, a clock that is set back, and a restart. The nodes run in this process, and
the test sets their clock and fires their timers, so that they step when the simulator did.
"""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PointStamped, PoseStamped, Twist, TwistStamped
from rclpy.parameter import Parameter
from rclpy.time import Time
from ros.bench import linear
from transforms3d.quaternions import mat2quat

from formation_ctrl import load_scenario
from formation_ctrl.control.agent import Agent
from formation_ctrl.control.bridge import Bridge
from formation_ctrl.control.command import Command
from formation_ctrl.control.route import RouteFollower
from formation_ctrl.estimation.peers import Peers
from formation_ctrl.ros import messages
from formation_ctrl.ros.launch.node_list import node_list
from formation_ctrl.ros.main import node_class
from formation_ctrl.ros.nodes.sensor_publishers import nearby_message
from formation_ctrl.ros.spinning import take
from formation_ctrl.safety.guard import Guard
from formation_ctrl.sim.agents import Agents
from formation_ctrl.sim.guards import Guards
from formation_ctrl.sim.loop import Loop
from formation_ctrl.sim.parts import Parts
from formation_ctrl.sim.setup import set_up
from formation_ctrl.sim.world import EPOCH
from formation_ctrl.vector import entry

POINTS = {"a": [0, 0, 2], "b": [2, 0, 2], "c": [1, 2, 2], "d": [1, 1, 4], "e": [3, 2, 3]}
GRAPH = {"b": ["a"], "c": ["a", "b"], "d": ["a", "b", "c"], "e": ["b", "c", "d"]}
TEAM = {
    "formation": {"points": POINTS, "neighbors": GRAPH},
    "control": {"rate": 19.3},  # so that no step falls on a timeout exactly
    "leader": {"waypoints": [[3, 0, 2], [3, 3, 1.6], [-4, 3, 3]], "speed": 0.6},
    "safety": {"separation": 1.7, "floor": 1.5},
    "simulation": {"vehicle": "lag", "noise": 0.01, "delay": 0.05, "start": "mirrored"},
}
GAPS, SET_BACK_AT, RESTART_AT, END = ((1.0, 1.3), (2.0, 5.5)), 7.0, 14.0, 17.0


def spoilt(stamp, now, arrived):
    """A message's stamp and whether it arrives, after the gaps and the clock's step."""
    gap = any(start <= now - EPOCH < end for start, end in GAPS)
    return stamp - 1.0 * (now - EPOCH >= SET_BACK_AT), arrived & (not gap)


def stamped(stamp):
    return Time(nanoseconds=round(stamp * 1e9)).to_msg()


def command_message(command, row):
    message = TwistStamped()
    messages.write_command(message, "x", Command(*(entry(part, row) for part in command)))
    return message


class Twin:
    """One vehicle's node of one kind, as the launch file would configure it."""

    def __init__(self, bench, monkeypatch, kind, name, output, scenario=TEAM):
        self.bench, self.monkeypatch, self.kind, self.name = bench, monkeypatch, kind, name
        self.scenario, self.row = load_scenario(scenario), list(POINTS).index(name)
        self.setup = set_up(self.scenario)
        self.output = bench.probe.create_subscription(*output, lambda _: None, 100)
        self.publishers, self.node, self.pairs = {}, None, []

    def start(self, now):
        if self.node:
            self.node.destroy_node()
        specs = node_list(self.scenario, self.setup)
        spec = next(s for s in specs if (s.kind, s.namespace) == (self.kind, f"/{self.name}"))
        values = [Parameter(k, value=v) for k, v in spec.parameters.items() if v != []]
        remaps = [word for pair in spec.remappings.items() for word in ("-r", ":=".join(pair))]
        self.now = now
        self.monkeypatch.setattr(node_class(self.kind), "now", lambda _: self.now)
        self.node = node_class(self.kind)(
            context=self.bench.context,
            namespace=spec.namespace,
            parameter_overrides=values,
            cli_args=["--ros-args", *remaps],
        )
        self.wait(lambda: self.node.count_subscribers(self.output.topic_name))

    def wait(self, condition):
        """Without the executor, which would take the messages."""
        for _ in range(2_000_000):
            if result := condition():
                return result
        pytest.fail("timed out")

    def send(self, topic, message, now):
        self.now, topic = now, topic if topic[0] == "/" else f"/{self.name}/{topic}"
        (subscription,) = (s for s in self.node.subscriptions if s.topic_name == topic)
        if topic not in self.publishers:
            self.publishers[topic] = self.bench.probe.create_publisher(type(message), topic, 1)
        self.wait(self.publishers[topic].get_subscription_count)
        self.publishers[topic].publish(message)
        subscription.callback(self.wait(lambda: take(subscription))[0])

    def expect(self, velocity):
        message = self.wait(lambda: take(self.output))[0]
        got = linear(message if hasattr(message, "twist") else TwistStamped(twist=message))
        self.pairs.append((self.now - EPOCH, got, np.ravel(velocity)))

    def tap(self, owner, method):
        """Make the decorated function stand between the simulator and a method of the role."""
        real = getattr(owner, method)
        return lambda wrapper: self.monkeypatch.setattr(
            owner, method, lambda role, *arguments: wrapper(real.__get__(role), *arguments)
        )

    def fly(self, restart, began=None):
        self.start(began or EPOCH - 1 / self.scenario.settings.rate)
        self.loop = loop = Loop(self.scenario, [self.setup], Parts())
        while loop.world.time < END:
            if loop.world.time <= RESTART_AT < loop.world.time + loop.dt:
                self.start(loop.world.now - loop.dt)
                restart(loop, loop.world.now - loop.dt)
            loop.step()
        self.node.destroy_node()
        times, got, wanted = map(np.array, zip(*self.pairs, strict=True))
        assert got == pytest.approx(wanted, abs=1e-5)
        moving = times[np.abs(got).max(axis=1) > 0.01]
        for start, end, moves in (
            *((1.0, 1.4, True), (2.7, 5.5, False), (5.6, 7.0, True)),
            *((7.7, 11.9, False), (12.2, RESTART_AT, True), (RESTART_AT, END, True)),
        ):
            assert ((moving > start) & (moving < end)).any() == moves, (start, end)


def new_agents(twin):
    def restart(loop, now):
        loop.agents = Agents(twin.scenario, [twin.setup], now, None)
        twin.unsent = []

    return restart


def test_the_agent(bench, monkeypatch):
    twin = Twin(bench, monkeypatch, "agent", "e", (TwistStamped, "/e/cmd_vel_raw"))
    twin.unsent, listened = [], set()

    @twin.tap(Agent, "receive")
    def _(receive, slot, value, stamp, now, arrived=True):
        if receive.__self__ is not twin.node._agent:
            stamp, arrived = spoilt(stamp, now, arrived)
            selector = receive.__self__.neighbors.selectors[twin.row]
            if entry(arrived, twin.row) and slot in selector.listened:
                message = PointStamped()
                message.header.stamp = stamped(stamp)
                messages.write_vector(message.point, entry(value, twin.row).array())
                topic = f"neighbors/{selector.config.known[slot]}"
                twin.unsent.append((slot in selector.chosen, topic, message))
        receive(slot, value, stamp, now, arrived)

    @twin.tap(Agent, "step")
    def _(step, now):
        if step.__self__ is twin.node._agent:
            twin.stepped_at = now
            return step(now)
        twin.now, twin.stepped_at = now, None
        for _, topic, message in sorted(twin.unsent, key=lambda unsent: unsent[0]):
            twin.send(topic, message, now)
        if twin.stepped_at is None:
            twin.node._timer.callback()
        twin.unsent, command = [], step(now)
        twin.expect(entry(command.velocity, twin.row).array())
        listened.add(len(twin.node._topics))
        return command

    twin.fly(new_agents(twin))
    assert listened == {3, 4}


def test_the_guard(bench, monkeypatch):
    twin = Twin(bench, monkeypatch, "guard", "e", (TwistStamped, "/e/cmd_vel"))
    row = twin.row

    @twin.tap(Guard, "receive_nearby")
    def _(receive, nearby, stamp, now, arrived=True):
        if len(nearby) > 1:
            stamp, arrived = spoilt(stamp, now, arrived)
            if entry(arrived, row):
                twin.send("nearby", nearby_message(stamped(stamp), "e", nearby[row]), now)
        receive(nearby, stamp, now, arrived)

    @twin.tap(Guard, "receive_odometry")
    def _(receive, positions, frames, stamp, now, arrived=True):
        if len(positions) > 1:
            state = positions[row], frames[row], np.zeros(3)
            twin.send("odom", messages.odometry(stamped(stamp), "e", *state), now)
        receive(positions, frames, stamp, now, arrived)

    @twin.tap(Guards, "step")
    def _(step, sensing, nominal, arrived, now):
        command = step(sensing, nominal, arrived, now)
        twin.send("cmd_vel_raw", command_message(nominal, row), now)
        twin.expect(entry(command.velocity, row).array())
        filtered.append((entry(command.velocity, row) - entry(nominal.velocity, row)).norm())
        return command

    def restart(loop, now):
        loop.guards = Guards(twin.scenario, loop.agents.plans, now)

    filtered = []
    twin.fly(restart)
    assert max(filtered[:19]) > 0.1


def test_the_route_follower(bench, monkeypatch):
    twin = Twin(bench, monkeypatch, "pilot", "a", (Twist, "/a/reference_vel"))

    @twin.tap(RouteFollower, "hear_leader")
    def _(hear, flying, now):
        if hear.__self__ is not twin.node._route:
            message = TwistStamped()
            message.header.frame_id = "a" if flying[0] else ""
            twin.send("cmd_vel", message, now)
        hear(flying, now)

    @twin.tap(RouteFollower, "step")
    def _(step, positions, stamp, now, arrived=True):
        if step.__self__ is twin.node._route:
            return step(positions, stamp, now)
        stamp, arrived = spoilt(stamp, now, arrived)
        velocity, sent = step(positions, stamp, now, arrived)
        if arrived[0]:
            state = positions[0], np.eye(3), np.zeros(3)
            twin.send("odom", messages.odometry(stamped(stamp), "a", *state), now)
        if sent[0]:
            twin.expect(velocity.array())
        return velocity, sent

    twin.fly(new_agents(twin))
    assert not take(twin.output)


def test_the_bridge(bench, monkeypatch):
    section = {"command_topic": "/{a}/velocity", "command_frame": "world"}
    team = {**TEAM, "vehicles": section, "safety": None}
    twin = Twin(bench, monkeypatch, "bridge", "e", (Twist, "/e/velocity"), team)
    row = twin.row

    @twin.tap(Bridge, "receive_pose")
    def _(receive, positions, attitudes, stamp, now, arrived=True):
        if len(positions) > 1:
            stamp, arrived = spoilt(stamp, now, arrived)
            if entry(arrived, row):
                message = PoseStamped()
                message.header.stamp, turn = stamped(stamp), message.pose.orientation
                messages.write_vector(message.pose.position, positions[row])
                turn.w, turn.x, turn.y, turn.z = mat2quat(attitudes[row]).tolist()
                twin.send("pose", message, now)
        receive(positions, attitudes, stamp, now, arrived)

    @twin.tap(Bridge, "receive_command")
    def _(receive, command, now, arrived=True):
        receive(command, now, arrived)
        bridge = receive.__self__
        if bridge is not twin.node._bridge:
            bridge.engage(bridge.wants_control(now) & bridge.is_ready(now), now)
            twin.send("cmd_vel", command_message(command, row), now)

    @twin.tap(Bridge, "step")
    def _(step, now):
        command = step(now)
        if len(command.go) > 1 and step.__self__.engaged[row]:
            twin.expect(entry(command.velocity, row).array())
        return command

    def restart(loop, now):
        sensing, settings = loop.sensing, twin.scenario.bridge_settings
        sensing._peers = Peers(len(POINTS), settings.timeout, settings.reaction_time)
        compasses = np.isin(sensing._rows, list(twin.setup.compasses))
        sensing.bridge = Bridge(
            settings, sensing._peers, sensing._rows, compasses, now, twin.scenario.dynamics
        )

    twin.fly(restart, began=EPOCH - 5)
