from math import inf

from formation_ctrl.control.selector import NeighborSelector
from formation_ctrl.control.settings import AgentConfig, Settings

OFFSETS = ((1, 0, 0), (0, 1, 0), (1, 1, 1), (2, -1, 0), (-1, 0, 2))
PART = AgentConfig(9, ("a", "b", "c"), ("s", "t"), OFFSETS, (0, 1, 2, 3, 4), (1, 1, 1))
SETTINGS = Settings(orientation="free", patience=2.0)


def test_silence_shorter_than_the_patience_rewires_nothing():
    selector = NeighborSelector(PART, SETTINGS, 0.0)
    assert not selector.update(11.9, [11.9, 11.9, 10.0, -inf, -inf])
    assert (selector.chosen, selector.listened) == ((0, 1, 2), range(3))


def test_a_stand_in_in_line_with_the_rest_is_passed_over_and_the_neighbour_taken_back():
    selector = NeighborSelector(PART, SETTINGS, 0.0)
    assert selector.update(12.1, [12.1, 12.1, 10.0, -inf, -inf])
    assert (selector.chosen, selector.listened) == ((0, 1, 4), range(5))
    assert selector.update(13.0, [13.0] * 5)
    assert (selector.chosen, selector.listened) == ((0, 1, 2), range(3))


def test_only_an_agent_that_knows_everyone_before_it_leads_when_they_are_silent():
    second = AgentConfig(1, ("a",), (), OFFSETS[:1], (0,), (1, 1, 1))
    for part, leads in ((second, True), (PART, False)):
        selector = NeighborSelector(part, SETTINGS, 0.0)
        for now in (3.0, 6.0):
            selector.update(now, [0.0] + [-inf] * (len(part.known) - 1))
        assert (selector.chosen, selector.leading) == ((), leads)
