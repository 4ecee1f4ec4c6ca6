"""The flight state machine, on evidence that no simulated vehicle gives."""

import re
from pathlib import Path

import numpy as np
import pytest

from formation_ctrl.control.flight_machine import Evidence, FlightMachine
from formation_ctrl.control.flight_states import Flight, Transition
from formation_ctrl.estimation.battery import BatteryWatch

ONE, DT = np.array([True]), 0.1


def machine(state):
    flight = FlightMachine(1, timeout=0.5, reaction_time=0.5, max_speed=1.0, guarded=False)
    flight.state[0] = state
    return flight


def fly(flight, seconds, height, *, gain=0.0, seen=True, word=Flight.RELEASED, **more):
    """The vehicle flies `gain` times what it is told. Returns its state, last order and height."""
    for _ in range(round(seconds / DT)):
        told = flight.choose(np.zeros((1, 3)), ~ONE, ONE, 100.0).velocity.array()[:, 2]
        height = np.maximum(height + gain * told * DT, 0.0)
        evidence = Evidence(height, height, gain * told, ONE & seen, told, 0.0, word, **more)
        flight.update(evidence, DT)
    return Flight(flight.state[0]), told[0], height[0]


def test_the_manual_shows_the_table_of_transitions():
    page = (Path(__file__).parents[2] / "docs" / "landing.md").read_text()
    rows = re.findall(r"^\| ([a-z ]+) \| (`.*?`) \| `(\w+)` \|", page, re.MULTILINE)
    assert rows == [
        (
            name.lower().replace("_", " "),
            ", ".join(f"`{state.name.lower()}`" for state in each.sources),
            each.target.name.lower(),
        )
        for name, each in Transition.__members__.items()
    ]


@pytest.mark.parametrize(
    ("height", "evidence", "is_down"),
    [
        (0.1, {}, True),
        (0.1, {"word": Flight.GROUND}, True),
        (0.1, {"word": Flight.AIR}, False),
        (0.1, {"seen": False}, False),
        (0.3, {}, False),
        (2.0, {"word": Flight.GROUND}, False),
        (2.0, {"word": Flight.GROUND, "disarmed": True}, True),
        (2.0, {"word": Flight.GROUND, "seen": False}, False),
        (2.0, {"word": Flight.GROUND, "seen": False, "disarmed": True}, True),
    ],
)
def test_it_has_landed_only_if_the_evidence_agrees(height, evidence, is_down):
    flight = machine(Flight.LANDING)
    state, told, _ = fly(flight, 8, height, **evidence)
    assert (state, told) == ((Flight.GROUND, 0) if is_down else (Flight.UNCONFIRMED, -0.7))
    assert bool(flight.doubts[0]) != is_down


def test_a_stack_that_says_ground_in_flight_is_not_believed():
    assert fly(machine(Flight.AIR), 3, 2.0, word=Flight.GROUND)[0] == Flight.AIR


def test_one_that_falls_with_its_motors_off_has_not_landed_yet():
    flight, evidence = machine(Flight.LANDING), {"word": Flight.GROUND, "disarmed": True}
    assert fly(flight, 1, 9.0, gain=10, **evidence)[0] == Flight.LANDING


def test_a_descent_that_makes_it_climb_is_ended():
    state, told, height = fly(machine(Flight.LANDING), 10, 0.0, gain=-1)
    assert (state, told) == (Flight.OVERRULED, 0)
    assert height < 1.0


def test_a_tilt_must_last_and_then_stands_until_it_is_righted():
    flight = machine(Flight.AIR)
    assert fly(flight, 0.2, 1.0, upright=-1.0)[0] == fly(flight, 1, 1.0)[0] == Flight.AIR
    assert fly(flight, 0.5, 1.0, upright=-1.0)[0] == Flight.OVERTURNED
    flight.fire(Transition.RELEASE)
    assert not flight.take_off(ONE, 1.0).any()
    assert fly(flight, 0.1, 1.0)[0] == Flight.RELEASED


@pytest.mark.parametrize(
    ("readings", "warned", "loaded", "is_low"),
    [
        ("x" * 4 + "." * 5 + "x" * 4, False, True, False),
        ("x" * 5, False, True, True),
        ("xxx." * 3, False, True, True),
        ("x", False, False, True),
        ("x" * 9 + ".", False, False, False),
        (".", True, True, True),
    ],
)
def test_a_battery_is_low_if_that_lasts_or_it_bears_no_load(readings, warned, loaded, is_low):
    battery = BatteryWatch(1)
    for reading in readings:
        battery.update(reading == "x", warned, ONE & loaded, 1.0)
    assert battery.low[0] == is_low
