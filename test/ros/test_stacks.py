"""Each stack's own traps, its word on the vehicle, and the trackers, over DDS against fakes."""

import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

import fakes
from rclpy.parameter import Parameter
from ros.lab import MOCAP, SHAPE, STARTS, Lab, use_interfaces

from formation_ctrl import load_scenario
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.pose_input import PoseInput
from formation_ctrl.ros.stacks import make_stack

TRACKED = {"command_topic": MOCAP["command_topic"], "origins": None}


class Connection:
    """The stack and the poses of vehicle d1, on a node of the test's own."""

    def __init__(self, bench, **section):
        file = bench.write({"formation": {"points": SHAPE}, "vehicles": section})
        interface = load_scenario(file).interfaces[0]
        self.node = TeamNode("connection", context=bench.context)
        bench.executor.add_node(self.node)
        self.stack, self.poses = make_stack(self.node, interface), []
        PoseInput(self.node, interface, self.stack, lambda *pose: self.poses.append(pose))
        bench.more(self.poses)


@pytest.mark.parametrize(
    ("kind", "options", "section"),
    [
        ("MocapDrone", {}, MOCAP),
        ("GazeboMulticopter", {}, {"profile": "gazebo"}),
        ("MavrosArduCopter", {}, {"profile": "mavros", "autopilot": "ardupilot"}),
        ("ArduPilotDds", {"sysid": 1}, {"profile": "ardupilot_dds"}),
        ("Aerostack2", {}, {"profile": "aerostack2"}),
        ("Crazyflie", {}, {"profile": "crazyswarm2"}),
        (
            "Crazyflie",
            {"controller": "pid"},
            {"profile": "crazyswarm2", "command_type": "VelocityWorld"},
        ),
        ("Px4", {"instance": 1}, {"profile": "px4"}),
    ],
)
def test_every_stack_turns_counter_clockwise_at_the_commanded_rate(bench, kind, options, section):
    vehicle = bench.add(getattr(fakes, kind), **options)
    stack = Connection(bench, **section).stack
    bench.probe.create_timer(0.05, lambda: stack.send([0, 0, 0], 0.5))
    if kind == "Aerostack2":
        vehicle.select_speed_control()
    if kind == "Px4":
        bench.probe.create_timer(0.5, lambda: vehicle.mode == "OFFBOARD" or offboard(vehicle))
    bench.until(lambda: vehicle.yaw > 0.5)
    since, yaw = time.monotonic(), vehicle.yaw
    bench.until(lambda: vehicle.yaw > yaw + 1.0)
    assert (vehicle.yaw - yaw) / (time.monotonic() - since) == pytest.approx(0.5, rel=0.4)


def offboard(vehicle):
    vehicle.set_mode("OFFBOARD")


@pytest.mark.parametrize(
    ("kind", "options", "profile", "word"),
    [
        ("MavrosArduCopter", {"state": True}, "mavros", "it is in mode LAND"),
        ("ArduPilotDds", {"sysid": 1, "status": True}, "ardupilot_dds", "it is in mode 9"),
        ("Aerostack2", {}, "aerostack2", "not FLYING"),
        ("Crazyflie", {}, "crazyswarm2", None),
    ],
)
def test_a_stack_objects_when_disarmed_or_in_another_mode(bench, kind, options, profile, word):
    vehicle = bench.add(getattr(fakes, kind), **options)
    vehicle.armed = False
    stack = Connection(bench, profile=profile).stack
    bench.until(lambda: "not armed" in stack.objection())
    assert "not armed" in stack.check()
    assert "not armed" in stack.take()
    vehicle.armed = True
    bench.until(lambda: not stack.objection())
    if word:
        vehicle.land()
        bench.until(lambda: word in stack.objection())
    stack.close()


def test_ardupilot_objects_when_it_only_repeats_its_last_position(bench):
    vehicle = bench.add(fakes.ArduPilotDds, sysid=1, status=True)
    stack = Connection(bench, profile="ardupilot_dds").stack
    vehicle.position_lost = True
    bench.until(lambda: "estimator is in failsafe" in stack.objection())


def test_px4_reports_in_our_frames_and_counts_only_the_resets_that_matter(bench):
    vehicle = bench.add(fakes.Px4, (3.0, 4.0, 2.0), instance=0, origin=(1, 1, 0), yaw=0.7)
    connection = Connection(bench, profile="px4", namespace={"d1": "/"})
    stack, (_, position, attitude) = connection.stack, connection.poses[-1]
    assert position == pytest.approx([2, 3, 2], abs=1e-5)
    assert attitude[:, 0] == pytest.approx([np.cos(0.7), np.sin(0.7), 0], abs=1e-5)
    bench.until(lambda: not stack.check())

    def seen(**reset):
        vehicle.reset_estimate(**reset)
        vehicle.valid = not vehicle.valid  # it comes in the same message
        bench.until(lambda: ("no valid position" in stack.check()) != vehicle.valid)
        return stack.resets

    assert seen(north=0.02, turn=0.05) == 0
    assert seen(north=1.5) == 1
    assert seen(turn=-0.8) == 2
    vehicle.reset_estimate(north=5.0)
    assert seen(north=0.02) == 3


