"""Each profile in closed loop with fakes that were written from the stack's own source."""

import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

import fakes
from fakes.vehicle import xyz
from geometry_msgs.msg import PointStamped, PoseStamped, Twist, TwistStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from ros.bench import is_zero, linear
from ros.lab import MOCAP, SHAPE, STARTS, YAWS, Lab, use_interfaces
from rosgraph_msgs.msg import Clock

from formation_ctrl.fit import yaw_rotation


@pytest.mark.parametrize("origins", ["given", pytest.param("gps", marks=pytest.mark.paced)])
def test_px4_gets_a_stream_before_offboard_forms_and_lands(bench, origins):
    section = {"profile": "mavros", **({"origins": "gps"} if origins == "gps" else {})}
    lab = Lab(bench, fakes.MavrosPx4, section)
    lab.start()
    bench.until(lambda: all(vehicle.enter_offboard() for vehicle in lab.vehicles))
    assert all(is_zero(c.vector) for vehicle in lab.vehicles for c in vehicle.commands)
    lab.form()
    assert all(vehicle.offboard for vehicle in lab.vehicles)
    lab.release_and_land()


@pytest.mark.parametrize(
    ("kind", "section"),
    [
        ("MavrosArduCopter", {"profile": "mavros", "autopilot": "ardupilot"}),
        pytest.param("ArduPilotDds", {"profile": "ardupilot_dds"}, marks=pytest.mark.paced),
        pytest.param("Aerostack2", {"profile": "aerostack2"}, marks=pytest.mark.paced),
        ("Crazyflie", {"profile": "crazyswarm2"}),
    ],
)
def test_a_stack_that_a_stream_would_take_over_is_left_alone_forms_and_lands(bench, kind, section):
    for stack, package in (("Aerostack2", "as2_msgs"), ("Crazyflie", "crazyflie_interfaces")):
        if kind == stack:
            use_interfaces(bench, package)
    lab = Lab(bench, getattr(fakes, kind), section)
    lab.start()
    lab.assert_nothing_was_sent()
    lab.form()
    assert all(command.accepted for vehicle in lab.vehicles for command in vehicle.commands)
    lab.release_and_land()
    assert all(getattr(vehicle, "unpowered", 0.0) == 0.0 for vehicle in lab.vehicles)


@pytest.mark.live
def test_crazyflies_are_handed_back_when_the_run_is_interrupted(bench):
    use_interfaces(bench, "crazyflie_interfaces")
    lab = Lab(bench, fakes.Crazyflie, {"profile": "crazyswarm2"})
    lab.start()
    bench.command("engage", lab.file)
    bench.until(lambda: all(vehicle.streaming for vehicle in lab.vehicles))
    assert bench.interrupt(lab.run) == 0
    assert [(v.streaming, v.plan, v.unpowered) for v in lab.vehicles] == [(False, "FLYING", 0)] * 3


def test_gazebo_forms_under_guard_and_stops_without_its_agent_or_bridge(bench):
    safety = {"separation": 0.6, "floor": 0.5, "assign": True}
    lab = Lab(bench, fakes.GazeboMulticopter, {"profile": "gazebo"}, safety=safety)
    errors = bench.errors()
    lab.start()
    bench.command("engage", lab.file)
    bench.settles(errors, lambda error: error < 0.02)

    def sides(points):
        return sorted(np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1))

    assert sides(lab.positions) == pytest.approx(sides(lab.points), abs=0.05)
    climb = Twist()
    climb.linear.z = 0.3
    bench.stream("/d1/reference_vel", climb)
    bench.until(lambda: all(vehicle.velocity[2] > 0.2 for vehicle in lab.vehicles))
    lab.run.node("agent", "d3").kill()
    bench.flies(lab.vehicles[2], [0, 0, 0])
    lab.run.node("bridge", "d1").kill()
    output = bench.command("release", lab.file, status=1)
    assert "/d3/enable: no answer" in output
    assert "released d2\n" in output
    bench.until(lab.is_still)


def test_engaging_briefs_every_hosts_monitor_and_names_the_one_that_is_gone(bench):
    lab = Lab(bench, fakes.GazeboMulticopter, {"profile": "gazebo"}, safety={"assign": True})
    other_host = bench.start("run", lab.file, "--agents", "d3")
    status = lab.start("--agents", "d1,d2")
    assert "monitor" not in bench.command("engage", lab.file)
    monitors = "/formation/monitor_d1", "/formation/monitor_d3"
    bench.until(lambda: all(status[monitor].message == "formed" for monitor in monitors))
    bench.command("release", lab.file)
    other_host.node("monitor").kill()
    assert "/formation/monitor_d3 was not reached" in bench.command("engage", lab.file)


def test_a_slow_gazebo_that_has_run_for_a_while_is_flown_on_its_own_clock(bench):
    lab = Lab(bench, fakes.GazeboMulticopter, {"profile": "gazebo"})
    clock, started = Clock(), time.monotonic_ns()

    def simulated_ns():
        return 500 * 10**9 + (time.monotonic_ns() - started) * 6 // 10

    def advance():
        clock.clock.sec, clock.clock.nanosec = divmod(simulated_ns(), 10**9)

    for vehicle in lab.vehicles:
        vehicle._clock_ns, vehicle.clock_offset = simulated_ns, 0.0
    advance()
    bench.probe.create_timer(0.02, advance)
    bench.stream("/clock", clock, rate=50)
    lab.start("--use-sim-time")
    lab.form()


