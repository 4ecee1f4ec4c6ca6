"""The exit status and the record say what happened, also when the flight went wrong."""

import signal

import pytest

pytest.importorskip("rclpy")

import numpy as np
from ros.test_missions import FLAT, STANDS, Field
from rosgraph_msgs.msg import Clock

from formation_ctrl.analysis.run_file import read_run
from formation_ctrl.control.command_log import STATE, State

HOP = [{"take_off": 0.5}, {"wait": 2}, "land"]
HOVER = [{"take_off": 0.5}, "form", {"wait": 40}, "land"]
OLD = "an earlier flight\n"
STACKS = pytest.mark.parametrize("stack", ["generic", "px4"])


def simulated(bench, mission):
    return bench.write(
        {
            "formation": {"points": FLAT, "leader": "d1"},
            "control": {"rate": 10},
            "simulation": {"start": STANDS.tolist()},
            "mission": mission,
        }
    )


def start_until(bench, words, *arguments):
    process = bench.start(*arguments)
    bench.until(lambda: words in process.output or process.poll() is not None)
    assert process.poll() is None, process.output
    return process


def earlier(bench, *names):
    for name in names:
        (bench.folder / name).write_text(OLD)
    return [bench.folder / name for name in names]


@pytest.mark.parametrize("how", ["kill", "terminate"])
def test_a_monitor_that_ends_fails_the_flight_and_its_record_replaces_none(bench, how):
    old = earlier(bench, "run.csv", "run.failed.csv")
    file = simulated(bench, HOP)
    flight = start_until(bench, "wait 2 s", "fly", file, "--yes", "--out", old[0])
    getattr(flight.node("monitor"), how)()
    assert bench.finish(flight) == 1
    assert "failed: node /formation/monitor died" in flight.output
    assert [path.read_text() for path in old] == [OLD, OLD]
    assert read_run(bench.folder / "run.failed2.csv").positions[-1, :, 2].min() > 0.4


def test_so_does_the_monitor_of_a_team_that_another_command_started(bench):
    field = Field(bench, "generic", HOP)
    nodes = field.run()
    flight = field.fly_until("wait 2 s", "--out", bench.folder / "run.csv")
    assert "--out and --plot get nothing" in flight.output
    nodes.node("monitor").kill()
    assert field.finish(flight) == 1
    assert "failed: /formation/monitor no longer answers" in flight.output
    field.assert_landed()


def test_a_record_that_lacks_its_end_fails_the_run_and_replaces_none(bench, monkeypatch):
    monkeypatch.setattr("formation_ctrl.analysis.recorder.MAX_RUN_SAMPLES", 9)
    (out,) = earlier(bench, "run.csv")
    output = bench.command("run", simulated(bench, []), "--duration", 1, "--out", out, status=1)
    assert "as long as a saved run can be" in output
    assert out.read_text() == OLD
    assert len(read_run(bench.folder / "run.failed.csv").times) == 3


@pytest.mark.parametrize("stack", ["simulator", "generic", "px4"])
def test_the_record_shows_the_landing_of_a_team_whose_agents_have_died(bench, stack):
    file = simulated(bench, HOVER) if stack == "simulator" else Field(bench, stack, HOVER).file
    out = bench.folder / "run.csv"
    flight = start_until(bench, "wait 40 s", "fly", file, "--yes", "--out", out, "--processes", 1)
    flight.node("pack").kill()
    assert bench.finish(flight) == 1
    record = read_run(out)
    heights = record.positions[record.times >= record.faults[0].time, :, 2]
    assert heights[0].min() > 0.4 and heights[-1].max() < 0.05 and np.isfinite(heights).all()
    assert np.diff(record.times).max() < 0.35
    assert {fault.agent for fault in record.faults if "its agent" in fault.text} == {0, 1, 2}


def test_the_record_goes_on_when_every_vehicle_has_failed(bench):
    field, out = Field(bench, "generic", HOVER), bench.folder / "run.csv"
    flight = field.fly_until("wait 40 s", "--out", out)
    for vehicle in field.vehicles:
        vehicle.shift([3, 0, 0])
    assert field.finish(flight) == 1
    assert (read_run(out, commands=True).commands[..., STATE] == State.LANDING).any(axis=0).all()


@pytest.mark.parametrize("team", ["simulated", "not started", "running"])
def test_of_two_flights_that_start_together_one_flies_and_one_is_refused(bench, team):
    field = None if team == "simulated" else Field(bench, "generic", HOP)
    file = field.file if field else simulated(bench, HOP)
    if team == "running":
        field.run()
    (out,) = earlier(bench, "run.csv")
    flights = [bench.start("fly", file, "--yes", "--out", out) for _ in range(2)]
    assert sorted(map(bench.finish, flights)) == [0, 1]
    refused = max(flights, key=bench.finish)
    assert "another command is starting this team" in refused.output
    assert not refused.children
    assert sorted(bench.folder.glob("run*.csv")) == [out]
    assert (out.read_text() == OLD) == (team == "running")


