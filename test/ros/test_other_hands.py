"""The pilot and the failsafe win, and a Crazyflie's set-points hold it where it is."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

import fakes
from ros.lab import Lab, use_interfaces
from ros.solo import Solo


def take_away(vehicle, stack, how):
    if stack == "aerostack2":
        vehicle.offboard = False
    elif how == "failsafe" and "ardupilot" not in stack:
        vehicle.fail()
    elif how == "failsafe":
        vehicle.failsafes = [22]
        vehicle.set_mode("RTL")
    else:
        vehicle.set_mode(how)


@pytest.mark.parametrize(
    ("stack", "how"),
    [
        ("px4", "failsafe"),
        ("px4", "POSCTL"),
        ("px4", "HOLD"),
        ("mavros", "failsafe"),
        ("mavros", "AUTO.LOITER"),
        ("mavros_ardupilot", "LOITER"),
        ("ardupilot_dds", "failsafe"),
        ("aerostack2", "pilot"),
    ],
)
def test_a_vehicle_that_was_taken_is_neither_landed_nor_taken_back_by_a_take_off(bench, stack, how):
    solo = Solo(bench, stack, 2.0, **({"mode": "GUIDED"} if "ardupilot" in stack else {}))
    solo.take_off(1.0)
    take_away(solo.vehicle, stack, how)
    mode, word = solo.vehicle.mode, "failsafe" if how == "failsafe" else "pilot"
    bench.until(lambda: solo["fault"])
    assert word in solo.ask("land")
    assert word in solo.ask("take_off")
    if how == "failsafe":
        assert word in solo.ask("engage")
    solo.ask("release")
    solo.wait(0.5)
    assert (solo.vehicle.mode, solo.height) == (mode, pytest.approx(2.0, abs=0.01))


def test_a_pilot_ends_a_take_off_and_a_landing_for_good(bench):
    solo = Solo(bench, "px4")
    solo.ask("take_off")
    bench.until(lambda: solo.height > 0.5)
    solo.vehicle.set_mode("POSCTL")
    bench.until(lambda: "take-off failed: its pilot has it" in solo["fault"])
    solo.vehicle.shift([0, 0, 2.0])
    solo.vehicle.set_mode("HOLD")
    solo.wait(1.0)
    assert (solo.vehicle.mode, solo["engaged"]) == ("HOLD", "false")
    assert "release it first" in solo.ask("land")
    assert (solo.ask("release"), solo.ask("land")) == ("", "")
    bench.until(lambda: solo.height < 2.0)
    solo.vehicle.set_mode("HOLD")
    bench.until(lambda: "landing failed" in solo["fault"])
    assert "another hand" in solo.ask("land")
    assert solo.vehicle.mode == "HOLD"


@pytest.mark.parametrize("stack", ["px4", "mavros"])
@pytest.mark.parametrize("cause", ["sleep", "restart"])
def test_px4_is_not_called_back_from_its_fallback_by_a_stream_that_returns(bench, stack, cause):
    solo = Solo(bench, stack, 2.0)
    solo.take_off(1.0)
    (solo.bridge.suspend if cause == "sleep" else solo.bridge.kill)()
    bench.until(lambda: solo.vehicle.mode == "POSCTL")
    modes = []
    bench.probe.create_timer(0.02, lambda: modes.append(solo.vehicle.mode))
    (solo.bridge.resume if cause == "sleep" else solo.start)()
    solo.wait(3.0)
    assert set(modes) == {"POSCTL"}
    solo.vehicle.set_mode(solo.vehicle.HOLD)
    solo.wait(1.1)
    solo.ask("release")
    solo.take_off(1.0)
    assert solo.vehicle.mode == "OFFBOARD"


def test_px4_tells_us_and_its_ground_station_that_it_refuses_offboard_mode(bench):
    solo = Solo(bench, "px4", 2.0)
    solo.vehicle.grants_offboard = False
    assert "PX4 refused offboard mode (rejected for now)" in solo.ask("engage")
    assert solo.vehicle.explained


def test_bringing_one_back_takes_no_other_from_its_failsafe_or_its_pilot(bench):
    use_interfaces(bench, "px4_msgs")
    lab = Lab(bench, fakes.Px4, {"profile": "px4"})
    status, (leader, taken, lost) = lab.start(), lab.vehicles
    bench.command("engage", lab.file)
    taken.set_mode("POSCTL")
    lost.reset_estimate(turn=1.0)
    bench.until(lambda: all("has failed" in status[f"/{n}/bridge"].message for n in ("d2", "d3")))
    output = bench.command("engage", lab.file, status=1)
    assert "FAIL d2: its pilot has it" in output
    assert "--without d2" in output
    taken.fail()
    asked = len(leader.requests), len(taken.requests)
    assert "FAIL d2: PX4 is in a failsafe" in bench.command("engage", lab.file, "--force", status=1)
    assert "engaged d1, d3" in bench.command("engage", lab.file, "--without", "d2")
    bench.until(lambda: status["/d3/bridge"].message == "engaged")
    assert (taken.mode, len(leader.requests), len(taken.requests)) == ("RTL", *asked)


@pytest.mark.parametrize("stack", ["crazyswarm2", "crazyswarm2_sim"])
def test_a_crazyflie_that_sags_keeps_its_height_through_hand_overs_and_downwash(bench, stack):
    solo = Solo(bench, stack, sag=0.06)
    solo.take_off(1.0)
    height = solo.height
    for _ in range(3):
        solo.ask("release")
        solo.wait(1.2)
        solo.ask("engage")
    assert solo.height == pytest.approx(height, abs=0.03)
    for sag in np.linspace(0.06, 0.38, 30):
        solo.vehicle.sag = sag
        solo.wait(0.1)
    solo.wait(5.0)
    assert solo.height == pytest.approx(height, abs=0.04)


def test_a_simulated_crazyflie_lands_gently_after_a_landing_that_the_stream_overruled(bench):
    solo = Solo(bench, "crazyswarm2_sim", 1.2)
    solo.ask("engage")
    solo.vehicle.land(duration=1.0)
    solo.wait(1.5)
    assert solo.ask("land") == ""
    bench.until(solo.is_down)
    assert solo.vehicle.fastest_descent < 1.0


def test_under_a_tracker_no_set_point_starts_from_an_old_or_a_far_estimate(bench):
    solo = Solo(bench, "crazyswarm2", 1.0)
    solo.bridge.kill()
    solo.track()
    solo.parameters.update(pose_type="TFMessage", pose_topic="/tf")
    solo.start()
    solo.vehicle.publishing = False
    solo.wait(1.2)
    assert "its own pose is not on /d1/pose" in solo.ask("engage")
    solo.vehicle.origin, solo.vehicle.publishing = (-40.0, 0.0, 0.0), True
    solo.wait(0.2)
    assert "from its origin, where set-points end" in solo.ask("engage")
    assert not solo.vehicle.commands
