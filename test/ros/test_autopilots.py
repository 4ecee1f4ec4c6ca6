"""Where a stack's take-off, landing, failsafe or clock is not what its interface suggests."""

import pytest

pytest.importorskip("rclpy")

import fakes
from ros.lab import SHAPE
from ros.solo import STACKS, Solo

from formation_ctrl import load_scenario
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.stacks import make_stack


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
