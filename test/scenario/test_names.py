import random
import re

import pytest

from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_NAME_LENGTH
from formation_ctrl.scenario.files.names import ros_name, ros_names


@pytest.mark.parametrize(
    ("raw", "name"),
    [
        ("cf_1", "cf_1"),
        ("A_", "A_"),
        ("Drone 1", "Drone_1"),
        ("7", "d7"),
        ("007", "d007"),
        ("_a__b", "a_b"),
        ("/uav-2/", "uav_2"),
        ("Zoë", "Zoe"),
        ("Zoe\u0308", "Zoe"),
        ("Große Łódź", "Grosse_Lodz"),
        ("a\u200bb", "ab"),
        ("ｄ１", "d1"),
        ("α 1", "u03b1_1"),
        ("?", "u003f"),
    ],
)
def test_conversion(raw, name):
    assert ros_name(raw) == name


def test_any_text_gives_a_valid_name_that_converts_to_itself():
    draw = random.Random(0)
    for _ in range(2000):
        raw = "".join(draw.choices("aZ09__ -/é\u0301Жか🚁\n", k=draw.choice([0, 1, 3, 20, 90])))
        name = ros_name(raw)
        assert re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name)
        assert "__" not in name
        assert len(name) <= MAX_NAME_LENGTH
        assert ros_name(name) == name


def test_non_latin_and_long_names_stay_distinct():
    raw = ["и", "й", "か", "が", "一号", "二号", "🚁", "🛸", "a" * 99 + "1", "a" * 99 + "2"]
    assert len(set(ros_names(raw, str))) == len(raw)


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (["a", " "], "line 1: the name is empty"),
        (["a", "b", "a"], r"line 2: the name 'a' is repeated \(first at line 0\)"),
        (["d7", "7"], r"line 1: '7' and 'd7' \(line 0\) both become the ROS name 'd7'; rename"),
    ],
)
def test_refusals(raw, message):
    with pytest.raises(InputError, match=message):
        ros_names(raw, lambda index: f"line {index}")