@pytest.mark.parametrize("origins", ["given", pytest.param("gps", marks=pytest.mark.paced)])
def test_px4_is_put_into_offboard_mode_forms_and_holds(bench, origins):
    use_interfaces(bench, "px4_msgs")
    section = {"profile": "px4", **({"origins": "gps"} if origins == "gps" else {})}
    lab = Lab(bench, fakes.Px4, section)
    lab.start()
    lab.assert_nothing_was_sent()
    lab.form()
    print(f"shape error {lab.error:.4f} m")
    assert [vehicle.mode for vehicle in lab.vehicles] == ["OFFBOARD"] * 3
    lab.vehicles[2].set_mode("POSCTL")  # its pilot takes over, and must keep it
    bench.command("release", lab.file)
    assert [vehicle.mode for vehicle in lab.vehicles] == ["HOLD", "HOLD", "POSCTL"]
    lab.release_and_land()
    assert [vehicle.collisions for vehicle in lab.vehicles] == [0, 0, 0]


def test_a_disarmed_px4_is_named_and_nobody_leaves_hold(bench):
    use_interfaces(bench, "px4_msgs")
    lab = Lab(bench, fakes.Px4, {"profile": "px4"})
    lab.vehicles[1].armed = False
    lab.start()
    assert "FAIL d2: it is not armed" in bench.command("engage", lab.file, "--force", status=1)
    assert [vehicle.mode for vehicle in lab.vehicles] == ["HOLD"] * 3


@pytest.mark.parametrize("controller", ["mellinger", pytest.param("pid", marks=pytest.mark.paced)])
def test_crazyflies_form_by_a_tracker_whose_frame_is_not_their_own(bench, controller):
    use_interfaces(bench, "crazyflie_interfaces")
    section = {"profile": "crazyswarm2", "pose_type": "NamedPoseArray", "origins": None}
    lab = Lab(bench, fakes.Crazyflie, section, controller=controller)
    lab.track("NamedPoseArray")
    lab.start()
    lab.form()
    assert lab.positions[0] == pytest.approx(STARTS[0], abs=0.02)
    lab.release_and_land()


def test_bare_velocities_are_refused_until_the_controller_is_pid(bench):
    use_interfaces(bench, "crazyflie_interfaces")
    lab = Lab(bench, fakes.Crazyflie, {"profile": "crazyswarm2", "command_type": "VelocityWorld"})
    # It shows PID for all, while all fly with Mellinger's.
    server = fakes.CrazyflieServer(lab.vehicles, bench.context, query=True)
    bench.executor.add_node(server)
    name = "d2.params.stabilizer.controller"
    server.set_parameters([Parameter(name, value=2)])
    lab.start()
    assert f"the parameter {name} of" in bench.command("engage", lab.file, "--force", status=1)
    lab.assert_nothing_was_sent()
    server.set_parameters([Parameter(name, value=1)])
    lab.form()
    assert lab.positions[0] == pytest.approx(STARTS[0], abs=0.02)


def test_a_change_of_controller_ends_bare_velocities_with_a_hand_back(bench):
    drone = bench.add(fakes.Crazyflie, controller="pid")
    server = fakes.CrazyflieServer([drone], bench.context)
    bench.executor.add_node(server)
    stack = Connection(bench, profile="crazyswarm2", command_type="VelocityWorld").stack
    bench.probe.create_timer(0.05, lambda: stack.send([0, 0, 0]))
    bench.until(lambda: drone.streaming)
    assert stack.objection() == ""
    change = [Parameter("d1.params.stabilizer.controller", value=2)]
    bench.probe.create_timer(0.2, lambda: server.set_parameters(change))
    bench.until(lambda: "fly-away" in stack.objection())
    bench.until(lambda: not drone.streaming and drone.plan == "FLYING")
    stack.close()


@pytest.mark.paced
def test_simulated_crazyflies_form_and_get_no_go_to(bench):
    use_interfaces(bench, "crazyflie_interfaces")
    section = {"profile": "crazyswarm2_sim", "origins": None}
    lab = Lab(bench, fakes.SimulatedCrazyflie, section, origin=(0, 0, 0))
    lab.track("TFMessage")
    lab.start()
    lab.assert_nothing_was_sent()
    lab.form()
    lab.release_and_land()


@pytest.mark.parametrize(
    ("kind", "options", "section"),
    [
        ("TFMessage", {"mounted": True}, {}),
        ("NamedPoseArray", {}, {}),
        pytest.param(
            "RigidBodies",
            {"y_up": True, "per_metre": 1000},
            {"body": "{id}", "pose_units": "mm", "pose_axes": ["x", "-z", "y"]},
            marks=pytest.mark.paced,
        ),
    ],
)
def test_a_team_forms_on_one_pose_topic_and_a_lost_body_stops_alone(bench, kind, options, section):
    section = {**TRACKED, "pose_type": kind, **section}
    lab = Lab(bench, fakes.MocapDrone, section, command_frame="heading", pose_topic="/unused/{a}")
    tracker = lab.track(kind, **options)
    tracker.unseen = {"d3"}
    output = bench.command("preflight", lab.file, status=1)
    lost = "its position is exactly 0, 0, 0" if kind == "RigidBodies" else "has no 'd3'"
    assert lost in next(line for line in output.splitlines() if line.startswith("FAIL d3"))
    assert "FAIL d1" not in output
    tracker.unseen = set()
    status = lab.start()
    lab.form()
    if kind != "RigidBodies":
        tracker.unseen = {"d3"}
        bench.until(lambda: status["/d3/bridge"].level == status["/d3/bridge"].ERROR)
        assert status["/d1/bridge"].message == "engaged"
