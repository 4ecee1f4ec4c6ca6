"""The shortcuts for large teams give what the plain ways give."""

import numpy as np
import pytest

from formation_ctrl import load_scenario, simulate
from formation_ctrl.estimation.nearby import MAX_NEARBY, NearbySearch
from formation_ctrl.safety import crowding


@pytest.mark.parametrize("reach", [1.0, 2.5, 9.0], ids=["few", "some too many", "a crowd"])
def test_a_kept_list_finds_the_nearest_while_teams_move_and_lose_members(reach):
    rng, size, search = np.random.default_rng(0), 120, NearbySearch(120)
    points, velocities = rng.uniform(0, 6, (2 * size, 3)), rng.normal(size=(2 * size, 3))
    for step in range(12):
        points = points + 0.05 * velocities + 0.3
        seen = np.where((np.arange(2 * size) == 7)[:, None] & (4 < step < 8), np.nan, points)
        seers, columns, others, width = search.find(seen, reach)
        assert len(set(zip(seers, columns, strict=True))) == len(seers) and columns.max() < width
        for row in range(0, 2 * size, 7):
            team = np.setdiff1d(row - row % size + np.arange(size), row)
            distances = np.linalg.norm(seen[team] - seen[row], axis=1)
            nearest = np.argsort(distances)[:MAX_NEARBY]
            assert set(others[seers == row]) == set(team[nearest[distances[nearest] <= reach]])


def test_guards_in_groups_command_the_same(monkeypatch):
    scenario = load_scenario(
        {
            "formation": {"shape": "cube", "count": 27, "spacing": 1},
            "safety": {"separation": 0.5, "floor": 0},
            "simulation": {"duration": 1},
        }
    )
    together = simulate(scenario).positions
    monkeypatch.setattr(crowding, "_WORTHWHILE", 0)
    monkeypatch.setattr(crowding, "_FEW", 20)
    np.testing.assert_allclose(simulate(scenario).positions, together, atol=1e-9)
