import pytest

from formation_ctrl.estimation.consistency import Disagreement, Edge
from formation_ctrl.vector import Vec


@pytest.mark.parametrize("away", [2.0, 20.0, 100.0])
@pytest.mark.parametrize(("speed", "at_fault"), [(0.2, False), (0.0, True)])
def test_a_neighbour_on_its_way_is_not_at_fault_however_far_off_it_is_seen(away, speed, at_fault):
    first, second = Vec(away, 0.0, 0.0), Vec(away, 2.0, 0.0)
    edge, disagreement, verdicts = Edge(first, second, 2.0), Disagreement(), []
    for step in range(160):
        astray = second + Vec(0.0, 30 - speed * step / 4, 0.0)
        worst = edge.mismatch((first, astray), upright=True)
        verdicts.append(disagreement.update(worst, True, 1 / 1.5, 0.25))
    assert any(verdicts) == at_fault
