"""No sequence of times and inputs makes a role raise, or command something that is not finite."""

import numpy as np
import pytest

from formation_ctrl.control.agent import Agent
from formation_ctrl.control.bridge import Bridge, BridgeSettings
from formation_ctrl.control.command import Command
from formation_ctrl.control.route import Route, RouteFollower
from formation_ctrl.control.settings import AgentConfig, Settings
from formation_ctrl.dynamics import PRESETS, Dynamics
from formation_ctrl.estimation.peers import Peers, Report
from formation_ctrl.fit import yaw_rotation
from formation_ctrl.safety.guard import Guard
from formation_ctrl.safety.limits import Limits
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.vector import Vec

OFFSETS = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (1.0, 1.0, 1.0), (2.0, -1.0, 0.0))
MAX_SPEED = 2.0


class Chaos:
    """Mostly ordinary times and values, so that the roles get going, and now and then any."""

    def __init__(self, seed):
        self.rng, self.now = np.random.default_rng(seed), 100.0 * (seed % 2)
        self.dynamics = [Dynamics(), PRESETS["px4"]][seed // 2 % 2]

    def pick(self, usual, *odd):
        return odd[self.rng.integers(len(odd))] if self.rng.random() < 0.06 else usual

    def times(self, count=250):
        for _ in range(count):
            step = self.pick(0.05, 0.0, 0.0, 1e-12, 0.7, 6.0, 1e6, -1e-9, -3.0, -self.now)
            self.now = max(self.now + step, 0.0)
            yield self.now

    def stamp(self):
        return self.pick(self.now, 0.0, 1.0, self.now - 2, self.now + 1e9)

    def vector(self, usual=(1.0, 0.2, 0.1)):
        near = usual + self.rng.normal(0, 0.01, 3)
        sizes = 0.0, 1e-300, -1.0, 50.0, 1e7, 1e200, np.inf, np.nan
        return self.pick(near, np.array(usual), *(near * size for size in sizes))

    def command(self):
        return Command(Vec.of(self.vector()), self.pick(True, False), self.pick(0.0, 1.0, np.nan))

    def frames(self):
        return self.pick(yaw_rotation(0.3), np.eye(3) * np.nan, np.zeros((3, 3)))[None]


def assert_sound(velocity, yaw_rate=0.0):
    assert np.linalg.norm(velocity.array()) <= MAX_SPEED * (1 + 1e-6)
    assert np.isfinite(yaw_rate).all()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "settings",
    [
        Settings(moving=True, feed_forward=True, gentle_start=True),
        Settings(orientation="free", feed_forward=True, lag=0.0),
        Settings(law="paper", orientation="free"),
        Settings(view=1.5, delay=0.1),
        Settings(dimensions=2, orientation="fixed"),
    ],
    ids=["moving", "free", "paper", "camera", "ground"],
)
def test_an_agent(settings, seed):
    chaos, count = Chaos(seed), seed % 4
    names, known = tuple("abcs"), count + (count == 3)
    config = AgentConfig(
        known, names[:count], names[count:known], OFFSETS[:known], tuple(range(known)), (1.5,) * 3
    )
    agent, flew = Agent(config, settings, chaos.now, None, chaos.dynamics), False
    for now in chaos.times():
        for slot in range(known):
            if chaos.pick(True, False):
                agent.receive(slot, Vec.of(chaos.vector(OFFSETS[slot])), chaos.stamp(), now)
        agent.steer(Vec.of(chaos.vector()), now)
        if chaos.pick(False, True) or not agent.enabled:
            agent.enable(not agent.enabled)
        velocity, go, yaw_rate = agent.step(now)
        assert_sound(velocity, yaw_rate)
        flew |= go
    assert flew


@pytest.mark.parametrize("seed", range(8))
def test_a_guard(seed):
    chaos, flew = Chaos(seed), False
    limits = Limits(0.5, (-9, -9, 0), (9, 9, 9), clearance=0.2, acceleration=seed % 2, braking=3)
    pole = Obstacles(np.array([[2.0, 0, 0.3]]))
    guard = Guard(limits, 0.5, chaos.now, 1, pole, dynamics=chaos.dynamics)
    guard.buffer[0] = 0.2
    for now in chaos.times(120):
        points = np.reshape([chaos.vector(at) for at in OFFSETS[: chaos.pick(4, 0, 1)]], (1, -1, 3))
        guard.receive_nearby(points, chaos.stamp(), now)
        guard.receive_cloud("scan", points * 2, chaos.stamp(), now)
        guard.receive_odometry(chaos.vector()[None], chaos.frames(), chaos.stamp(), now)
        guard.receive_command(chaos.command(), now)
        velocity, go, yaw_rate = guard.step(now)
        assert_sound(velocity, yaw_rate)
        flew |= go[0]
    assert flew


@pytest.mark.parametrize("seed", range(8))
def test_a_bridge(seed):
    chaos, peers, own, flew = Chaos(seed), Peers(2, 0.5, 0.6), np.array([0]), False
    bridge = Bridge(
        BridgeSettings(0.5, MAX_SPEED, 0.6), peers, own, own > 0, chaos.now, chaos.dynamics
    )
    for now in chaos.times(120):
        bridge.receive_pose(
            chaos.vector()[None], chaos.pick(chaos.frames(), None), chaos.stamp(), now
        )
        bridge.receive_command(chaos.command(), now)
        chaos.pick(bridge.engage, bridge.release)(own == 0, now)
        peers.receive(own + 1, Report(*np.ones((3, 1, 3)), own == 0), now)
        velocity, go, yaw_rate = bridge.step(now)
        assert_sound(velocity, yaw_rate)
        report, _ = bridge.report(now)
        assert np.isfinite([*report[:3], bridge.neighbors(0, own + 1, now)[0]]).all()
        flew |= go[0]
    assert flew


@pytest.mark.parametrize("seed", range(8))
def test_a_route_follower(seed):
    chaos = Chaos(seed)
    waypoints = np.array([[1.0, 0.2, 0.1], [1, 0.2, 0.1], [1.2, 0.2, 0], [3, 3, 3]])
    route = RouteFollower(Route(waypoints, MAX_SPEED, limits=chaos.dynamics), 0.5)
    for now in chaos.times():
        route.hear_leader(chaos.pick(True, False), now)
        route.hear_team(np.abs(chaos.vector())[None], np.array([1.0, 0.2, 0.0]))
        assert_sound(route.step(chaos.vector()[None], chaos.stamp(), now)[0])


def test_a_restarted_simulator_stops_a_vehicle_until_it_is_engaged_again():
    everyone = np.array([True])
    bridge = Bridge(BridgeSettings(0.5, 2, 0.6), Peers(2, 0.5, 0.6), np.array([0]), everyone, 100)

    def flies(since, at):
        for now in since + 0.05 * np.arange(1, 6):
            bridge.receive_pose(np.array([at], dtype=float), None, now, now)
            bridge.receive_command(Command(Vec(0.1, 0.0, 0.0)), now)
        return bridge.step(now).go[0]

    bridge.engage(everyone, 100)
    assert flies(100, [5, 0, 1])
    assert not flies(0, [0, 0, 1])
    assert "the clock was set back" in bridge.health.faults[0]
    bridge.engage(everyone, 0.25)
    assert flies(0.25, [0, 0, 1])
