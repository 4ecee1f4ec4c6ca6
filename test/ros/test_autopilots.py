"""Where a stack's take-off, landing, failsafe or clock is not what its interface suggests."""

import time

import pytest

pytest.importorskip("rclpy")

import fakes
from rclpy.parameter import Parameter
from ros.lab import SHAPE
from ros.solo import STACKS, Solo
from rosgraph_msgs.msg import Clock

from formation_ctrl import load_scenario
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.stacks import make_stack

AUTOPILOTS = ["px4", "mavros", "mavros_ardupilot", "ardupilot_dds"]


class Direct:
    """A fake and its `Stack`, with no bridge between them."""

    def __init__(self, bench, name, height=0.0, **options):
        kind, usual, profile, _ = STACKS[name]
        options = {"pose_rate": 5.0, **usual, **options}
        self.bench, self.vehicle = bench, bench.add(getattr(fakes, kind), (1, 2, height), **options)
        scenario = load_scenario({"formation": {"points": SHAPE}, "vehicles": profile})
        self.node = TeamNode("direct", context=bench.context)
        bench.executor.add_node(self.node)
        self.stack = make_stack(self.node, scenario.interfaces[0])
        self.wait(1.1)  # the slowest reports come once a second

    wait = Solo.wait

    def run(self, steps):
        """Resume them as a bridge does. Returns why they gave up, or ""."""
        for fault in steps:
            if fault:
                return fault
            self.wait(0.05)
        return ""

    def take(self):
        """Of a vehicle that hovers. The stream that PX4 needs goes on."""
        if hasattr(self.vehicle, "failsafes"):
            self.vehicle.set_mode("GUIDED")
        assert self.run(self.stack.take_over_steps()) == ""
        self.bench.until(lambda: not self.stack.objection())
        assert self.stack.take() == ""
        self.node.create_timer(0.1, self.stack.idle)

    def fail(self, mode):
        """Have the battery's failsafe select "LAND" or "RTL", and wait until that is reported."""
        if hasattr(self.vehicle, "failsafes"):
            self.vehicle.failsafes = [22]
            self.vehicle.set_mode(mode)
        else:
            self.vehicle.fail(getattr(self.vehicle, mode))
        self.wait(1.1)

    def top(self):
        """Its height at the end of its climb."""
        self.bench.until(lambda: self.vehicle.velocity[2] > 0.1)
        self.bench.until(lambda: self.vehicle.velocity[2] < 0.02, 10.0)
        return self.vehicle.position[2]


@pytest.mark.parametrize(
    ("name", "fix", "top"),
    [("px4", False, 2.5), ("mavros", False, 2.5), ("mavros_ardupilot", True, 1.0)],
)
def test_a_take_off_ends_as_high_as_its_stack_said_that_it_may(bench, name, fix, top):
    direct = Direct(bench, name)
    direct.vehicle.gps_fix = fix
    direct.wait(0.6)
    assert (direct.stack.highest_take_off(1.0), direct.stack.highest_take_off(4.0)) == (top, 4.0)
    assert direct.run(direct.stack.take_off_steps(1.0)) == ""
    assert direct.top() == pytest.approx(top, abs=0.05)


@pytest.mark.parametrize("name", ["mavros", "mavros_ardupilot"])
def test_mavros_lands_though_two_requests_for_the_mode_are_lost(bench, name):
    direct = Direct(bench, name, 3.0)
    direct.take()
    direct.vehicle.lost_modes = 2
    assert direct.run(direct.stack.landing_steps()) == ""
    assert direct.vehicle.mode.endswith("LAND")


@pytest.mark.parametrize(("name", "mode"), [("mavros", "AUTO.LOITER"), ("mavros_ardupilot", "RTL")])
def test_a_lost_request_for_a_mode_is_not_repeated_over_a_pilots_choice(bench, name, mode):
    direct = Direct(bench, name, 3.0)
    direct.take()
    direct.vehicle.lost_modes = 1
    direct.vehicle.set_mode(mode)
    assert "did not enter the mode" in direct.run(direct.stack.landing_steps())
    assert direct.vehicle.mode == mode


@pytest.mark.parametrize(
    ("name", "options", "warns_of_radio"),
    [
        ("ardupilot_dds", {}, False),
        ("mavros_ardupilot", {}, False),
        ("mavros_ardupilot", {"sys_status": False}, True),
    ],
)
def test_a_pack_that_ardupilot_takes_for_full_shows_its_voltage_and_its_failsafe(
    bench, name, options, warns_of_radio
):
    direct = Direct(bench, name, 3.0, mode="GUIDED", **options)
    vehicle, state = direct.vehicle, direct.stack.battery_state
    vehicle.battery, vehicle.used_before = 0.1, 0.8
    direct.wait(1.1)
    assert not state().warned
    vehicle.failsafes = [21]
    direct.wait(1.1)
    assert state().warned == warns_of_radio
    vehicle.failsafes = [22]
    direct.wait(1.1)
    assert "low at 90 % (10.44 V), and its stack warns of it" in state().refusal(0.25)


