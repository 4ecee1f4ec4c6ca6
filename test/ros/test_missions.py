"""`fly`, `take-off`, `land` and `connect`, from the floor to the floor."""

import signal
import sys
import time

import pytest

pytest.importorskip("rclpy")

import fakes
import numpy as np
from ros.lab import use_interfaces
from ros.solo import STACKS
from scipy.spatial.distance import pdist

FLAT = {"d1": [0, 0, 0], "d2": [1.2, 0, 0], "d3": [0, 1.2, 0]}
STANDS = np.array([[0.0, 0.0, 0.0], [1.0, 0.2, 0.0], [0.0, 1.0, 0.0]])
WHOLE = [{"take_off": 0.8}, "form", {"go": [0.5, 0, 0.9]}, {"switch": "stacked.csv"}, "land"]
HOVER = [{"take_off": 0.8}, "form", {"wait": 40}, "land"]


class Field:
    """Three fakes of one stack on the floor, and the closest that any two have come."""

    def __init__(self, bench, stack, mission, *, safety=None, section=None, **given):
        kind, usual, profile, package = STACKS[stack]
        if package:
            use_interfaces(bench, package)
        self.bench, self.vehicles, self.closest = bench, [], np.inf
        for at, name in enumerate(FLAT):
            own = {key: at + 1 for key in ("instance", "sysid") if key in usual}
            options = {"pose_rate": 10.0, "yaw": 0.9 * at, "origin": STANDS[at], **usual, **own}
            self.vehicles.append(
                bench.add(getattr(fakes, kind), STANDS[at], name, **options | given)
            )
        origins = STANDS * (stack != "crazyswarm2_sim")
        if stack == "crazyswarm2_sim":
            use_interfaces(bench, "tf2_msgs")
            bench.executor.add_node(
                fakes.Tracker(self.vehicles, "TFMessage", bench.context, rate=10)
            )
        (bench.folder / "stacked.csv").write_text("x,y,z\n0,0,0\n1.2,0,0\n0,0,0.9\n")
        places = dict(zip(FLAT, origins.tolist(), strict=True))
        vehicles = {"origins": places, **profile, **(section or {})}
        self.file = bench.write(
            {
                "formation": {"points": FLAT, "leader": "d1"},
                "control": {"max_speed": 1, "rate": 10},
                "safety": {"separation": 0.4, "floor": 0.4, **(safety or {})},
                "vehicles": {key: value for key, value in vehicles.items() if value},
                "mission": mission,
            }
        )
        bench.probe.create_timer(0.1, self._measure)

    def _measure(self):
        self.closest = min(self.closest, pdist(self.positions).min())

    @property
    def positions(self):
        return np.array([vehicle.position for vehicle in self.vehicles])

    def fly_until(self, words, *flags):
        flight = self.bench.start("fly", self.file, "--yes", *flags)
        self.bench.until(lambda: words in flight.output or flight.poll() is not None)
        assert flight.poll() is None, flight.output
        return flight

    def finish(self, flight):
        self.bench.until(lambda: flight.poll() is not None, 150)
        return flight.returncode

    def wait(self, seconds):
        """Let simulated time pass."""
        end = time.monotonic() + seconds
        self.bench.until(lambda: time.monotonic() >= end)

    def run(self):
        status, nodes = self.bench.diagnostics(), self.bench.start("run", self.file)
        self.bench.until(lambda: all(status[f"/{n}/bridge"].message == "released" for n in FLAT))
        return nodes

    def assert_landed(self, vehicles=None):
        for vehicle in vehicles or self.vehicles:
            assert (vehicle.landed, vehicle.crashed) == (True, False)
            assert 0 < vehicle.fastest_descent < 1.0
        assert self.closest > 0.4


@pytest.mark.parametrize("stack", STACKS)
def test_one_command_flies_two_shapes_and_a_route_from_the_floor_to_the_floor(bench, stack):
    field = Field(bench, stack, WHOLE)
    flight = field.fly_until("land (5 of 5)")
    leader, _, above = field.positions
    assert leader == pytest.approx([0.5, 0, 0.9], abs=0.15)
    assert above - leader == pytest.approx([0, 0, 0.9], abs=0.25)
    assert field.finish(flight) == 0, flight.output
    assert "mission done" in flight.output
    field.assert_landed()


def test_ctrl_c_lands_the_team(bench):
    field = Field(bench, "generic", HOVER)
    flight = field.fly_until("wait 40 s")
    flight.send_signal(signal.SIGINT)
    assert field.finish(flight) == 130
    field.assert_landed()


def test_a_second_ctrl_c_releases_it_in_the_air(bench):
    field = Field(bench, "px4", HOVER)
    flight = field.fly_until("wait 40 s")
    flight.send_signal(signal.SIGINT)
    bench.until(lambda: "Ctrl-C again" in flight.output)
    flight.send_signal(signal.SIGINT)
    assert field.finish(flight) == 130
    assert "released" in flight.output.splitlines()
    assert field.positions[:, 2] == pytest.approx(0.8, abs=0.2)


def test_the_team_holds_when_the_mission_dies_and_another_command_lands_it(bench):
    field = Field(bench, "generic", [{"take_off": 0.8}, {"go": [20, 0, 0.8]}, "land"])
    flight = field.fly_until("go to")
    bench.until(lambda: field.positions[0, 0] > 0.6)
    flight.kill()
    bench.until(lambda: all(np.linalg.norm(v.velocity) < 0.02 for v in field.vehicles))
    assert field.positions[0, 0] < 1.5
    assert pdist(field.positions) == pytest.approx(pdist(list(FLAT.values())), abs=0.15)
    bench.command("land", field.file)
    field.assert_landed()


