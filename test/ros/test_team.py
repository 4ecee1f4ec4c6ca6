"""Whole teams under `formation-ctrl run`."""

import signal
import socket
from contextlib import ExitStack, suppress
from unittest.mock import patch

import numpy as np
import psutil
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray
from fakes.vehicle import xyz
from geometry_msgs.msg import PointStamped, Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from ros.bench import is_zero, linear
from sensor_msgs.msg import MultiDOFJointState
from visualization_msgs.msg import Marker, MarkerArray

from formation_ctrl import load_scenario
from formation_ctrl.analysis.saved_run import load_run
from formation_ctrl.fit import shape_error
from formation_ctrl.ros.remote import Remote

POINTS = {"a": [0, 0, 2], "b": [2, 0, 2], "c": [1, 2, 2], "d": [1, 1, 4], "e": [3, 2, 3]}
GRAPH = {"b": ["a"], "c": ["a", "b"], "d": ["a", "b", "c"], "e": ["b", "c", "d"]}
BRISK = {"gain": 3, "max_speed": 3, "patience": 1}  # keeps the tests short
TEAM = {
    "formation": {"points": POINTS, "neighbors": GRAPH},
    "control": BRISK,
    "simulation": {"start": "mirrored"},
}
WALL = {"a": [0, 0, 2], "b": [3, 0, 2], "c": [0, 0, 4], "d": [3, 0, 4], "e": [1.5, 0, 5]}


def formed(error):
    return error < 0.01


def positions_of(bench):
    def read(message):
        places = (xyz(transform.translation) for transform in message.transforms)
        return dict(zip(message.joint_names, map(np.array, places), strict=True))

    return bench.listen(MultiDOFJointState, "/formation/members", read)


def in_shape(points, within=0.02):
    """Judged from the positions, without the monitor."""

    def check(positions):
        if positions.keys() != points.keys():
            return False
        actual = np.array([positions[name] for name in points])
        return shape_error(np.array(list(points.values()), dtype=float), actual, "level") < within

    return check


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.live
def test_a_team_forms_from_its_mirror_image_with_the_exact_subscriptions(bench):
    file, out = bench.write(TEAM), bench.folder / "run.csv"
    errors, markers = bench.errors(), bench.listen(MarkerArray, "/formation/markers")
    run = bench.start("run", file, "--duration", "inf", "--out", out)
    bench.settles(errors, formed)
    bench.until(lambda: bench.subscriptions("a") == {"/a/reference_vel"})
    for agent, watched in GRAPH.items():
        wanted = {f"/{agent}/neighbors/{other}" for other in watched}
        bench.until(lambda agent=agent, wanted=wanted: bench.subscriptions(agent) == wanted)

    drawn = bench.more(markers).markers
    assert {m.ns for m in drawn} >= {"agents", "names", "trails", "edges", "tetrahedra", "target"}
    assert {m.text for m in drawn if m.type == Marker.TEXT_VIEW_FACING} == set(POINTS)

    children = run.descendants()
    assert len(children) == len(POINTS) + 3  # with monitor, simulator and pilot
    assert bench.interrupt(run) == 0
    assert all(map(has_ended, children))
    saved = load_run(out, load_scenario(file))
    assert saved.errors[0] > 1
    assert formed(saved.errors[-1])


def test_the_simulator_measures_in_a_secret_frame(bench):
    bench.start("run", bench.write(TEAM), "--duration", "inf", "--agents", "a")
    seen = bench.listen(PointStamped, "/c/neighbors/a", lambda message: xyz(message.point))
    true = np.subtract(POINTS["a"], POINTS["c"]) * [1, -1, 1]
    measured = bench.more(seen)
    assert np.hypot(*measured[:2]) == pytest.approx(np.hypot(*true[:2]))
    assert measured[2] == pytest.approx(true[2])
    assert not np.allclose(measured, true, atol=0.05)
    assert bench.subscriptions("c") is None


def test_a_run_that_ends_unformed_says_so(bench):
    output = bench.command(
        "run", bench.write({**TEAM, "control": {"max_speed": 0.01}}), "--duration", 0.3, status=1
    )
    assert "not formed" in output


@pytest.mark.live
def test_packed_agents_are_still_their_own_nodes_and_end_with_a_killed_parent(bench):
    errors = bench.errors()
    run = bench.start("run", bench.write(TEAM), "--duration", "inf", "--processes", 2)
    bench.settles(errors, formed)
    children = run.descendants()
    assert len(children) == 2 + 2
    bench.until(lambda: bench.subscriptions("c") == {"/c/neighbors/a", "/c/neighbors/b"})
    bench.interrupt(run, signal.SIGKILL)
    bench.until(lambda: all(map(has_ended, children)))