@pytest.mark.parametrize("name", ["px4", "mavros"])
def test_a_mere_warning_of_px4_takes_the_vehicle_from_nobody(bench, name):
    direct = Direct(bench, name)
    vehicle, stack = direct.vehicle, direct.stack
    assert direct.run(stack.take_off_steps(2.5)) == ""
    vehicle.warning = True
    direct.wait(1.1)
    assert (vehicle.mode, stack.in_other_hands()) == (vehicle.TAKEOFF, "")
    vehicle.warning = False
    direct.top()
    direct.take()
    vehicle.warning = True
    direct.wait(1.1)
    assert (stack.objection(), stack.in_other_hands()) == ("", "")
    assert direct.run(stack.landing_steps()) == ""
    assert (vehicle.mode, stack.in_other_hands()) == (vehicle.LAND, "")


@pytest.mark.parametrize("name", ["px4", "mavros"])
def test_a_failsafe_that_holds_a_px4_which_was_holding_anyway_still_has_it(bench, name):
    direct = Direct(bench, name, 3.0)
    direct.fail("HOLD")
    assert "failsafe" in direct.stack.in_other_hands()


@pytest.mark.parametrize("name", AUTOPILOTS)
def test_a_failsafe_may_join_our_landing_and_overrules_it_with_any_other_mode(bench, name):
    direct = Direct(bench, name, 5.0)
    direct.take()
    assert direct.run(direct.stack.landing_steps()) == ""
    direct.fail("LAND")
    assert (direct.stack.in_other_hands(), direct.stack.flight_state()) == ("", "landing")
    direct.fail("RTL")
    assert "failsafe" in direct.stack.in_other_hands()


@pytest.mark.parametrize("name", AUTOPILOTS)
def test_a_failsafe_that_lands_first_has_the_vehicle_and_gets_no_order_from_us(bench, name):
    direct = Direct(bench, name, 5.0)
    direct.take()
    direct.fail("LAND")
    assert "failsafe" in direct.stack.in_other_hands()
    direct.vehicle.set_mode = lambda mode: pytest.fail(f"{mode} was selected")
    assert direct.run(direct.stack.landing_steps()) == ""
    assert direct.run(direct.stack.take_over_steps()) or direct.stack.take()
    bench.until(lambda: direct.stack.flight_state() == "ground")


@pytest.mark.parametrize("name", ["mavros_ardupilot", "ardupilot_dds"])
def test_a_bridge_reports_no_fault_for_a_landing_that_the_battery_failsafe_joins(bench, name):
    solo = Solo(bench, name, 2.0, mode="GUIDED")
    assert solo.ask("land") == ""
    bench.until(lambda: solo.vehicle.mode == "LAND")
    solo.vehicle.failsafes = [22]
    bench.until(solo.is_down)
    assert (solo["fault"], solo["battery_low"]) == ("", "true")


def test_px4_that_will_not_arm_without_a_ground_station_is_told_apart(bench):
    direct = Direct(bench, "px4")
    direct.vehicle.has_station, direct.vehicle.needs_station = False, True
    assert "NAV_DLL_ACT" in direct.run(direct.stack.take_off_steps(1.0))
    direct.vehicle.needs_station = False
    assert direct.run(direct.stack.take_off_steps(1.0)) == ""


@pytest.mark.parametrize("synced", [True, False])
def test_px4_that_stamps_by_the_wall_clock_is_refused_in_simulated_time(bench, synced):
    direct = Direct(bench, "px4", clock_offset=0.0 if synced else 50.0 - time.time())
    assert direct.stack.check_take_off() == ""
    clock = Clock()
    clock.clock.sec = 50
    bench.stream("/clock", clock)
    direct.node.set_parameters([Parameter("use_sim_time", value=True)])
    direct.node.simulated_time = True
    direct.wait(1.1)
    fault = direct.stack.check_take_off()
    assert "UXRCE_DDS_SYNCT" in fault if synced else fault == ""


@pytest.mark.parametrize(
    ("plugin", "ground", "climb"),
    [
        ("position", 0.6, 1.0),
        ("trajectory", 1.5, 1.0),
        ("trajectory", -1.5, 1.0),
        ("speed", 1.5, 0.9),
        ("position", 1.5, 2.5),  # it ends at 0.8 m, and nobody takes over here
    ],
)
def test_aerostack2_ends_its_take_off_from_a_ground_that_is_not_at_zero(
    bench, plugin, ground, climb
):
    direct = Direct(bench, "aerostack2", plugin=plugin, origin=(0, 0, -ground))
    highest = direct.stack.highest_take_off(1.0)
    assert direct.run(direct.stack.take_off_steps(1.0)) == ""
    bench.until(lambda: abs(direct.vehicle.velocity[2]) < 0.02)
    assert direct.vehicle.position[2] == pytest.approx(climb, abs=0.05)
    assert direct.vehicle.position[2] < highest + 0.01


def test_aerostack2_is_not_armed_for_a_take_off_that_would_never_end(bench):
    direct = Direct(bench, "aerostack2", origin=(0, 0, 0.5))
    assert "z = -0.50 m" in direct.run(direct.stack.take_off_steps(1.0))
    assert not direct.vehicle.armed
