"""What `preflight` and `engage` make of absent vehicles, batteries, other senders and fixes."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

import fakes
from geometry_msgs.msg import Twist
from ros.lab import MOCAP, SHAPE, Lab, use_interfaces

from formation_ctrl import load_scenario
from formation_ctrl.ros.client.preflight import preflight
from formation_ctrl.ros.remote import Remote

GPS = {"profile": "mavros", "autopilot": "ardupilot", "origins": "gps"}


def mocap_lab(bench, **options):
    return Lab(bench, fakes.MocapDrone, MOCAP, command_frame="heading", **options)


def gps_lab(bench, **options):
    return in_shape(Lab(bench, fakes.MavrosArduCopter, GPS, gps_rate=2.0, **options))


def in_shape(lab):
    for vehicle, point in zip(lab.vehicles, lab.points, strict=True):
        vehicle.shift(point + np.array([1.0, 1.0, 1.2]) - vehicle.position)
    return lab


def stays_in_shape(lab):
    lab.bench.settles(lab.bench.errors(), lambda error: error < 0.05)
    return lab.error < 0.05


def put_down(vehicle):
    vehicle.shift([0, 0, -vehicle.position[2]])


@pytest.mark.parametrize(("absent", "silent"), [("d2", False), ("d1", True)])
def test_the_team_flies_without_a_vehicle_that_is_down(bench, absent, silent):
    lab = in_shape(mocap_lab(bench, safety={"separation": 0.5}))
    lab.vehicles[2].shift([0, 0, 0.3])
    wreck, rest = lab.vehicles[list(SHAPE).index(absent)], [n != absent for n in SHAPE]
    put_down(wreck)
    lab.start()
    wreck.publishing = not silent
    assert f"add --without {absent}." in bench.command("engage", lab.file, status=1)
    lab.assert_nothing_was_sent()
    bench.command("engage", lab.file, "--without", absent)
    drawn = np.diff(lab.points[rest], axis=0)[0]

    def is_formed():
        edge = np.diff(lab.positions[rest], axis=0)[0]
        return np.allclose(
            [np.hypot(*edge[:2]), edge[2]], [np.hypot(*drawn[:2]), drawn[2]], atol=0.1
        )

    bench.until(is_formed)
    assert lab.positions[rest, 2].min() > 1.0
    assert not wreck.commands


def test_a_silent_wreck_keeps_no_other_from_coming_back(bench):
    points = {**SHAPE, "d4": [1, 0.5, -1]}
    lab = mocap_lab(bench, safety={"separation": 0.4}, formation={"points": points})
    wreck = bench.add(fakes.MocapDrone, (5.0, 5.0, 1.0), "d4", command_frame="heading")
    own = bench.start("run", lab.file, "--agents", "d4")
    status = lab.start("--agents", "d1,d2,d3")
    bench.command("engage", lab.file)
    wreck.publishing = False
    for node in own.descendants():
        node.kill()
    lab.vehicles[2].shift([0, 0, 1.5])
    bench.until(lambda: "d3 has failed" in status["/d3/bridge"].message)
    assert "engaged d1, d2, d3" in bench.command("engage", lab.file, "--without", "d4")
    bench.until(lambda: status["/d3/bridge"].message == "engaged")


@pytest.mark.parametrize(("names", "cause"), [("d9", "d9 is not in the"), ("d1,d2,d3", "nobody")])
def test_without_takes_only_members_and_not_all(bench, names, cause):
    file = bench.write({"formation": {"points": SHAPE}, "vehicles": MOCAP})
    assert cause in bench.command("engage", file, "--without", names, status=2)


def test_on_the_floor_it_may_take_off_but_not_be_engaged_and_a_low_battery_bars_both(bench):
    use_interfaces(bench, "px4_msgs")
    lab = Lab(bench, fakes.Px4, {"profile": "px4"}, safety={"floor": 1.0, "battery": 0.4})
    for vehicle in lab.vehicles:
        put_down(vehicle)
    lab.vehicles[1].armed, lab.vehicles[2].battery = False, 0.35
    output = bench.command("preflight", lab.file, status=1)
    assert "FAIL d1: it is on the ground" in output
    assert "FAIL d3: its battery is low at 35 %, and safety.battery is 0.4" in output
    assert "90 %" in next(line for line in output.splitlines() if line.startswith("d1"))
    with Remote("test") as remote:
        checks = preflight(remote, load_scenario(lab.file), on_ground=True)
    assert [len(row.failures) for row in checks.rows] == [0, 0, 1]


def test_another_sender_is_named_and_bars_the_flight_while_it_sends(bench):
    lab = mocap_lab(bench)
    script = bench.stream("/d3/velocity_command", Twist())
    lab.start()
    output = bench.command("engage", lab.file, status=1)
    assert "FAIL d3: /probe also sends on /d3/velocity_command" in output
    script.cancel()
    output = bench.command("engage", lab.file)
    assert "warning d3: /probe also may send on /d3/velocity_command" in output
    assert "d2: " not in output


@pytest.mark.parametrize("spread", [None, 0.02], ids=["plain fixes", "fixes that claim to be good"])
def test_one_receivers_height_flies_nobody_under_the_floor(bench, spread):
    lab = gps_lab(bench, safety={"floor": 1.0}, gps_spread=spread)
    lab.vehicles[2].gps_error = (0.0, 0.0, 8.0)
    lab.start()
    if spread:
        assert "FAIL d3: its fixes put its origin 8.0 m above" in bench.command(
            "engage", lab.file, status=1
        )
        bench.command("engage", lab.file, "--force")
        bench.until(lambda: lab.positions[2, 2] < 1.6 and abs(lab.vehicles[2].velocity[2]) < 0.2)
    else:
        assert "warning d3: its fixes put its origin 8.0 m" in bench.command("engage", lab.file)
        assert stays_in_shape(lab)
    assert lab.positions[2, 2] > 0.95


def test_a_floating_receiver_is_named_and_counts_for_nothing_once_it_is_fixed(bench):
    lab = gps_lab(bench, safety={"separation": 0.5}, gps_spread=0.02)
    poor = lab.vehicles[1]
    poor.gps_error, poor.gps_spread = (0.0, 2.2, 1.2), 1.5
    lab.start()
    assert "warning d2: its origin is good to only 1.5 m" in bench.command("preflight", lab.file)
    poor.gps_error, poor.gps_spread = (0.0, 0.0, 0.0), 0.02
    assert "its origin" not in bench.command("engage", lab.file)
    assert stays_in_shape(lab)
