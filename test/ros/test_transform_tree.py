"""Composing /tf. No ROS is needed."""

from math import nan, sqrt
from types import SimpleNamespace

import pytest

from formation_ctrl.ros.transform_tree import TransformTree

QUARTER_TURN = (sqrt(0.5), 0, 0, sqrt(0.5))


def transform(shift, rotation=(1, 0, 0, 0)):
    return SimpleNamespace(
        translation=SimpleNamespace(**dict(zip("xyz", shift, strict=True))),
        rotation=SimpleNamespace(**dict(zip("wxyz", rotation, strict=True))),
    )


def test_a_pose_is_composed_across_branches_once_per_update_of_its_body():
    tree = TransformTree("/room", "d1")
    tree.add("odom", "d1", 10.0, transform([1, 0, 2]))
    assert tree.new_pose() is None
    tree.add("earth", "odom", 9.5, transform([5, 0, 0], QUARTER_TURN))
    tree.add("/earth", "room", None, transform([4, 0, 0]))
    stamp, position, attitude = tree.new_pose()
    assert (stamp, *position, *attitude[:, 0]) == pytest.approx([10, 1, 1, 2, 0, 1, 0])
    tree.add("earth", "odom", 10.1, transform([5, 0, 0]))
    tree.add("odom", "d2", 10.1, transform([0, 0, 0]))
    assert tree.new_pose() is None


def test_a_dead_localisation_a_static_body_and_a_loop_give_no_pose():
    tree = TransformTree("map", "d1")
    tree.add("map", "d1", None, transform([0, 0, 1]))
    assert tree.new_pose() is None
    tree.add("map", "odom", 1.0, transform([0, 0, 0]))
    tree.add("odom", "d1", 9.0, transform([0, 0, 1]))
    assert tree.new_pose() is None
    tree.add("d1", "odom", 9.0, transform([0, 0, 0]))
    assert tree.new_pose() is None


def test_a_body_without_orientation_keeps_its_position():
    tree = TransformTree("world", "d1")
    tree.add("world", "d1", 1.0, transform([1, 2, 3], [nan] * 4))
    _, position, attitude = tree.new_pose()
    assert (position.tolist(), attitude) == ([1, 2, 3], None)
