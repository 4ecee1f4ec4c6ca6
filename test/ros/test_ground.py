"""Take-offs and landings that go wrong, and ground that is not level, on the stacks' fakes."""

import time

import pytest

pytest.importorskip("rclpy")

import numpy as np
from ros.solo import Solo
from ros.test_missions import Field

HOP = [{"take_off": 1.0}, "land"]
FENCE = {"fence": [[-4, -4, 0], [4, 4, 2.6]]}


def after_each_step(vehicle, change):
    body, step = vehicle._body, vehicle._body.step

    def changed(dt, target, yaw_rate):
        step(dt, target, yaw_rate)
        change(body, target)

    body.step = changed


@pytest.mark.parametrize("stack", ["gazebo", "px4"])
def test_one_that_hovers_over_the_ground_is_named_and_still_brought_down(bench, stack):
    field, lowest = Field(bench, stack, HOP), [0.0]

    def hold_up(body, _):
        if body.position[2] < lowest[0]:
            body.position[2], body.velocity[2] = lowest[0], 0.0

    after_each_step(field.vehicles[1], hold_up)
    field.run()
    flight = field.fly_until("land (2 of 2)")
    lowest[0] = 0.5
    assert field.finish(flight) == 1
    assert "d2 could not be seen to land: it stays 0.5 m above the ground" in flight.output
    assert "mission done" not in flight.output
    assert "its landing is not confirmed" in bench.command("fly", field.file, "--yes", status=1)
    lowest[0] = 0.0
    bench.until(lambda: field.vehicles[1].landed)
    bench.command("land", field.file)
    field.assert_landed()


@pytest.mark.parametrize(
    ("stack", "flips", "seconds"),
    [
        ("gazebo", True, 1.5),
        ("crazyswarm2", True, 1.5),
        ("generic", False, 3.5),
        ("px4", False, 9.0),  # with the time to spool up
    ],
)
def test_one_that_does_not_lift_is_not_told_to_for_long(bench, stack, flips, seconds):
    field, driven = Field(bench, stack, HOP), []

    def pin(body, target):
        if driven or body.position[2] > 0.04:
            body.position[2], body.velocity = 0.0, [0.0, 0.0, 0.0]
            if flips:
                body.attitude = lambda *_: (1.0, 0.0, 0.0, 0.0)
            if not driven or (target[2] or 0.0) > 0.05:
                driven.append(time.monotonic())

    after_each_step(field.vehicles[2], pin)
    said = bench.command("fly", field.file, "--yes", status=1)
    assert "d3 has dropped out: " + ("it has turned over" if flips else "its take-off") in said
    assert driven[-1] - driven[0] < seconds
    assert field.positions[:, 2] == pytest.approx(0)


def test_one_that_has_turned_over_flies_again_only_when_it_is_upright(bench):
    field = Field(bench, "px4", HOP)
    body = field.vehicles[2]._body
    field.run()
    flight = field.fly_until("take off by")
    bench.until(lambda: body.position[2] > 0)
    body.attitude = lambda *_: (1.0, 0.0, 0.0, 0.0)
    body.step = lambda *_: None
    body.position[2] = 0.0
    assert field.finish(flight) == 1
    assert "d3" in bench.command("fly", field.file, "--yes", "--force", status=1)
    del body.attitude, body.step
    field.wait(2.0)
    flight = field.fly_until("land (2 of 2)")
    assert field.positions[:, 2] == pytest.approx(1.0, abs=0.12)
    assert field.finish(flight) == 0


@pytest.mark.parametrize(("stack", "reading"), [("generic", 0.4), ("gazebo", 0.0)])
def test_a_height_that_sticks_ends_the_climb_under_the_fence(bench, stack, reading):
    field, heights = Field(bench, stack, HOP, safety=FENCE), []
    for vehicle in field.vehicles:

        def measure(truth=vehicle._measure):
            (x, y, z), attitude = truth()
            heights.append(z)
            return (x + 1e-6 * len(heights), y, min(z, reading)), attitude

        vehicle._measure = measure
    said = bench.command("fly", field.file, "--yes", status=1)
    assert ("its height is stuck at 0.40 m" if reading else "could not be seen to land") in said
    assert 0.8 < max(heights) < 2.6
    assert field.positions[:, 2] == pytest.approx(0)


@pytest.mark.parametrize(
    ("stack", "terrain", "status"),
    [("ardupilot_dds", 0, 0), ("generic", 0, 1), ("gazebo", 0.5, 0)],
)
def test_higher_ground_is_believed_with_the_motors_off_or_on_the_scenarios_word(
    bench, stack, terrain, status
):
    field = Field(bench, stack, HOP, safety={"terrain": terrain})
    flight = field.fly_until("land (2 of 2)")
    field.vehicles[0]._body.ground = 0.5
    assert field.finish(flight) == status, flight.output
    assert ("set safety.terrain" in flight.output) == bool(status)
    field.assert_landed()


def test_it_takes_off_from_a_raised_pad_and_lands_on_it(bench):
    field = Field(bench, "generic", HOP)
    field.vehicles[1].shift([0, 0, 0.6])
    field.vehicles[1]._body.ground = 0.6
    flight = field.fly_until("land (2 of 2)")
    assert "warning d2: its height reads 0.6 m above its ground" in flight.output
    assert field.positions[:, 2] == pytest.approx([1.0, 1.6, 1.0], abs=0.12)
    assert field.finish(flight) == 0, flight.output
    field.assert_landed()


def test_a_stacks_own_take_off_is_held_against_the_fence(bench):
    field = Field(bench, "mavros", HOP, safety={"fence": [[-4, -4, 0], [4, 4, 2]]})
    said = bench.command("fly", field.file, "--yes", status=1)
    assert "FAIL d1: its own take-off may climb by 2.5 m, through the fence" in said
    assert not np.any([vehicle.armed for vehicle in field.vehicles])
    assert "mission done" in bench.command("fly", field.file, "--yes", "--force")


def test_one_that_a_failsafe_lands_is_watched_down(bench):
    solo = Solo(bench, "ardupilot_dds", 2.0, mode="GUIDED")
    solo.take_off(1.0)
    solo.vehicle.failsafes = [22]
    solo.vehicle.set_mode("LAND")
    bench.until(lambda: "failsafe" in solo["fault"])
    assert solo.ask("land") == ""
    assert solo["state"] == "landing"
    bench.until(solo.is_down)
    assert "landing failed" not in solo["fault"]