def test_a_flight_is_refused_until_the_one_before_it_has_begun(bench):
    field = Field(bench, "generic", HOP)
    first = field.fly_until("starting:")
    assert "another command is starting" in bench.command("take-off", field.file, status=1)
    assert field.finish(first) == 0


def test_of_two_runs_one_is_refused_unless_each_starts_its_own_share(bench):
    file = simulated(bench, [])
    runs = [bench.start("run", file, "--agents-only", "--agents", a) for a in ("d1", "d1", "d2")]
    bench.until(lambda: all(run.children or run.poll() for run in runs))
    assert [run.poll() for run in runs] == [None, 2, None]
    assert "another command is starting this team" in runs[1].output


@STACKS
def test_land_brings_down_those_that_report_and_fails_for_the_rest(bench, stack):
    field = Field(bench, stack, HOVER)
    nodes = field.run()
    bench.command("take-off", field.file)
    nodes.node("bridge", "d3").kill()
    assert "d3 did not report, and may be in the air" in bench.command("land", field.file, status=1)
    field.assert_landed(field.vehicles[:2])
    assert "done: land" in bench.command("land", field.file, "--without", "d3")


def test_land_takes_no_word_of_another_teams_simulator_for_its_vehicles(bench):
    other = {"formation": {"shape": "line", "count": 3}, "mission": ["take_off"]}
    file = bench.write(other, "other.yaml")
    bench.node("simulator", "formation", scenario=str(file))
    points = dict(zip("abc", FLAT.values(), strict=True))
    ours = bench.write({"formation": {"points": points}, "vehicles": {"profile": "generic"}})
    assert "a, b, c did not report" in bench.command("land", ours, status=1)


class Simulation:
    """A /clock that, like Gazebo's, repeats its time while it is `paused`."""

    def __init__(self, bench):
        self.paused, self._ns, self._message = False, 500 * 10**9, Clock()
        self._advance()
        bench.probe.create_timer(0.05, self._advance)
        self.stream = bench.stream("/clock", self._message)

    def _advance(self):
        self._ns += 0 if self.paused else 5 * 10**7
        self._message.clock.sec, self._message.clock.nanosec = divmod(self._ns, 10**9)


@pytest.mark.parametrize(
    ("stack", "number"), [("gazebo", signal.SIGINT), ("crazyswarm2_sim", signal.SIGTERM)]
)
def test_a_flight_says_that_the_clock_has_stopped_and_one_signal_ends_it(bench, stack, number):
    field, simulation = Field(bench, stack, HOVER), Simulation(bench)
    flight = field.fly_until("wait 40 s", "--use-sim-time")
    simulation.stream.cancel()
    bench.until(lambda: "/clock has stopped, so the mission waits" in flight.output, 5)
    assert bench.interrupt(flight, number) == 130
    assert "cannot land" in flight.output
    assert "released" in flight.output.splitlines()
    assert not flight.descendants()


def test_a_vehicle_is_stopped_when_only_the_relay_of_the_clock_dies(bench):
    field, simulation = Field(bench, "gazebo", [{"take_off": 9}]), Simulation(bench)
    field.fly_until("take off", "--use-sim-time")
    bench.until(lambda: field.positions[:, 2].min() > 0.5)
    simulation.stream.cancel()
    bench.until(lambda: all(each.commands[-1].vector == (0, 0, 0) for each in field.vehicles), 5)
    assert field.positions[:, 2].max() < 4


def test_the_duration_ends_a_flight_whose_clock_has_stopped(bench):
    field, simulation = Field(bench, "gazebo", HOVER), Simulation(bench)
    flight = field.fly_until("take off", "--use-sim-time", "--duration", 5)
    simulation.paused = True
    assert bench.finish(flight) == 1
    assert "cannot land" in flight.output


def test_a_pause_is_told_by_every_command_and_ends_no_mission(bench):
    field, simulation = Field(bench, "gazebo", HOP), Simulation(bench)
    nodes = start_until(bench, "disengaged", "run", field.file, "--use-sim-time")
    flight = field.fly_until("wait 2 s")
    simulation.paused = True
    others = [bench.start(command, field.file) for command in ("land", "take-off", "preflight")]
    assert [bench.finish(other) for other in others] == [1, 1, 1]
    for process in (nodes, flight, *others):
        assert "/clock has stopped" in process.output
    simulation.paused = False
    assert field.finish(flight) == 0
    assert "/clock runs again" in flight.output
    field.assert_landed()
