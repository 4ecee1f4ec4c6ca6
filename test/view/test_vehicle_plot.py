"""`plot --agent`."""

import numpy as np
import pytest
from analysis.recorded import POINTS, scenario_of
from view.degenerate import KINDS, degenerate

from formation_ctrl.cli import main
from formation_ctrl.sim.flight import fly
from formation_ctrl.sim.setup import set_up
from formation_ctrl.view.vehicle_plot import vehicle_figure

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_it_shows_a_guard_holding_a_vehicle_back_and_then_its_fault():
    scenario = scenario_of(
        formation={"leader": "a"},
        leader={"velocity": [-1, 0, 0]},
        safety={"fence": [[-1, -9, -9], [9, 9, 9]]},
        simulation={"start": POINTS, "duration": 5, "events": [{"at": 4, "stall": "a"}]},
    )
    figure = vehicle_figure(fly(scenario, set_up(scenario), 0.1, False, commands=True), scenario, 0)
    drawn = {artist.get_gid(): artist for artist in figure.axes[2].get_children()}
    asked, sent, flown = (
        np.interp([0.2, 3.5], *drawn[k].get_data()) for k in ("asked", "sent", "flown")
    )
    assert asked == pytest.approx([-1, -1], abs=0.02)
    assert sent == pytest.approx([-1, 0], abs=0.15) and flown == pytest.approx(sent, abs=0.02)
    (guarded,), (failed,) = (drawn[k].get_paths() for k in ("its guard stepped in", "failed"))
    assert 0.1 < guarded.get_extents().x0 < 1 and failed.get_extents().x0 == pytest.approx(4)
    assert [text.get_text() for text in figure.texts] == ["4.0 s: simulated: its agent has stopped"]


@pytest.mark.parametrize("kind", KINDS)
def test_degenerate_runs_without_commands_are_drawn(kind):
    assert "holds no commands" in vehicle_figure(*degenerate(kind), 0).texts[-1].get_text()


def test_the_command_names_the_picture_and_reads_a_cut_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("formation_ctrl.view.vehicle_plot._DPI", 40)
    monkeypatch.setattr("formation_ctrl.view.plots._DPI", 40)
    main(["simulate", "octahedron", "--duration", "1", "--out", "run.csv"])
    (tmp_path / "run.csv").write_bytes((tmp_path / "run.csv").read_bytes()[:-4])
    assert main(["plot", "run.csv", "octahedron", "--agent", "d2"]) == 0
    assert "cut off, and was read up to t = 0.9 s\nwrote: run.d2.png" in capsys.readouterr().err
    assert main(["plot", "run.csv", "octahedron", "--agent", "d22"]) == 2
    assert "no agent is called 'd22'" in capsys.readouterr().err
