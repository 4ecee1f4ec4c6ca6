"""What RViz's marker display demands."""

from collections import defaultdict

import numpy as np
import pytest

pytest.importorskip("rclpy")

from builtin_interfaces.msg import Time
from fakes.vehicle import xyz
from visualization_msgs.msg import Marker

from formation_ctrl.ros.nodes.markers import Scene, draw
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.scenario.model import Sensor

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


def by_namespace(points=POINTS, graph=GRAPH, **extras):
    names = [f"d{agent}" for agent in range(len(points))]
    scene = Scene(names, range(len(points)), points, points[None], graph, points, **extras)
    found = defaultdict(list)
    for marker in draw(scene, Time()).markers:
        found[marker.ns].append(marker)
    return found


def points_of(marker):
    return np.array([xyz(point) for point in marker.points])


def test_arrows_point_to_the_watched_in_its_colour_and_no_place_hides_an_agent():
    found = by_namespace()
    (agents,), (heads,) = found["agents"], found["arrowheads"]
    edges = [(agent, other) for agent, others in enumerate(GRAPH) for other in others]
    for at, ((agent, other), head) in enumerate(
        zip(edges, points_of(heads).reshape(-1, 18, 3), strict=True)
    ):
        along = head @ (POINTS[other] - POINTS[agent])
        assert along.argmax() == 2  # the tip
        assert heads.colors[18 * at] == agents.colors[other]
    assert found["target"][0].scale.x < agents.scale.x / 10
    assert min(name.scale.z for name in found["names"]) >= 0.25


def test_a_failed_vehicle_is_marked_and_says_what_was_seen():
    found = by_namespace(faults={0: "its pose jumped"})
    np.testing.assert_array_equal(points_of(found["failed"][0]), POINTS[:1])
    np.testing.assert_array_equal(points_of(found["agents"][0]), POINTS[1:])
    assert [marker.text for marker in found["faults"]] == ["d0: its pose jumped"]
    assert points_of(found["edges"][0]).any(axis=1).all()  # none ends at the origin


def test_obstacles_the_fence_and_the_views_are_where_they_are():
    obstacles = Obstacles(
        np.array([[4, 1, 0.3]]), np.array([[8, 0, 2, 1.0]]), np.array([[[10, -3, 0], [11, 0, 4.0]]])
    )
    fence = np.array([[-5, -6, -3], [20, 6, 5.0]])
    camera = Sensor("camera", range=8, field_of_view=(1.0, 0.5))
    found = by_namespace(
        obstacles=obstacles, fence=fence, sensor=camera, headings=np.full(5, np.pi / 2)
    )
    assert [
        (m.type, list(xyz(m.pose.position)), list(xyz(m.scale))) for m in found["obstacles"]
    ] == [
        (Marker.CYLINDER, [4, 1, 1], [0.6, 0.6, 8]),
        (Marker.SPHERE, [8, 0, 2], [2, 2, 2]),
        (Marker.CUBE, [10.5, -1.5, 2], [1, 3, 4]),
    ]
    corners = points_of(found["fence"][0])
    assert (len(corners), corners.min(axis=0).tolist()) == (24, fence[0].tolist())
    ahead = points_of(found["views"][0]).reshape(5, -1, 3) - POINTS[:, None]
    assert (ahead[..., 1] >= np.abs(ahead[..., 0]) - 1e-9).all()
    assert ahead[..., 1].max() > 0.5


def test_a_crowd_keeps_every_agent_and_few_arrows():
    grid = np.indices((4, 4, 4)).reshape(3, -1).T.astype(float)
    found = by_namespace(grid, [tuple(range(min(agent, 3))) for agent in range(64)])
    assert [len(found[ns][0].points) for ns in ("agents", "edges")] == [64, 24]
    assert len(found["names"]) == 6