@pytest.mark.parametrize(
    ("section", "options"),
    [
        ({"command_frame": "heading"}, {"command_frame": "heading", "stamped": False}),
        (
            {"command_frame": "world", "command_type": "TwistStamped"},
            {"command_frame": "world", "stamped": True, "nan_orientation": True},
        ),
    ],
    ids=["heading", "single marker"],
)
def test_motion_capture_drones_form(bench, section, options):
    lab = Lab(bench, fakes.MocapDrone, {**MOCAP, **section}, **options)
    lab.start()
    lab.form()


def test_ground_robots_hear_only_the_bridge_on_cmd_vel(bench):
    flat = {"points": {name: [*point[:2], 0] for name, point in SHAPE.items()}, "dimensions": 2}
    section = {"pose_topic": "/{a}/odom", "pose_type": "Odometry"}
    lab = Lab(bench, fakes.GroundRobot, section, formation=flat)
    lab.start()
    for topic in ("/d2/cmd_vel", "/d2/odom"):
        bench.until(lambda topic=topic: bench.probe.count_publishers(topic))
        assert bench.probe.count_publishers(topic) == 1
    lab.form()
    bench.settles(bench.errors(), lambda error: error < 0.05)
    assert all(c.vector[2] == 0 for vehicle in lab.vehicles for c in vehicle.commands)


def test_measurements_are_in_the_heading_frame_and_end_with_a_frozen_pose(bench):
    lab = Lab(bench, fakes.MocapDrone, MOCAP, command_frame="heading", stamped=False)
    seen = bench.listen(PointStamped, "/d2/neighbors/d1", lambda message: xyz(message.point))
    commands = bench.listen(TwistStamped, "/d2/cmd_vel", linear)
    status = lab.start()
    assert bench.more(seen) == pytest.approx((STARTS[0] - STARTS[1]) @ yaw_rotation(YAWS[1]))

    bench.command("engage", lab.file)
    climb = Twist()
    climb.linear.z = 0.3
    bench.stream("/d1/reference_vel", climb)
    bench.until(lambda: lab.vehicles[0].velocity[2] > 0.25)
    lab.vehicles[0].frozen = True
    bench.flies(lab.vehicles[0], [0, 0, 0])
    bench.settles(commands, is_zero)
    count = len(seen)
    bench.more(commands, 20)
    assert len(seen) == count
    bench.until(lambda: "nothing fresh on /vrpn_mocap/d1/pose" in status["/d1/bridge"].message)


def test_preflight_names_a_cure_for_each_fault_and_engage_enables_nobody(bench):
    lab = Lab(bench, fakes.MavrosPx4, {"profile": "mavros"}, safety={"floor": 2.2})
    output = bench.command("preflight", lab.file, status=1)
    assert "FAIL d1: its place is under the floor; move the leader d1 by +0.20 m along z" in output
    assert "no agent or bridge is running" in output

    lab.start()
    commands = bench.listen(TwistStamped, "/d2/cmd_vel", linear)
    assert "nobody was engaged" in bench.command("engage", lab.file, status=1)
    bench.more(commands, 10)
    assert all(map(is_zero, commands))


def test_preflight_finds_shared_origins_dead_ends_and_qos_mismatches(bench):
    for at, name in enumerate(["d1", "d2"]):
        bench.add(fakes.MavrosPx4, [3.0 * at, 0.0, 0.0], name)
    bench.stream("/d3/mavros/local_position/pose", PoseStamped(), rate=1.0)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    command = "/d3/mavros/setpoint_velocity/cmd_vel"
    bench.probe.create_subscription(TwistStamped, command, lambda _: None, latched)
    points = {**SHAPE, "d4": [1, 1, 3]}
    file = bench.write({"formation": {"points": points}, "vehicles": {"profile": "mavros"}})
    output = bench.command("preflight", file, status=1)
    assert "FAIL d1: seems to be in one place with d2; if each counts from its own" in output
    assert f"FAIL d3: {command} has a QoS mismatch" in output
    assert "FAIL d3: /d3/mavros/local_position/pose " in output
    assert "FAIL d4: /d4/mavros/local_position/pose has no publisher; start" in output
    assert "FAIL d4: nothing listens to /d4/mavros/setpoint_velocity/cmd_vel; start" in output


def test_one_vehicle_that_refuses_undoes_the_whole_engagement(bench):
    use_interfaces(bench, "as2_msgs")
    lab = Lab(bench, fakes.Aerostack2, {"profile": "aerostack2"})
    stubborn = lab.vehicles[2]
    for service in list(stubborn.services):
        stubborn.destroy_service(service)
    lab.start()
    output = bench.command("engage", lab.file, status=1)
    assert "/d3/controller/set_control_mode does not answer" in output
    assert "Nobody is engaged" in output
    assert [vehicle.mode for vehicle in lab.vehicles] == ["HOVER"] * 3
    assert lab.positions == pytest.approx(STARTS, abs=1e-3)
