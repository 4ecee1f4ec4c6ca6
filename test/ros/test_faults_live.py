"""Failing vehicles and sensors over DDS, and what the operator is told."""

import signal
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

import fakes
import outside
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, PointStamped, Twist, TwistStamped, Vector3
from ros.bench import is_zero, linear, near
from std_msgs.msg import Bool
from visualization_msgs.msg import MarkerArray

from formation_ctrl import load_scenario
from formation_ctrl.analysis.saved_run import load_run

SHAPE = {"d1": [0, 0, 6], "d2": [3, 0, 6], "d3": [1, 3, 7]}
MOCAP = {"pose_topic": "/vrpn_mocap/{a}/pose", "command_topic": "/{a}/velocity_command"}
GRAPH = {"d1": [], "d2": ["d1"], "d3": ["d1", "d2"]}
TEAM = {
    "formation": {"points": SHAPE, "neighbors": GRAPH},
    "control": {"max_speed": 1, "timeout": 1},
    "vehicles": {**MOCAP, "command_frame": "world"},
}


class Faulty(fakes.MocapDrone):
    """`spoil` changes the position that it reports, and `manual` replaces its command."""

    POSE_RATE = 20.0
    spoil = manual = None

    def _measure(self):
        position, attitude = super()._measure()
        return [float(x) for x in (self.spoil or np.array)(np.array(position))], attitude

    def _control(self):
        return (self.manual, 0.0) if self.manual else super()._control()


class Flight:
    def __init__(self, bench, team=TEAM, *flags):
        self.bench, self.file, self.status = bench, bench.write(team), bench.diagnostics()
        self.drones = [bench.add(Faulty, np.array(p, float), name) for name, p in SHAPE.items()]
        self.run = bench.start("run", self.file, "--processes", 1, *flags)
        bench.until(lambda: all(self.status[f"/{n}/bridge"].message == "released" for n in SHAPE))
        bench.command("engage", self.file)

    def fails(self, name, words):
        self.bench.until(lambda: f"{name} has failed" in self.status[f"/{name}/bridge"].message)
        assert words in self.status[f"/{name}/bridge"].message
        assert self.status[f"/{name}/bridge"].level == DiagnosticStatus.ERROR
        self.bench.until(lambda: f"{name} has failed" in self.run.output)
        drone = self.drones[list(SHAPE).index(name)]
        self.bench.settles(drone.commands, lambda command: is_zero(command.vector), 20)

    def steer(self, *velocity):
        x, y, z = map(float, velocity)
        return self.bench.stream("/d1/reference_vel", Twist(linear=Vector3(x=x, y=y, z=z)))

    def moved(self):
        positions = np.array([drone.position for drone in self.drones])
        return np.linalg.norm(positions - list(SHAPE.values()), axis=1)


def test_a_jump_is_told_everywhere_and_stands_until_the_operator_engages(bench):
    out, markers = bench.folder / "run.csv", bench.listen(MarkerArray, "/formation/markers")
    flight = Flight(bench, {**TEAM, "safety": {"separation": 1}}, "--out", out)
    flight.drones[0].spoil = lambda position: position + np.array([0, -5, 0])
    flight.fails("d1", "jumped by 5.0")
    bench.until(lambda: any("jumped" in m.text for heard in markers[-1:] for m in heard.markers))
    flight.drones[0].spoil = None
    flight.steer(0, 0, 0.3)
    bench.until(lambda: "sees nobody" in flight.status["/d2/agent"].message)
    assert flight.moved().max() < 0.1

    bench.command("engage", flight.file)
    bench.until(lambda: all(drone.velocity[2] > 0.2 for drone in flight.drones))
    assert bench.interrupt(flight.run) == 0
    assert "fault: d1: its pose jumped" in flight.run.output
    saved = load_run(out, load_scenario(flight.file))
    assert [(fault.agent, fault.text[:15]) for fault in saved.faults] == [
        (0, "its pose jumped"),
        (0, ""),
    ]