@pytest.mark.live
def test_the_leader_is_steered_killed_replaced_and_taken_back(bench):
    file, out = bench.write(TEAM), bench.folder / "run.csv"
    out.write_text("an earlier run")
    positions, status = positions_of(bench), bench.diagnostics()
    run = bench.start("run", file, "--duration", "inf", "--out", out)
    bench.settles(positions, in_shape(POINTS))

    def steer(leader, points, metres):
        start = positions[-1]["e"][2]
        stream = bench.stream(f"/{leader}/reference_vel", Twist(linear=Vector3(z=0.5)))
        bench.until(lambda: positions[-1]["e"][2] > start + metres)
        stream.cancel()
        bench.settles(positions, in_shape(points))

    steer("a", POINTS, 1.0)
    run.node("agent", "a").kill()
    bench.until(lambda: "node /a/agent died (killed by SIGKILL)" in run.output)
    bench.until(lambda: bench.subscriptions("b") == {"/b/neighbors/a", "/b/reference_vel"})
    steer("b", {name: point for name, point in POINTS.items() if name != "a"}, 1.0)
    bench.until(lambda: status["/formation/monitor"].message.endswith("without a"))

    bench.start("run", file, "--agents", "a", "--agents-only")
    bench.settles(positions, in_shape(POINTS))
    bench.until(lambda: bench.subscriptions("b") == {"/b/neighbors/a"})
    assert bench.interrupt(run) == 1
    assert out.read_text() == "an earlier run"
    assert load_run(bench.folder / "run.failed.csv", load_scenario(file)).formed


def test_a_switch_is_refused_whole_or_done_whole(bench):
    team = {"formation": {"points": POINTS}, "safety": {"separation": 0.5, "floor": 0}}
    team["control"] = {**BRISK, "max_speed": 1}
    positions, errors = positions_of(bench), bench.errors()
    run = bench.start("run", bench.write(team), "--duration", "inf", "--processes", 5)
    bench.settles(positions, in_shape(POINTS))

    tight = bench.write({"formation": {"points": WALL, "scale": 0.1}}, "tight.yaml")
    assert "closer than safety.separation 0.5" in bench.command("switch", tight, status=2)
    wall = bench.write({"formation": {"points": WALL}}, "wall.yaml")
    frozen = run.node("pack")
    frozen.suspend()
    try:
        assert "No agent was changed" in bench.command("switch", wall, status=1)
    finally:
        frozen.resume()
    bench.settles(positions, in_shape(POINTS))

    assert "Changed:" in bench.command("switch", wall)
    bench.settles(positions, in_shape(WALL))
    bench.settles(errors, formed)
    for frame in positions:
        places = np.array(list(frame.values()))
        gaps = np.linalg.norm(places[:, None] - places, axis=2) + np.eye(len(places))
        assert gaps.min() > 0.95 * 0.5
        assert places[:, 2].min() >= 0


def test_an_interrupted_switch_leaves_the_team_still_and_can_be_repeated(bench):
    real, plans = Remote.set_parameters, []

    def interrupting(self, changes):
        """A Ctrl-C after the second agent has its plan."""
        plans.extend(values for values in changes.values() if "offsets" in values)
        if len(plans) > 2:
            raise KeyboardInterrupt
        return real(self, changes)

    positions = positions_of(bench)
    commands = {name: bench.listen(TwistStamped, f"/{name}/cmd_vel", linear) for name in POINTS}
    bench.start("run", bench.write(TEAM), "--duration", "inf", "--processes", 1)
    bench.settles(positions, in_shape(POINTS))
    reversed_graph = {"d": ["e"], "c": ["e", "d"], "b": ["e", "d", "c"], "a": ["d", "c", "b"]}
    wall = bench.write({"formation": {"points": WALL, "neighbors": reversed_graph}}, "wall.yaml")
    with patch.object(Remote, "set_parameters", interrupting):
        output = bench.command("switch", wall, status=1)
    assert "Changed: e, d. Perhaps changed: c. Not changed: b, a." in output
    for heard in commands.values():
        bench.settles(heard, is_zero)
    assert in_shape(POINTS)(positions[-1])
    bench.command("switch", wall)
    bench.settles(positions, in_shape(WALL))


def test_a_switch_reaches_a_monitor_that_it_has_not_found_yet_and_reports_a_dead_one(bench):
    file, wall = bench.write(TEAM), bench.write({"formation": {"points": WALL}}, "wall.yaml")
    positions, errors = positions_of(bench), bench.errors()
    run = bench.start("run", file, "--duration", "inf", "--processes", 1)
    bench.settles(errors, formed)
    real = Remote.nodes
    with patch.object(Remote, "nodes", lambda self: real(self) - {"/formation/monitor"}):
        assert "monitor" not in bench.command("switch", wall)
    bench.settles(positions, in_shape(WALL))
    bench.settles(errors, formed)

    run.node("monitor").kill()
    assert "/formation/monitor was not reached" in bench.command("switch", file)
    bench.settles(positions, in_shape(POINTS))


