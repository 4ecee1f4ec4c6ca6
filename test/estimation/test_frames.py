from types import SimpleNamespace

import numpy as np
import pytest
from transforms3d.axangles import axangle2mat

from formation_ctrl.estimation.earth import EarthOrigin
from formation_ctrl.estimation.frames import heading_frame, rotation_of
from formation_ctrl.fit import yaw_rotation


def test_origins_from_fixes_match_the_lengths_of_a_degree():
    # At 45°, a degree of latitude is 111,132 m and one of longitude 78,847 m.
    datum, other = EarthOrigin(), EarthOrigin()
    datum.add_fix(45.0, 7.0, 0.0, np.zeros(3))
    other.add_fix(45.0001, 7.0002, 5.0, np.array([1.0, 2.0, 3.0]))
    assert other.seen_from(datum.centred) == pytest.approx([14.769, 9.113, 2.0], abs=0.002)


@pytest.mark.parametrize("direction", np.linspace(0, 6, 7))
def test_tilt_in_any_direction_leaves_the_heading(direction):
    tilt = axangle2mat([np.cos(direction), np.sin(direction), 0], 0.6)
    assert heading_frame(tilt @ yaw_rotation(2.0)) == pytest.approx(yaw_rotation(2.0))


@pytest.mark.parametrize("w", [np.nan, 0.0, np.inf])
def test_a_quaternion_that_is_no_rotation_is_none(w):
    assert rotation_of(SimpleNamespace(w=w, x=0.0, y=0.0, z=0.0)) is None
