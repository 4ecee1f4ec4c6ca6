import math

import pytest

from formation_ctrl.scenario.files.numbers import parse_cell, parse_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("1E3", 1000),
        ("+2", 2),
        (" 007\xa0", 7),
        (".5", 0.5),
        ("5.", 5),
        ("−1.5e−1", -0.15),
        ("１．５", 1.5),
        ("-Infinity", -math.inf),
        (".inf", math.inf),
        ("1e999", math.inf),
    ],
)
def test_numbers(text, value):
    assert parse_number(text) == parse_number(text, decimal_comma=True) == value


@pytest.mark.parametrize("text", ["nan", "NaN", ".nan"])
def test_nan_is_left_to_the_caller(text):
    assert math.isnan(parse_number(text))


@pytest.mark.parametrize(
    "text", ["", "-", ".", "e3", "1_000", "0x10", "1:30", "1 2", "2 m", "2²", "1,", "1.2.3", "ınf"]
)
def test_other_text_is_not_a_number(text):
    assert parse_number(text) is None
    assert parse_cell(text) is None


def test_decimal_comma_is_opt_in():
    assert parse_number("-1,5") is None
    assert parse_number("-1,5e1", decimal_comma=True) == -15
    assert parse_number("1.200,5", decimal_comma=True) is None


@pytest.mark.parametrize("text", ["-1,200.5", "-1.200,5", "-1\xa0200,5", "-1'200.5"])
def test_cells_may_group_digits(text):
    assert parse_cell(text) == -1200.5


@pytest.mark.parametrize("text", ["1,200,5", "1,20.5", "0,200.5"])
def test_broken_groups_are_not_numbers(text):
    assert parse_cell(text) is None
