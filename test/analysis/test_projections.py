from dataclasses import replace

import numpy as np
import pytest
from analysis.recorded import GRAPH, POINTS, eventful, flown, posed, scenario_of

from formation_ctrl.analysis import projections
from formation_ctrl.analysis.history import History
from formation_ctrl.analysis.projections import projection_errors
from formation_ctrl.analysis.saved_run import load_run, save_run
from formation_ctrl.fit import yaw_rotation

SLANTED_LINE = {f"d{i}": [i / 3, i / 7, i / 11] for i in range(4)}


def errors_of(run, scenario):
    return projection_errors(History(run, scenario), np.arange(len(run.times)))


@pytest.mark.parametrize("law", ["normalized", "paper"])
@pytest.mark.parametrize("orientation", ["free", "level", "fixed"])
@pytest.mark.parametrize("points", [POINTS, SLANTED_LINE])
def test_a_saved_team_in_its_shape_has_none(tmp_path, law, orientation, points):
    scenario = scenario_of(points, {"orientation": orientation}, control={"law": law})
    turn = yaw_rotation(0.0 if orientation == "fixed" else 2.0)
    save_run(posed(scenario, [scenario.shape.points @ turn.T + 5]), tmp_path / "run.csv")
    assert errors_of(load_run(tmp_path / "run.csv", scenario), scenario).max() < 1e-4


@pytest.mark.parametrize(
    ("law", "expected"),
    [("normalized", [0.2, 0.4, 0.6]), ("paper", [0.4, 0.8, 0.6])],  # the first edge is 2 m long
)
def test_one_displaced_agent_among_four_followers(law, expected):
    scenario = scenario_of(formation={"neighbors": GRAPH}, control={"law": law})
    run = posed(scenario, [scenario.shape.points])
    run.positions[0, 4] += [0.2, 0.4, 0.6]
    np.testing.assert_allclose(errors_of(run, scenario), [np.array(expected) / 2], atol=1e-12)


def test_a_fixed_shape_that_is_turned_has_an_error():
    scenario = scenario_of(formation={"orientation": "fixed"})
    run = posed(scenario, [scenario.shape.points @ yaw_rotation(0.5).T])
    assert errors_of(run, scenario).max() > 0.1


def test_they_follow_the_phases_and_skip_those_who_watch_a_lost_agent(tmp_path):
    errors = errors_of(*eventful(tmp_path))
    assert np.isnan(errors[10:29]).all()  # everyone watches b
    assert np.isfinite(errors[:10]).all() and np.isfinite(errors[70:]).all()
    assert errors[61].max() > errors[39].max()


def test_batches_change_nothing(monkeypatch):
    run, scenario = flown()
    whole = errors_of(run, scenario)
    monkeypatch.setattr(projections, "_BATCH", 3)
    np.testing.assert_array_equal(errors_of(run, scenario), whole)


def test_they_go_on_under_a_new_leader():
    events = [{"at": 0.5, "lose": "a"}]
    run, scenario = flown(formation={"neighbors": GRAPH}, duration=8, simulation={"events": events})
    assert run.phases[-1].neighbors[:2] == ((), ())
    assert errors_of(run, scenario)[-1].max() < 0.05


def test_a_graph_without_edges_has_none():
    scenario = scenario_of()
    run = posed(scenario, [scenario.shape.points])
    run = replace(run, phases=(replace(run.phases[0], neighbors=((),) * 5),))
    assert np.isnan(errors_of(run, scenario)).all()
