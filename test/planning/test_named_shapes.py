import json

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from formation_ctrl import InputError, load_scenario, simulate
from formation_ctrl.planning.named_shapes import SHAPES


def points_of(**formation):
    return load_scenario({"formation": formation}).shape.points


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("count", [2, 7, 27])
def test_each_has_its_count_and_spacing_and_is_above_the_ground(name, count):
    points = points_of(shape=name, count=count, spacing=0.8)
    assert (len(points), pdist(points).min(), points[:, 2].min()) == pytest.approx((count, 0.8, 1))


def test_they_look_like_their_names_and_point_ahead():
    assert points_of(shape="vee", count=3, spacing=2**0.5) == pytest.approx(
        np.array([[0, 0, 1], [-1, 1, 1], [-1, -1, 1]])
    )
    assert np.ptp(points_of(shape="line", count=5), axis=0) == pytest.approx([6, 0, 0])
    assert np.ptp(points_of(shape="grid", count=9), axis=0) == pytest.approx([3, 3, 0])
    assert np.ptp(points_of(shape="cube", count=27), axis=0) == pytest.approx([3, 3, 3])
    ring = points_of(shape="ring", count=6)
    assert np.linalg.norm(ring - [-1.5, 0, 1], axis=1) == pytest.approx(1.5)


def test_a_team_switches_to_one(tmp_path):
    (file := tmp_path / "next.yaml").write_text(
        json.dumps({"formation": {"shape": "vee", "count": 5}})
    )
    simulation = {"duration": 12, "events": [{"at": 1, "switch": str(file)}]}
    run = simulate(
        load_scenario({"formation": {"shape": "ring", "count": 5}, "simulation": simulation})
    )
    assert pdist(run.positions[-1]) == pytest.approx(
        pdist(points_of(shape="vee", count=5)), abs=0.05
    )


@pytest.mark.parametrize(
    ("formation", "words"),
    [
        ({"shape": "rign", "count": 4}, "did you mean ring"),
        ({"shape": "ring"}, "needs a count"),
        ({"shape": "ring", "count": 1}, "formation.count"),
        ({"shape": "cube", "count": 8, "dimensions": 2}, "differ in height"),
        ({"points": [[0, 0], [1, 0]], "spacing": 2}, "goes with shape only"),
    ],
)
def test_a_mistake_is_named(formation, words):
    with pytest.raises(InputError, match=words):
        points_of(**formation)