def test_a_switch_is_refused_where_a_simulated_and_a_real_team_share_the_domain(bench):
    real = {"formation": {"points": POINTS}, "vehicles": {"profile": "gazebo"}}
    status = bench.diagnostics()
    bench.start("run", bench.write(TEAM), "--duration", "inf", "--agents", "a,b,c,d")
    bench.start("run", bench.write(real, "real.yaml"), "--agents", "e")
    bench.until(lambda: {"/formation/simulator", "/e/bridge"} <= status.keys())
    wall = bench.write({"formation": {"points": WALL}}, "wall.yaml")
    output = bench.command("switch", wall, status=1)
    assert "a simulated and a real team share this domain" in output
    assert "No agent was changed" in output


@pytest.mark.live
def test_events_and_waypoints_run_live_as_they_do_offline(bench):
    renamed = {f"p{number}": point for number, point in enumerate(WALL.values())}
    bench.write({"formation": {"points": renamed}}, "wall.yaml")
    team = {
        "formation": {"points": POINTS, "leader": "a"},
        "leader": {"waypoints": [[1, 1, 3]], "speed": 0.5},
        "control": BRISK,
        "safety": {"assign": True},
        "simulation": {
            "start": POINTS,
            "events": [{"at": 1, "lose": "c"}, {"at": 4, "switch": "wall.yaml"}],
        },
    }
    file, out = bench.write(team), bench.folder / "run.csv"
    errors = bench.errors()
    leader = bench.listen(Odometry, "/a/odom", lambda message: xyz(message.pose.pose.position))
    run = bench.start("run", file, "--duration", "inf", "--out", out)
    bench.until(lambda: "switched to" in run.output)
    bench.settles(leader, lambda position: np.allclose(position, [1, 1, 3], atol=0.02))
    bench.settles(errors, formed, 20)
    assert bench.interrupt(run) == 0
    saved = load_run(out, load_scenario(file))
    assert np.isnan(saved.positions[-1, 2]).all()
    taken = {tuple(point) for point in saved.phases[-1].points[[0, 1, 3, 4]].tolist()}
    assert len(taken & set(map(tuple, WALL.values()))) == 4
    assert saved.formed


def test_a_simulator_that_cannot_keep_up_says_so(bench):
    pair = {"formation": {"points": {"a": [0, 0], "b": [1, 0]}}}
    said = bench.listen(DiagnosticArray, "/diagnostics", lambda m: m.status[0].message)
    run = bench.start("run", bench.write(pair), "--duration", "inf")
    errors = bench.errors()
    bench.more(errors)
    bench.until(lambda: "in real time" in said)
    simulator, reports = run.node("simulator"), bench.listen(TwistStamped, "/b/cmd_vel")
    simulator.suspend()
    bench.more(reports, 25)
    simulator.resume()
    bench.until(lambda: "falling behind real time" in run.output)
    bench.until(lambda: any("falling behind" in message for message in said))


def test_quadrotors_fly_in_the_simulator_node(bench):
    pytest.importorskip("rotorpy")
    points = {name: POINTS[name] for name in "abc"}
    team = {"formation": {"points": points}, "simulation": {"vehicle": "quadrotor"}}
    positions = positions_of(bench)
    bench.start("run", bench.write(team), "--duration", "inf", "--processes", 1)
    bench.settles(positions, in_shape(points))
    assert not in_shape(points, 0.2)(positions[0])


@pytest.mark.live
def test_a_team_meets_beyond_the_port_slots_that_localhost_discovery_looks_at(bench):
    with ExitStack() as taken:
        for slot in range(32):
            blocker = taken.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            with suppress(OSError):  # the probe has one already
                blocker.bind(("127.0.0.1", 7410 + 250 * bench.domain + 2 * slot))
        errors = bench.errors()
        bench.start("run", bench.write(TEAM), "--duration", "inf")
        bench.settles(errors, formed)


def test_the_released_topics(bench):
    team = {**TEAM, "safety": {"separation": 0.5, "floor": 0}, "leader": {"waypoints": [[0, 0, 3]]}}
    bench.start("run", bench.write(team), "--duration", "inf", "--processes", 1)
    promised = {
        "/b/neighbors/a": "geometry_msgs/msg/PointStamped",
        "/a/reference_vel": "geometry_msgs/msg/Twist",
        "/b/cmd_vel_raw": "geometry_msgs/msg/TwistStamped",
        "/b/cmd_vel": "geometry_msgs/msg/TwistStamped",
        "/b/nearby": "geometry_msgs/msg/PoseArray",
        "/b/odom": "nav_msgs/msg/Odometry",
        "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
        "/formation/members": "sensor_msgs/msg/MultiDOFJointState",
        "/formation/error": "std_msgs/msg/Float64",
        "/formation/markers": "visualization_msgs/msg/MarkerArray",
    }

    def published(topic):
        return {end.topic_type for end in bench.probe.get_publishers_info_by_topic(topic)}

    bench.until(lambda: all(published(topic) == {kind} for topic, kind in promised.items()))
    enable = "/b/enable", ["std_srvs/srv/SetBool"]
    bench.until(lambda: enable in bench.probe.get_service_names_and_types())
