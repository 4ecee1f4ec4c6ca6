"""Stepping a batch in blocks changes no flight."""

import numpy as np
import pytest

from benchmarks.shapes import ROUGH, grid, hexagon
from formation_ctrl import load_scenario, simulate
from formation_ctrl.sim import blocks

SWITCH = {"at": 6, "switch": "line.csv"}
FLIGHTS = {
    "a loss and a switch": {"events": [{"at": 1, "lose": "d3"}, SWITCH], "dropout": 0.1},
    "a route with guards": {
        "leader": {"waypoints": [[3, 0, 0], [3, 3, 0]]},
        "safety": {"separation": 0.5},
    },
    "cameras": {"sensor": {"kind": "camera"}, "leader": {"velocity": [0.3, 0, 0]}},
}


@pytest.mark.parametrize("name", FLIGHTS)
@pytest.mark.parametrize("size", [1, 3])
def test_a_flight_is_the_same_in_blocks(name, size, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    np.savetxt("line.csv", grid(7, 1, 1, spacing=2), "%g", ",")
    spec = {"formation": {"points": hexagon(2)}, "simulation": {**ROUGH, "duration": 7}}
    for key, value in FLIGHTS[name].items():
        (spec["simulation"] if key in ("events", "dropout") else spec)[key] = value
    whole = simulate(load_scenario(spec))
    monkeypatch.setattr(blocks, "BLOCK", size)
    split = simulate(load_scenario(spec))
    np.testing.assert_allclose(split.positions, whole.positions, atol=1e-9)
    assert [phase.neighbors for phase in split.phases] == [
        phase.neighbors for phase in whole.phases
    ]