def test_land_in_another_terminal_takes_over_from_a_mission(bench):
    field = Field(bench, "generic", [{"take_off": 0.8}, {"go": [20, 0, 0.8]}, "land"])
    field.run()
    flight = field.fly_until("go to")
    bench.command("land", field.file)
    assert field.finish(flight) == 1
    assert "another command has taken over" in flight.output
    field.assert_landed()


def test_nothing_moves_unless_the_operator_agrees(bench, monkeypatch):
    field = Field(bench, "generic", WHOLE)
    monkeypatch.setattr(sys, "stdin", open(bench.write("", "no.txt")))  # noqa: SIM115
    assert "pass --yes" in bench.command("fly", field.file, status=1)
    sys.stdin.close()
    assert not any(vehicle.commands for vehicle in field.vehicles)


def test_a_mission_that_leaves_its_bounds_is_refused_on_the_ground(bench):
    field = Field(bench, "generic", [{"take_off": 0.8}, {"go": [1, 0, 0.2]}, "land"])
    assert "under the floor" in bench.command("fly", field.file, "--yes", status=1)
    assert not any(vehicle.commands for vehicle in field.vehicles)


def test_take_off_and_land_are_commands_of_their_own_and_land_takes_a_released_team(bench):
    field = Field(bench, "px4", HOVER)
    field.run()
    bench.command("take-off", field.file, "--height", "1.2")
    assert field.positions[:, 2] == pytest.approx(1.2, abs=0.15)
    bench.command("release", field.file)
    bench.command("land", field.file)
    field.assert_landed()


def test_a_release_ends_the_mission_and_nothing_takes_the_vehicles_back(bench):
    field = Field(bench, "px4", HOVER)
    field.run()
    flight = field.fly_until("wait 40 s")
    bench.command("release", field.file)
    assert field.finish(flight) == 1
    assert "it was released" in flight.output
    assert field.positions[:, 2] == pytest.approx(0.8, abs=0.2)


@pytest.mark.parametrize("stack", ["px4", "mavros"])
def test_a_low_battery_ends_the_mission_with_a_landing_and_a_sag_does_not(bench, stack):
    field = Field(bench, stack, HOVER)
    flight = field.fly_until("wait 40 s")
    for share, seconds in ((0.2, 2.5), (0.5, 6.0)):
        field.vehicles[2].battery = share
        field.wait(seconds)
    assert "battery of" not in flight.output
    field.vehicles[2].battery = 0.2
    assert field.finish(flight) == 1
    assert "the battery of d3 is low" in flight.output
    field.assert_landed()


def test_a_vehicle_that_a_pilot_has_taken_is_left_to_the_pilot(bench):
    field = Field(bench, "px4", HOVER)
    flight = field.fly_until("wait 40 s")
    field.vehicles[0].set_mode("POSCTL")
    assert field.finish(flight) == 1
    assert "d1 has dropped out" in flight.output
    assert "d1 may still be in the air" in flight.output
    assert field.positions[0, 2] > 0.6
    field.assert_landed(field.vehicles[1:])


def test_a_team_flies_without_one_of_its_drones(bench):
    field = Field(bench, "generic", [{"take_off": 0.8}, {"go": [0, -0.8, 0.8]}, "land"])
    assert field.finish(field.fly_until("go to", "--without", "d2")) == 0
    assert not field.vehicles[1].commands
    assert field.positions[0] == pytest.approx([0, -0.8, 0], abs=0.15)
    field.assert_landed(field.vehicles[::2])


@pytest.mark.parametrize("sensor", ["ideal", "poses"])
def test_run_flies_a_simulated_teams_mission_and_ends_with_it(bench, sensor):
    file = bench.write(
        {
            "formation": {"points": {**FLAT, "d3": [0, 0, 1]}, "leader": "d1"},
            "control": {"rate": 10},
            "sensor": {"kind": sensor},
            "safety": {"separation": 0.4, "floor": 0.3} if sensor == "poses" else None,
            "simulation": {"vehicle": "multirotor", "start": STANDS.tolist()},
            "mission": [{"take_off": 0.6}, {"go": [0.5, 0, 0.6]}, "land"],
        }
    )
    assert "mission done" in bench.command("run", file, "--out", bench.folder / "run.csv")
    from formation_ctrl import load_scenario
    from formation_ctrl.analysis.saved_run import load_run

    positions = load_run(bench.folder / "run.csv", load_scenario(file)).positions
    assert positions[..., 2].max() == pytest.approx(1.6, abs=0.2)
    assert positions[-1, :, 2] == pytest.approx(0, abs=1e-3)
    assert pdist(positions[-1]).min() > 0.4


@pytest.mark.live
def test_a_script_flies_the_steps_and_its_error_lands_the_team(bench):
    file = bench.write(
        {
            "formation": {"points": {"d1": [0, 0, 0], "d2": [1, 0, 0]}, "leader": "d1"},
            "simulation": {"start": [[0, 0, 0], [0.8, 0, 0]]},
            "mission": ["take_off"],
        }
    )
    script = (
        "import formation_ctrl\n"
        f"with formation_ctrl.connect({str(file)!r}) as team:\n"
        "    team.take_off(0.3)\n"
        "    team.go([0.2, 0, 0.3])\n"
        "    team.go([0, 0])\n"
    )
    errors, process = bench.errors(), bench.python("-c", script)
    assert bench.finish(process) == 1
    assert "go: has no height" in process.output
    assert "land" in process.output.splitlines()
    assert (errors[0], errors[-1]) == pytest.approx((0.1, 0), abs=0.03)
