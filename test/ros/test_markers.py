"""What RViz's marker display demands."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from builtin_interfaces.msg import Time
from fakes.vehicle import xyz
from visualization_msgs.msg import Marker

from formation_ctrl.ros.nodes.markers import Scene, draw

POINTS = np.array([[0, 0, 0], [2, 0, 0], [1, 2, 0], [1, 1, 2], [1, 1, -2]], dtype=float)
GRAPH = ((), (0,), (0, 1), (0, 1, 2), (0, 1, 2))
GROUP = {Marker.LINE_LIST: 2, Marker.TRIANGLE_LIST: 3, Marker.SPHERE_LIST: 1}


def drawn(positions, history=3):
    trail = np.array([positions + 0.1 * step for step in range(history)])
    return draw(Scene("abcde", range(5), positions, trail, GRAPH, POINTS), Time()).markers


@pytest.mark.parametrize("history", [1, 3])
@pytest.mark.parametrize("case", ["formed", "one point", "leader lost"])
def test_rviz_would_take_every_marker(case, history):
    positions = POINTS * (case != "one point")
    if case == "leader lost":
        positions[0] = np.nan
    markers = drawn(positions, history)
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    for marker in markers:
        assert np.isfinite([xyz(point) for point in [marker.pose.position, *marker.points]]).all()
        assert marker.header.frame_id == "map"
        assert marker.color.a > 0
        assert len(marker.colors) in (0, len(marker.points))
        if marker.type == Marker.TEXT_VIEW_FACING:
            assert marker.scale.z > 0
        else:
            assert marker.scale.x > 0
            assert marker.points
            assert len(marker.points) % GROUP[marker.type] == 0


def test_roles_have_their_colours_and_pass_on_with_a_loss():
    def colours(positions):
        return [(c.r, c.g, c.b) for c in drawn(positions)[0].colors]

    whole = colours(POINTS)
    assert len(set(whole)) == 4
    assert colours(np.vstack([[np.nan] * 3, POINTS[1:]])) == whole[:4]