def test_vehicles_that_fall_silent_for_a_second_fly_on(bench):
    flight = Flight(bench, {**TEAM, "control": {"max_speed": 1}})
    flight.steer(0.5, 0, 0)
    for far in (1, 2, 3):
        bench.until(lambda far=far: flight.moved().min() > far)
        bench.executor.suspend()
        time.sleep(0.4 * far)
        bench.executor.resume()
    bench.until(lambda: flight.moved().min() > 4)
    assert "has failed" not in flight.run.output


def test_a_computer_that_wakes_moves_nobody_until_it_is_told_to(bench):
    flight = Flight(bench)
    flight.steer(0.3, 0, 0)
    bench.until(lambda: flight.moved().min() > 0.5)
    for node in flight.run.descendants():
        node.suspend()
    time.sleep(8)
    for node in flight.run.descendants():
        node.resume()
    before = flight.moved()
    for name in SHAPE:
        flight.fails(name, "it was not heard for 8 s")
    assert flight.moved() == pytest.approx(before, abs=0.15)


def test_a_frozen_pose_and_a_placeholder_stop_their_vehicles(bench):
    flight = Flight(bench)
    flight.drones[2].spoil = lambda _: np.array(SHAPE["d3"])
    flight.steer(0.3, 0, 0)
    flight.fails("d3", "frozen")
    assert flight.moved()[2] < 1
    flight.drones[1].spoil = lambda position: 0 * position
    flight.fails("d2", "not seen")


@pytest.mark.parametrize(
    ("manual", "words"), [((None,) * 3, "it drops"), ((0.0, 0.0, -0.8), "does not follow")]
)
def test_nobody_follows_a_leader_that_falls_or_is_landed(bench, manual, words):
    flight = Flight(bench)
    flight.drones[0].manual = manual
    flight.fails("d1", words)
    bench.until(lambda: flight.drones[0].position[2] == 0)
    assert flight.moved()[1:].max() < 1.5


def test_swapped_bodies_stop_both_and_a_lone_survivor_is_told(bench):
    flight = Flight(bench)
    _, second, third = flight.drones
    second.spoil, third.spoil = (lambda _: third.position), (lambda _: second.position)
    flight.fails("d2", "swapped")
    flight.fails("d3", "swapped")
    assert flight.moved().max() < 0.1
    bench.until(lambda: "lone survivor" in flight.status["/formation/monitor"].message)
    bench.interrupt(flight.run)
    assert "not formed: only one vehicle is left flying" in flight.run.output


def test_wrong_axes_are_caught_as_soon_as_the_vehicle_moves(bench):
    flight = Flight(bench)
    flight.drones[0].spoil = lambda position: position * [1, -1, 1]
    flight.steer(0, 0.9, 0)
    flight.fails("d1", "axes and units")
    assert flight.moved()[0] < 0.5


def test_a_team_flies_on_after_a_clock_was_set_back_and_refuses_a_second_start(bench):
    flight = Flight(bench)
    flight.drones[1].clock_offset = -2.0
    bench.until(lambda: "nothing fresh" in flight.status["/d2/bridge"].message)
    assert "already running" in bench.command("run", flight.file, status=2)
    flight.steer(0, 0, 0.3)
    bench.flies(flight.drones[1], [0, 0, 0.3])

    flight.run.node("bridge", "d3").kill()
    again = bench.start("run", flight.file, "--agents", "d3")
    bench.until(lambda: "still running, so not started again: /d3/agent" in again.output)
    bench.until(lambda: flight.status["/formation/monitor_d3"].message == "formed")


@pytest.fixture
def my_lab(tmp_path_factory, monkeypatch):
    source, installed = outside.install(tmp_path_factory.getbasetemp())
    monkeypatch.syspath_prepend(installed)
    return source


def test_an_outside_stack_and_law_fly_and_the_stacks_word_counts(my_lab, bench):
    control = {**TEAM["control"], "law": "displacement"}
    flight = Flight(bench, {**TEAM, "control": control, "vehicles": {"profile": "hangar"}})
    flight.steer(0.3, 0, 0)
    bench.flies(flight.drones[2], [0.3, 0, 0])
    bench.stream("/d3/manual", Bool(data=True))
    flight.fails("d3", "its pilot has taken over")


