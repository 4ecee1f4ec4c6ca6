"""A saved run keeps where the cameras pointed."""

import numpy as np
import pytest

from formation_ctrl import InputError, load_scenario, simulate
from formation_ctrl.analysis.saved_run import load_run, save_run


@pytest.fixture(scope="module")
def flight():
    events = [{"at": 0.5, "stall": "d2"}, {"at": 0.7, "lose": "d1"}]
    points = [[0, 0, 1], [2, 0, 1], [1, 2, 1], [3, 2, 1]]
    sections = {"sensor": {"kind": "camera"}, "simulation": {"duration": 1, "events": events}}
    scenario = load_scenario({"formation": {"points": points}, **sections})
    return scenario, simulate(scenario)


@pytest.mark.parametrize("rewritten", [False, True])
def test_headings_come_back_also_from_a_sorted_spreadsheet(flight, tmp_path, rewritten):
    (scenario, run), path = flight, tmp_path / "run.csv"
    save_run(run, path)
    if rewritten:
        header, *rows = path.read_text().splitlines()
        header = header.replace("camera_heading", "Camera Heading (rad)")
        path.write_text("\r\n".join([header, *rows[::-1]]).replace(",", ";").replace(".", ","))
    saved = load_run(path, scenario)
    expected = np.where(np.isfinite(run.positions[..., 0]), run.headings, np.nan)
    np.testing.assert_allclose(saved.headings, expected, atol=1e-4)
    assert [fault.agent for fault in saved.faults] == [1]


def test_a_heading_that_is_no_number_is_named(flight, tmp_path):
    (scenario, run), path = flight, tmp_path / "run.csv"
    save_run(run, path)
    path.write_text(path.read_text().rpartition(",")[0] + ",north\n")
    with pytest.raises(InputError, match=r"line \d+.*camera_heading"):
        load_run(path, scenario)
