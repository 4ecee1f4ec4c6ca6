"""The bridge's services `take_off` and `land`, against each stack's fake."""

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import TwistStamped
from ros.solo import BY_VELOCITY, NATIVE, STACKS, Solo

from formation_ctrl.registry import plugin_names

AUTOPILOTS = ["px4", "mavros", "mavros_ardupilot", "ardupilot_dds"]


@pytest.mark.parametrize("stack", NATIVE)
def test_a_stacks_own_commands_fly_it_from_the_floor_to_the_floor_and_up_again(bench, stack):
    solo = Solo(bench, stack, **({"armed": False} if stack == "crazyswarm2" else {}))
    assert solo.ask("engage")
    assert solo.ask("land") == ""
    assert solo.is_down()
    solo.take_off(1.2)
    assert solo.ask("take_off") == ""
    solo.wait(1.0)
    assert solo.vehicle.position == pytest.approx([1, 2, 1.2], abs=0.16)
    assert (solo.ask("land"), solo.ask("land")) == ("", "")
    assert "landing" in solo.ask("engage")
    assert solo["flight"] == "landing"
    bench.until(solo.is_down)
    solo.take_off(0.6)
    assert solo.vehicle.position == pytest.approx([1, 2, 0.6], abs=0.16)
    assert solo.vehicle.fastest_descent < 1.0
    assert getattr(solo.vehicle, "collisions", 0) == 0


@pytest.mark.parametrize("stack", BY_VELOCITY)
def test_without_commands_of_its_own_it_flies_the_missions_orders(bench, stack):
    solo = Solo(bench, stack)
    assert "on the ground" in solo.ask("engage")
    assert solo.ask("take_off") == ""
    order = solo.climb(0.4)
    bench.until(lambda: solo.height > 0.6)
    order.cancel()
    assert solo["flight"] == "air"
    assert solo.ask("land") == ""
    solo.climb(-0.4)
    bench.until(solo.is_down)
    solo.wait(1.0)
    assert solo.vehicle.commands[-1].vector == (0, 0, 0)
    assert "on the ground" in solo.ask("engage")
    assert solo["fault"] == ""


@pytest.mark.parametrize("stack", NATIVE)
def test_a_landing_ends_a_take_off_and_a_release_does_not_end_the_landing(bench, stack):
    solo = Solo(bench, stack)
    assert solo.ask("take_off") == ""
    bench.until(lambda: solo.height > 0.4)
    assert solo.ask("land") == ""
    bench.until(lambda: solo.vehicle.velocity[2] < -0.1)
    assert solo.ask("release") == ""
    bench.until(solo.is_down)
    assert solo.vehicle.fastest_descent < 1.0


@pytest.mark.parametrize("stack", ["px4", "mavros", "aerostack2", "crazyswarm2"])
def test_released_in_its_climb_it_hovers_and_a_take_off_then_only_takes_it_over(bench, stack):
    solo = Solo(bench, stack)
    solo.ask("take_off")
    bench.until(lambda: solo.height > 0.3)
    solo.ask("release")
    solo.wait(3.5)
    assert (solo["engaged"], solo["flight"]) == ("false", "unknown" if "crazy" in stack else "air")
    solo.take_off(5.0)
    assert solo.height == pytest.approx(1.0, abs=0.12)


@pytest.mark.parametrize("stack", ["px4", "ardupilot_dds"])
def test_the_part_of_a_landing_that_an_autopilot_would_fly_too_fast_is_flown_for_it(bench, stack):
    solo = Solo(bench, stack, 7.5, **({"mode": "GUIDED"} if stack != "px4" else {}))
    assert solo.ask("land") == ""
    bench.until(lambda: solo.height < 4.0)
    assert (solo.vehicle.mode, solo["fault"]) == ("LAND", "")
    assert solo.vehicle.fastest_descent < 1.0


@pytest.mark.parametrize("stack", AUTOPILOTS)
def test_a_refusal_to_arm_becomes_its_fault_until_the_next_take_off(bench, stack):
    solo = Solo(bench, stack)
    solo.vehicle.armable = False
    assert solo.ask("take_off") == ""
    bench.until(lambda: solo["fault"])
    assert "take-off failed" in solo["fault"]
    assert "arm" in solo["fault"]
    assert solo.is_down()
    solo.vehicle.armable = True
    assert solo.ask("take_off") == ""
    bench.until(lambda: solo.height > 0.2 and not solo["fault"])


@pytest.mark.parametrize("stack", [s for s in NATIVE if s != "crazyswarm2_sim"])
def test_a_low_battery_is_reported_and_keeps_it_on_the_floor(bench, stack):
    solo, volts_only = Solo(bench, stack), stack == "crazyswarm2"
    assert (solo["battery"], solo["battery_low"]) == ("" if volts_only else "0.90", "false")
    if not volts_only:
        solo.vehicle.battery = None
        solo.wait(1.1)
        assert solo["battery_low"] == "false"
    solo.vehicle.battery = 0.1 if volts_only else 0.2
    bench.until(lambda: solo["battery_low"] == "true")
    assert "its battery is low" in solo.ask("take_off")


@pytest.mark.parametrize("stack", ["generic", "crazyswarm2_sim", "ardupilot_dds"])
def test_an_enabled_agent_neither_lifts_it_nor_takes_it_when_someone_else_has(bench, stack):
    solo = Solo(bench, stack)
    climb = TwistStamped()
    climb.header.frame_id, climb.twist.linear.z = "d1/formation", 0.5
    bench.stream(f"/d1/{solo.input_topic}", climb)
    solo.wait(0.5)
    solo.vehicle.shift([0, 0, 1.0])
    solo.vehicle.armed, solo.vehicle.mode = True, "GUIDED"
    bench.until(lambda: solo["flight"] != "ground")
    solo.wait(0.5)
    assert not solo.vehicle.commands
    assert solo.ask("engage") == ""
    bench.flies(solo.vehicle, [0, 0, 0.5])


def test_a_computer_that_sleeps_in_a_take_off_does_not_go_on_to_arm(bench):
    solo = Solo(bench, "mavros")
    solo.ask("take_off")
    solo.bridge.suspend()
    solo.wait(6.0)
    solo.bridge.resume()
    bench.until(lambda: "stalled" in solo["fault"])
    assert not solo.vehicle.armed


def test_every_profile_is_flown_here():
    assert set(plugin_names("stacks")) <= set(STACKS)
