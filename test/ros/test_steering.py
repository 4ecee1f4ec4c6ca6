"""A team that is turned, sent to a goal, and reshaped on the move, as nodes over DDS."""

import pytest

pytest.importorskip("rclpy")

import fakes
import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from ros.lab import MOCAP, Lab
from sensor_msgs.msg import MultiDOFJointState

from formation_ctrl.fit import heading_of_fit, shape_error
from formation_ctrl.ros.messages import read_sightings
from formation_ctrl.vector import wrapped

KITE = np.array([[0, 0, 2], [-1.2, 1, 2], [-1.2, -1, 2], [-1.2, 0, 3]])
GRAPH = {"d2": ["d1"], "d3": ["d1", "d2"], "d4": ["d1", "d2", "d3"]}


def simulated(bench, **sections):
    """A file for the kite, and a list that its positions will come in."""
    formation = {"points": KITE.tolist(), "neighbors": GRAPH}
    simulation = {"start": KITE.tolist(), "vehicle": "lag"}
    team = {"formation": formation, "control": {"rate": 10}, "simulation": simulation}

    def read(message):
        return np.array([position.array() for _, position, _ in read_sightings(message)])

    return bench.write(team | sections), bench.listen(
        MultiDOFJointState, "/formation/members", read
    )


def send_goal(bench, x, y, frame="map"):
    goal, publisher = PoseStamped(), bench.probe.create_publisher(PoseStamped, "/goal_pose", 1)
    goal.header.frame_id, goal.pose.position.x, goal.pose.position.y = frame, x, y
    bench.until(publisher.get_subscription_count)
    publisher.publish(goal)


@pytest.mark.live
def test_angular_z_turns_the_team_and_later_followers_hear_only_their_neighbours(bench):
    file, seen = simulated(bench, leader={"heading": "steered"})
    stick = Twist()
    stick.angular.z = 0.3
    run = bench.start("run", file, "--duration", "inf", "--processes", 1)
    turning = bench.stream("/d1/reference_vel", stick)
    bench.until(lambda: seen and len(seen[-1]) == 4 and heading_of_fit(KITE, seen[-1]) > 0.8)
    turning.cancel()
    assert bench.subscriptions("d2") == {"/d2/neighbors/d1", "/formation/turn_rate"}
    for name in ("d3", "d4"):
        assert bench.subscriptions(name) == {f"/{name}/neighbors/{n}" for n in GRAPH[name]}
    bench.settles(seen, lambda at: len(at) == 4 and shape_error(KITE, at, "level") < 0.04)
    assert bench.interrupt(run) == 0 and "angular.z" not in run.output


def test_a_goal_sends_vehicles_there_but_only_while_they_fly(bench):
    lab = Lab(bench, fakes.MocapDrone, {**MOCAP, "command_frame": "world"})
    lab.start()
    send_goal(bench, -3.0, 0.0)
    bench.until(lambda: "the goal is dropped: the leader does not fly" in lab.run.output)
    lab.form()
    assert bench.subscriptions("d2") == {"/d2/neighbors/d1"}
    send_goal(bench, 9.0, 9.0, "odom")
    bench.until(lambda: "is ignored" in lab.run.output)
    height = lab.positions[0, 2]
    send_goal(bench, 0.0, 1.5)
    bench.until(lambda: bench.probe.count_publishers("/d1/reference_vel"))
    bench.until(lambda: not bench.probe.count_publishers("/d1/reference_vel"))
    assert lab.positions[0] == pytest.approx([0, 1.5, height], abs=0.05)


def test_a_stick_cancels_a_goal(bench):
    file, seen = simulated(bench)
    run = bench.start("run", file, "--duration", "inf")
    bench.more(seen)
    send_goal(bench, 9.0, 0.0)
    bench.until(lambda: seen[-1][0, 0] > 0.3)
    stick = Twist()
    stick.linear.y = 0.4
    bench.stream("/d1/reference_vel", stick)
    bench.until(lambda: seen[-1][0, 1] > 0.5)
    assert seen[-1][0, 0] < 0.8 and "steered by hand" in run.output


def test_a_switch_does_not_stop_a_team_that_moves(bench):
    file, seen = simulated(bench, leader={"velocity": [0.4, 0, 0]})
    wide = bench.write({"formation": {"points": (KITE * [1, 1.6, 1]).tolist()}}, "wide.yaml")
    bench.start("run", file, "--duration", "inf")
    bench.more(seen, 40)
    errors = bench.errors()
    speeds = bench.listen(TwistStamped, "/d1/cmd_vel", lambda message: message.twist.linear.x)
    assert "on the move" in bench.command("switch", wide)
    bench.settles(seen, lambda at: shape_error(KITE * [1, 1.6, 1], at, "level") < 0.04)
    assert min(speeds) == pytest.approx(0.4) and max(errors) < 0.15


def test_a_mission_turns_and_scales_on_its_way(bench):
    mission = [{"turn_deg": 45}, {"go": [1, 0, 2]}, {"scale": 0.7}, {"go": [3, 0, 2]}]
    file, seen = simulated(bench, mission=mission)
    bench.command("fly", file, "--yes")
    x = np.array([at[0, 0] for at in seen])
    assert np.diff(x[(x > 0.5) & (x < 2.5)]).min() > 0.02
    assert shape_error(0.7 * KITE, seen[-1], "level") < 0.1
    assert abs(wrapped(heading_of_fit(KITE, seen[-1]) - np.pi / 4)) < 0.1