def test_an_outside_law_sensor_and_vehicle_fly_in_the_simulator_node(my_lab, bench):
    errors = bench.errors()
    bench.start("run", my_lab / "team.yaml", "--duration", "inf", "--processes", 1)
    bench.settles(errors, lambda error: error < 0.05)
    assert errors[0] > 0.2


def test_an_agent_lets_a_falling_neighbour_go_and_says_that_it_is_blind(bench):
    bench.node("agent", "b", neighbors=["a"], offsets=[2, 0, 0], gains=[1, 1, 1], motion_gain=0)
    commands, status = bench.listen(TwistStamped, "/b/cmd_vel", linear), bench.diagnostics()
    seen = PointStamped(point=Point(x=2.5))
    bench.stream("/b/neighbors/a", seen)
    bench.settles(commands, near([0.5, 0, 0]))
    seen.point.z = -8.0
    bench.until(lambda: "sees nobody" in status["/b/agent"].message)
    assert status["/b/agent"].message.startswith("stopped; a has fallen")
    assert status["/b/agent"].level == DiagnosticStatus.ERROR
    assert ("role", "first follower") in [
        (pair.key, pair.value) for pair in status["/b/agent"].values
    ]
    assert all(command[2] == 0 for command in commands)
    seen.point.z = 0.0
    bench.settles(commands, near([0.5, 0, 0]))


def simulated(bench, events, **sections):
    points = {**SHAPE, "d4": [2, 1, 9]}
    simulation = {"start": points, "events": events, **sections.pop("simulation", {})}
    formation = {"points": points, "neighbors": GRAPH}
    team = {"formation": formation, "simulation": simulation, **sections}
    return bench.write(team)


def test_a_simulated_follower_that_stalls_in_sight_is_dropped(bench):
    file = simulated(bench, [{"at": 2, "stall": "d2"}], leader={"velocity": [-0.7, 0, 0]})
    status, errors, out = bench.diagnostics(), bench.errors(), bench.folder / "run.csv"
    run = bench.start("run", file, "--duration", "inf", "--processes", 1, "--out", out)
    bench.until(
        lambda: all("d2 keeps disagreeing" in status[f"/{n}/agent"].message for n in ("d3", "d4"))
    )
    bench.settles(errors, lambda error: error < 0.02)
    assert bench.interrupt(run) == 0
    saved = load_run(out, load_scenario(file))
    assert np.isfinite(saved.positions[-1]).all()
    assert saved.failed[-1].tolist() == [False, True, False, False]


def test_the_simulator_node_runs_the_bridges_and_a_breach_ends_with_1(bench):
    events = [{"at": 1, "take_over": "d4", "velocity": [-2, -1, -3]}]
    sections = {"sensor": {"kind": "poses"}, "safety": {"separation": 2.5}}
    file = simulated(bench, events, control={"max_speed": 0.2}, **sections)
    run = bench.start("run", file, "--duration", "inf", "--processes", 1)
    bench.until(lambda: "against a separation of 2.5 m" in run.output)
    bench.until(lambda: "d4 has failed: it" in run.output)
    bench.more(bench.listen(TwistStamped, "/d1/cmd_vel"), 10)
    assert bench.interrupt(run) == 1
    assert "breach: d" in run.output


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.live
def test_a_run_can_end_in_the_middle_of_a_switch(bench, number):
    other = bench.write({"formation": {"points": {**SHAPE, "d4": [2, 1, 4]}}}, "other.yaml")
    file = simulated(bench, [{"at": 0.5, "switch": other.name}])
    run = bench.start("run", file, "--duration", "inf", "--agents", "d1,d2,d3", "--processes", 1)
    bench.until(lambda: any("_formation_remote" in n for n in bench.probe.get_node_names()))
    bench.interrupt(run, number)
    assert "the flight ended during the switch" in run.output
    assert "died" not in run.output
