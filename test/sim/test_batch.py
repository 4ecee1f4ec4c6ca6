"""A seed gives the same flight alone as in a batch."""

import json

import numpy as np
import pytest

from formation_ctrl import load_scenario, simulate
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.setup import set_up

POINTS = np.array([[0, 0, 2], [3, 0, 2], [1, 3, 2], [1, 1, 5], [4, 3, 3], [-2, 2, 4]])
ROUGH = {"vehicle": "lag", "noise": 0.02, "delay": 0.07, "dropout": 0.4, "duration": 8}
GUARDED = {"separation": 0.8, "floor": 0, "assign": True}
CASES = {
    "bare": {"simulation": {**ROUGH, "dropout": 0.85, "wind": {"gusts": 0.1}}},
    "paper": {"control": {"law": "paper", "gain": 0.01}},
    "route": {"safety": GUARDED, "leader": {"waypoints": [[2, 2, 4], [5, 0, 4]], "speed": 1}},
    "poses": {"safety": GUARDED, "sensor": {"kind": "poses", "rate": 10}},
}


@pytest.mark.parametrize("case", CASES)
def test_each_trial_is_its_seeds_own_flight(case, tmp_path):
    other = tmp_path / "other.yaml"
    other.write_text(json.dumps({"formation": {"points": (POINTS[::-1] * 1.2).tolist()}}))
    events = [{"at": 1, "lose": "d2"}, {"at": 2, "fall": "d3"}, {"at": 6, "switch": other}]
    sections = {"formation": {"points": POINTS}, "simulation": {**ROUGH, "events": events}}
    scenario = load_scenario(sections | CASES[case])
    seeds = 4, 9, 11
    batch = fly_batch(scenario, [set_up(scenario, seed) for seed in seeds], 0.1)
    for seed, together in zip(seeds, batch, strict=True):
        alone = simulate(scenario, seed=seed)
        assert together.positions == pytest.approx(alone.positions, abs=1e-9, nan_ok=True)
        assert [p.neighbors for p in together.phases] == [p.neighbors for p in alone.phases]
        assert (together.faults, together.breaches) == (alone.faults, alone.breaches)
    assert not np.allclose(batch[0].positions, batch[1].positions, atol=0.1, equal_nan=True)
