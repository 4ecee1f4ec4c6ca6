"""One agent process, fed by the test over DDS."""

import math
import signal

import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, PointStamped, Twist, TwistStamped, Vector3
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from ros.bench import is_zero, linear, near
from rosgraph_msgs.msg import Clock
from std_srvs.srv import SetBool

# It belongs 2 m from `a`. Whole numbers, as a user would write them.
FOLLOWER = {"neighbors": ["a"], "offsets": [2, 0, 0], "gains": [1, 1, 1], "motion_gain": 0}


def sighting(x, y=0.0, z=0.0):
    return PointStamped(point=Point(x=float(x), y=float(y), z=float(z)))


def commands_of(bench, agent="b"):
    return bench.listen(TwistStamped, f"/{agent}/cmd_vel", linear)


def test_it_flies_to_its_place_within_the_speed_limit(bench):
    bench.node("agent", "b", **FOLLOWER, max_speed=1)
    commands, seen = commands_of(bench), sighting(0, 2.5)
    bench.stream("/b/neighbors/a", seen)
    bench.settles(commands, near([0, 0.5, 0]))
    seen.point = Point(x=30.0, y=40.0)
    bench.settles(commands, near([0.6, 0.8, 0]))
    assert max(map(np.linalg.norm, commands)) <= 1 + 1e-9


def test_it_stops_on_stale_input_names_the_topic_and_resumes(bench):
    bench.node("agent", "b", **FOLLOWER)
    commands, status = commands_of(bench), bench.diagnostics()
    bench.settles(commands, is_zero)
    stream = bench.stream("/b/neighbors/a", sighting(3))
    bench.settles(commands, near([1, 0, 0]))
    stream.cancel()
    bench.settles(commands, is_zero)
    bench.until(lambda: "/b/neighbors/a" in status["/b/agent"].message)
    stream.reset()
    bench.settles(commands, near([1, 0, 0]))
    bench.until(lambda: status["/b/agent"].message == "flying")


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e300])
def test_input_that_is_not_finite_counts_as_silence(bench, bad):
    bench.node("agent", "b", **FOLLOWER)
    commands, seen = commands_of(bench), sighting(3)
    bench.stream("/b/neighbors/a", seen)
    bench.settles(commands, near([1, 0, 0]))
    seen.point.y = bad
    bench.settles(commands, is_zero)
    assert all(is_zero(command) or near([1, 0, 0])(command) for command in commands)


def test_a_sensor_that_repeats_one_stamp_is_stale_whatever_its_clock(bench):
    bench.node("agent", "b", **FOLLOWER)
    commands, seen = commands_of(bench), sighting(3)

    def stamp_a_day_late():
        seen.header.stamp = bench.probe.get_clock().now().to_msg()
        seen.header.stamp.sec -= 86400

    clock = bench.probe.create_timer(0.02, stamp_a_day_late)
    stamp_a_day_late()
    bench.stream("/b/neighbors/a", seen)
    bench.settles(commands, near([1, 0, 0]))
    clock.cancel()
    bench.settles(commands, is_zero)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.live
def test_its_last_word_is_zero_and_it_exits_cleanly(bench, number):
    agent = bench.node("agent", "b", **FOLLOWER)
    commands = commands_of(bench)
    bench.stream("/b/neighbors/a", sighting(3))
    bench.settles(commands, near([1, 0, 0]))
    assert bench.interrupt(agent, number) == 0
    bench.until(lambda: is_zero(commands[-1]))
    assert "Traceback" not in agent.output


def test_enable_starts_and_stops_it(bench):
    bench.node("agent", "b", **FOLLOWER, start_enabled=False)
    commands = commands_of(bench)
    bench.stream("/b/neighbors/a", sighting(3))
    bench.settles(commands, is_zero, 20)
    assert bench.call(SetBool, "/b/enable", data=True).success
    bench.settles(commands, near([1, 0, 0]))
    assert bench.call(SetBool, "/b/enable", data=False).success
    bench.settles(commands, is_zero)


