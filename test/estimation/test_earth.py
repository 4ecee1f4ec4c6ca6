"""Origins from fixes of differing quality, and a vehicle's own ground."""

import numpy as np
import pytest

from formation_ctrl.estimation.earth import EarthOrigin

RTK, FLOAT = (0.02, 0.03), (1.5, 2.0)


def origin_of(*runs):
    """Each run is a count of fixes, their metres north and up, and their stated errors."""
    origin = EarthOrigin()
    for count, north, up, errors in runs:
        for _ in range(count):
            origin.add_fix(45 + north / 111132, 7.0, up, np.zeros(3), errors)
    return origin


DATUM = origin_of((1, 0, 0, RTK)).centred


@pytest.mark.parametrize(
    "runs",
    [
        [(60, 2.2, 1.2, FLOAT), (1, 0, 0, RTK)],
        [(20, 0, 0, RTK), (30, 2.2, 1.2, FLOAT)],
        [(20, 0, 0, RTK), (5, 5.0, 3.0, FLOAT)],
        [(20, 0, 0, RTK), (5, 2.0, 0, (float("nan"), 0.0))],
        [(20, 9.0, 0, RTK), (1, 0, 0, RTK)],
    ],
    ids=["float to fixed", "fixed to float", "a far float", "no stated error", "a new home"],
)
def test_good_fixes_outweigh_poor_ones(runs):
    origin = origin_of(*runs)
    assert origin.seen_from(DATUM) == pytest.approx([0, 0, 0], abs=0.02)
    assert origin.errors == pytest.approx(RTK, abs=0.02)


@pytest.mark.parametrize(
    ("own", "datums", "height"), [(RTK, 0.03, 3.0), (None, 0.03, 0), (FLOAT, 0.03, 0), (RTK, 2, 0)]
)
def test_the_ground_is_level_unless_both_heights_are_good(own, datums, height):
    placed = origin_of((3, 10.0, 3.0, own)).placed(DATUM, datums)
    assert placed == pytest.approx([0, 10, height], abs=0.01)
