"""The limits on the length of a scenario's lists."""

import pytest

from formation_ctrl import InputError, load_scenario


@pytest.mark.parametrize(
    ("key", "limit", "sections"),
    [
        ("leader.waypoints", "10,000", {"leader": {"waypoints": [[1, 2, 3]] * 10_001}}),
        ("go", "10,000", {"mission": [{"go": [[1, 2, 3]] * 10_001}]}),
        ("mission", "1,000", {"mission": ["form"] * 1001}),
        ("events", "10,000", {"simulation": {"events": [{"at": 1, "lose": "d2"}] * 10_001}}),
        ("obstacles", "10,000", {"obstacles": [{"sphere": [9, 9, 9], "radius": 1}] * 10_001}),
    ],
)
def test_a_list_that_is_too_long_is_refused(key, limit, sections):
    with pytest.raises(InputError, match=rf"{key}: has [\d,]+ entries, and {limit} is the limit"):
        load_scenario({"formation": {"points": [[0, 0, 1], [1, 0, 1]]}, **sections})