def test_with_sim_time_commands_and_staleness_follow_the_clock(bench):
    agent = bench.node("agent", "b", **FOLLOWER, use_sim_time=True)
    messages, clock = bench.listen(TwistStamped, "/b/cmd_vel"), Clock()
    step = [10_000_000]

    def advance():
        total = clock.clock.sec * 10**9 + clock.clock.nanosec + step[0]
        clock.clock.sec, clock.clock.nanosec = divmod(total, 10**9)

    bench.probe.create_timer(0.01, advance)
    bench.stream("/clock", clock, rate=100)
    stream = bench.stream("/b/neighbors/a", sighting(3))
    bench.settles(messages, lambda message: near([1, 0, 0])(linear(message)))
    assert messages[-1].header.stamp.sec <= clock.clock.sec

    # Diagnostics come once a second on the wall clock: three outlast the timeout several times.
    step[0] = 0
    reports = bench.listen(DiagnosticArray, "/diagnostics")
    bench.more(reports)
    stream.cancel()
    paused_at = len(messages)
    assert bench.more(reports, 3).status[0].message == "flying"
    assert len(messages) <= paused_at + 1
    step[0] = 10_000_000
    bench.settles(messages, lambda message: is_zero(linear(message)))
    step[0] = 0
    assert bench.interrupt(agent) == 0


def test_the_leader_is_steered_by_topic_and_stops_when_that_goes_quiet(bench):
    bench.node("agent", "a", velocity=[0.0, 0.3, 0.0])
    commands = commands_of(bench, "a")
    bench.settles(commands, near([0, 0.3, 0]))
    stream = bench.stream("/a/reference_vel", Twist(linear=Vector3(x=9.0)))
    bench.settles(commands, near([2, 0, 0]))
    stream.cancel()
    bench.settles(commands, is_zero)


def test_it_opens_a_stand_in_only_while_its_neighbour_is_silent(bench):
    plan = {"neighbors": ["a"], "stand_ins": ["s"], "offsets": [2, 0, 0, 0, 2, 0], "rank": 9}
    bench.node("agent", "b", **{**FOLLOWER, **plan}, patience=1)
    commands = commands_of(bench)
    own = bench.stream("/b/neighbors/a", sighting(3))
    spare = bench.stream("/b/neighbors/s", sighting(0, 2.5))
    bench.settles(commands, near([1, 0, 0]))
    bench.until(lambda: bench.subscriptions("b") == {"/b/neighbors/a"})
    own.cancel()
    bench.settles(commands, near([0, 0.5, 0]))
    bench.until(lambda: bench.subscriptions("b") == {"/b/neighbors/a", "/b/neighbors/s"})
    spare.cancel()
    bench.settles(commands, is_zero, 40)
    own.reset()
    bench.settles(commands, near([1, 0, 0]))
    bench.until(lambda: bench.subscriptions("b") == {"/b/neighbors/a"})


def test_a_plan_that_does_not_hang_together_is_refused_whole(bench):
    bench.node("agent", "b", **FOLLOWER)
    commands = commands_of(bench)
    bench.stream("/b/neighbors/a", sighting(3))

    def set_parameters(**values):
        listed = [Parameter(key, value=value).to_parameter_msg() for key, value in values.items()]
        service = "/b/agent/set_parameters_atomically"
        return bench.call(SetParametersAtomically, service, parameters=listed).result

    bench.settles(commands, near([1, 0, 0]))
    refusal = set_parameters(neighbors=["a", "c"], gains=[0.5] * 3)
    assert not refusal.successful
    assert "offsets: has 3 numbers, and needs 6" in refusal.reason
    bench.settles(commands, near([1, 0, 0]))
    assert set_parameters(offsets=[2.5, 0.0, 0.0]).successful
    bench.settles(commands, near([0.5, 0, 0]))


@pytest.mark.live
def test_bad_parameters_end_it_with_one_message(bench):
    agent = bench.node("agent", "b", **FOLLOWER, rate=-1)
    assert bench.finish(agent) == 2
    assert agent.output == "agent: parameter rate: -1 is not a number above 0\n"


@pytest.mark.live
def test_it_loads_neither_scipy_nor_matplotlib(bench):
    code = (
        "import sys, formation_ctrl.ros.nodes.agent; print(*{m.split('.')[0] for m in sys.modules})"
    )
    process = bench.python("-c", code)
    assert bench.finish(process) == 0
    loaded = set(process.output.split())
    assert "rclpy" in loaded
    assert not loaded & {"scipy", "matplotlib"}


@pytest.mark.live
def test_a_leader_follows_a_stamped_twist_too_and_says_that_it_does_not_turn(bench):
    commands, stick = bench.listen(TwistStamped, "/d1/cmd_vel", linear), TwistStamped()
    stick.twist.linear.x, stick.twist.angular.z = 0.2, 0.5
    agent = bench.node("agent", "d1", rate=10.0)
    bench.stream("/d1/reference_vel", stick)
    bench.settles(commands, near([0.2, 0, 0]), 5)
    assert agent.output.count("angular.z on /d1/reference_vel is ignored") == 1
