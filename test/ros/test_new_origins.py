"""Origins and heights that change between two flights, under each kind of `origins`."""

import pytest

pytest.importorskip("rclpy")

import numpy as np
from ros.test_missions import FLAT, STANDS, Field
from scipy.spatial.distance import pdist

AWAY = [{"take_off": 1.0}, "form", {"go": [1.5, 0, 1.0]}, "land"]
GPS = {"origins": "gps"}


def fly_and_check(field):
    """The shape, its place and its height, by the truth."""
    flight = field.fly_until("land (4 of 4)")
    positions = field.positions
    assert field.finish(flight) == 0, flight.output
    assert positions[0] == pytest.approx([1.5, 0, 1.0], abs=0.15)
    assert pdist(positions) == pytest.approx(pdist(list(FLAT.values())), abs=0.15)
    assert positions[:, 2] == pytest.approx(1.0, abs=0.15)
    return flight.output


def restart(field, at, moves=True):
    vehicle = field.vehicles[at]
    vehicle.publishing = False
    field.wait(3.0)
    vehicle.origin = tuple(vehicle.position) if moves else vehicle.origin
    vehicle.publishing = True
    field.wait(2.0)


@pytest.mark.parametrize("stack", ["generic", "px4"])
def test_a_restart_away_from_its_given_origin_is_refused_and_a_silence_is_not(bench, stack):
    field = Field(bench, stack, AWAY)
    field.run()
    field.vehicles[2].shift([-0.4, 0.3, 0])
    field.wait(1.0)
    restart(field, 2, moves=False)
    fly_and_check(field)
    restart(field, 2)
    said = bench.command("fly", field.file, "--yes", status=1)
    assert "FAIL d3: its pose has returned to zero, as after a restart" in said
    assert "(1 of" not in said


@pytest.mark.parametrize(("stack", "at"), [("px4", 0), ("mavros", 2)])
def test_fixes_give_the_new_origin_after_a_restart_and_the_frame_stays(bench, stack, at):
    field = Field(bench, stack, AWAY, section=GPS)
    field.run()
    field.vehicles[at].shift([-0.6, 0.0, 0])
    field.wait(2.0)
    restart(field, at)
    fly_and_check(field)


@pytest.mark.parametrize("section", [None, GPS], ids=["given", "gps"])
def test_a_home_that_moves_at_arming_is_followed(bench, section):
    field = Field(bench, "ardupilot_dds", AWAY, section=section, home_moves_at_arming=True)
    field.run()
    fly_and_check(field)
    fly_and_check(field)
    assert field.vehicles[0].origin[0] == pytest.approx(1.5, abs=0.15)


@pytest.mark.parametrize(("stack", "section"), [("px4", None), ("mavros_ardupilot", GPS)])
def test_the_drift_of_a_barometer_on_the_ground_is_taken_out(bench, stack, section):
    field = Field(bench, stack, AWAY, section=section)
    field.vehicles[2].origin = tuple(STANDS[2] - [0, 0, 2.1])
    assert "warning d3: its height has changed by +2.1 m" in fly_and_check(field)


def test_in_a_shared_frame_a_standing_vehicle_that_reads_high_is_refused(bench):
    field = Field(bench, "mavros", AWAY, section={"origins": None}, origin=np.zeros(3))
    field.vehicles[2].origin = (0.0, 0.0, -2.1)
    said = bench.command("fly", field.file, "--yes", status=1)
    assert "FAIL d3: its height reads 2.1 m above its ground, though it stands" in said
