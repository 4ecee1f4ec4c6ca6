"""`preflight`, `engage` and `release` beside wrong set-ups, restarts and a team that runs twice."""

import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

import fakes
from geometry_msgs.msg import Twist
from rcl_interfaces.srv import GetParameters
from ros.lab import MOCAP, SHAPE, Lab, use_interfaces
from rosgraph_msgs.msg import Clock
from std_srvs.srv import SetBool

from formation_ctrl.fit import shape_error

WIDE = {"d1": [0, 0, 0], "d2": [3, 0, 0.5], "d3": [1, 3, 1]}


def gazebo_lab(bench, **options):
    return Lab(bench, fakes.GazeboMulticopter, {"profile": "gazebo"}, **options)


def test_force_overrules_a_doubt_and_nothing_else(bench):
    lab = Lab(bench, fakes.MocapDrone, MOCAP, command_frame="heading", origin=(-40, 0, 0))
    lab.scenario["vehicles"]["origins"] = {"d1": [0, 0, 0], "d2": [0, 0, 0], "d3": [0, 90, 0]}
    bench.write(lab.scenario)
    lab.start()
    output = bench.command("engage", lab.file, status=1)
    assert "FAIL d3: is 88 m from the nearest vehicle" in output
    assert "use engage --force" in output
    lab.vehicles[1].publishing = False
    assert "FAIL d2" in bench.command("engage", lab.file, "--force", status=1)
    lab.assert_nothing_was_sent()
    lab.vehicles[1].publishing = True
    assert "overruled d3: is 88 m" in bench.command("engage", lab.file, "--force")
    bench.more(lab.vehicles[2].commands)


def test_a_restarted_vehicle_joins_the_switched_shape_and_a_release_ends_that(bench):
    lab = gazebo_lab(bench, safety={"separation": 0.5})
    own = bench.start("run", lab.file, "--agents", "d3")
    status = lab.start("--agents", "d1,d2")
    lab.form()
    wide = bench.write({"formation": {"points": WIDE, "leader": "d1"}}, "wide.yaml")
    bench.command("switch", wide)
    points = np.array(list(WIDE.values()), dtype=float)

    def is_wide():
        return shape_error(points, lab.positions, "level") < 0.02 and lab.is_still(0.03)

    bench.until(is_wide)
    bench.interrupt(own)
    lab.vehicles[2].shift([0.0, 0.0, 0.6])
    status.pop("/d3/bridge")
    bench.start("run", lab.file, "--agents", "d3")
    bench.until(lambda: status["/d3/bridge"].message == "released")
    before = lab.positions
    output = bench.command("engage", lab.file)
    assert "from a switch" in output
    assert "d3 will join in that shape" in output
    bench.until(is_wide)
    assert lab.positions[:2] == pytest.approx(before[:2], abs=0.1)

    bench.command("release", lab.file)
    assert "engage gives them this file's" in bench.command("engage", lab.file)
    bench.until(lambda: lab.error < 0.02)


def test_assigned_places_are_kept_when_one_vehicle_is_engaged_again(bench):
    lab = gazebo_lab(bench, safety={"assign": True})
    errors = bench.errors()
    lab.start()
    bench.command("engage", lab.file)
    bench.settles(errors, lambda error: error < 0.02)
    before = lab.positions
    ranks = [
        bench.call(GetParameters, f"/{name}/agent/get_parameters", names=["rank"]) for name in SHAPE
    ]
    last = [answer.values[0].integer_value for answer in ranks].index(2)
    bench.call(SetBool, f"/{list(SHAPE)[last]}/bridge/engage", data=False)
    # From the far side of the others, a new assignment would deal the places out afresh.
    lab.vehicles[last].shift(2.5 * (np.delete(before, last, 0).mean(0) - before[last]) * [1, 1, 0])
    bench.command("engage", lab.file)
    bench.until(lambda: np.allclose(lab.positions, before, atol=0.1))


@pytest.mark.paced
def test_a_second_copy_is_refused_and_released_too_but_a_crashed_one_is_no_copy(bench):
    lab = gazebo_lab(bench)
    lab.start()
    lab.form()
    copy = bench.node(
        "bridge",
        "d1",
        team=list(SHAPE),
        pose_topic="/model/d1/odometry",
        pose_type="Odometry",
        command_topic="/d1/gazebo/command/twist",
        command_frame="body",
        origin=[*lab.vehicles[0].origin, 0.0],
    )
    bench.until(lambda: bench.probe.get_node_names_and_namespaces().count(("bridge", "/d1")) == 2)
    output = bench.command("engage", lab.file, "--force", status=1)
    assert "FAIL d1: two copies run of /d1/bridge" in output
    commands = bench.listen(Twist, "/d1/gazebo/command/twist")
    assert "two copies run of /d1/bridge" in bench.command("release", lab.file)
    beats = bench.errors()
    bench.more(beats, 5)
    sent = len(commands)
    bench.more(beats, 10)
    assert len(commands) == sent
    copy.kill()
    bench.finish(copy)
    bench.command("engage", lab.file)


def test_without_vehicles_engage_also_calls_the_teams_own_service(bench):
    file, asked = bench.write({"formation": {"points": SHAPE}}), []

    def serve(request, response):
        asked.append(request.data)
        response.success = True
        return response

    bench.probe.create_service(SetBool, "/formation/engage", serve)
    status = bench.diagnostics()
    bench.start("run", file, "--agents-only", "--processes", "1")
    bench.until(lambda: all(status[f"/{name}/agent"].message for name in SHAPE))
    bench.command("engage", file)
    assert set(asked) == {True}


@pytest.mark.parametrize(("pace", "verdict"), [(0.1, "FAIL"), (0.7, "warning")])
def test_preflight_says_when_simulated_time_is_the_cure(bench, pace, verdict):
    lab, started = gazebo_lab(bench), time.monotonic_ns()
    for vehicle in lab.vehicles:
        vehicle._clock_ns = lambda: 10**9 + round((time.monotonic_ns() - started) * pace)
    bench.stream("/clock", Clock())
    output = bench.command("preflight", lab.file, status=int(verdict == "FAIL"))
    line = next(line for line in output.splitlines() if line.startswith(f"{verdict} d1: its clock"))
    assert "start the team with --use-sim-time" in line
    assert "stale" not in output


def test_a_failed_vehicle_is_engaged_again_while_the_others_stay_put(bench):
    use_interfaces(bench, "px4_msgs")
    lab = Lab(bench, fakes.Px4, {"profile": "px4"})
    status = lab.start()
    lab.form()
    before, failed = lab.positions, lab.vehicles[2]
    failed.set_mode("POSCTL")
    bench.until(lambda: "d3 has failed" in status["/d3/bridge"].message)
    failed.shift([0.0, 0.0, 0.8])
    failed.armed = False
    assert "FAIL d3: it is not armed" in bench.command("engage", lab.file, status=1)
    assert [vehicle.mode for vehicle in lab.vehicles] == ["OFFBOARD", "OFFBOARD", "POSCTL"]
    failed.armed = True
    bench.command("engage", lab.file)
    assert lab.positions[:2] == pytest.approx(before[:2], abs=0.1)
    bench.until(lambda: np.allclose(lab.positions, before, atol=0.1))
    bench.until(lambda: status["/d3/bridge"].message == "engaged")
    failed.reset_estimate(turn=1.0)
    bench.until(lambda: "d3 has failed" in status["/d3/bridge"].message)
