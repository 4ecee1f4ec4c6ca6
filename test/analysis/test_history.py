from dataclasses import replace

import numpy as np
from analysis.recorded import GRAPH, POINTS, eventful, posed, scenario_of

from formation_ctrl import simulate
from formation_ctrl.analysis.history import LOST, History
from formation_ctrl.analysis.saved_run import load_run, save_run
from formation_ctrl.sim.run import Phase
from formation_ctrl.sim.setup import set_up


def test_changes_are_the_same_in_a_saved_run(tmp_path):
    run, scenario = eventful(tmp_path)
    save_run(run, tmp_path / "run.csv")
    for each in (run, load_run(tmp_path / "run.csv", scenario)):
        switch, loss, rejoin = History(each, scenario).changes()
        assert (switch.tolist(), loss.tolist(), rejoin.tolist()) == ([40], [10], [70])


def test_turning_up_late_is_no_change():
    scenario = scenario_of()
    run = posed(scenario, [scenario.shape.points] * 3)
    run.positions[0, 2] = np.nan
    assert not any(map(len, History(run, scenario).changes()))


def test_a_role_passes_on_when_the_team_has_rewired(tmp_path):
    history = History(*eventful(tmp_path))
    assert history.roles(0).tolist() == [0, 1, 2, 3, 3]
    assert history.roles(15).tolist() == [0, LOST, 2, 3, 3]
    assert history.roles(39).tolist() == [0, LOST, 1, 2, 3]


def test_roles_follow_the_run_when_another_seed_dealt_the_places():
    scenario = scenario_of(safety={"assign": True}, simulation={"duration": 0.1})
    for seed in range(1, 5):
        roles = History(simulate(scenario, seed=seed), scenario).roles(0)
        assert roles.tolist() == np.minimum(set_up(scenario, seed).plan.ranks, 3).tolist()


def test_a_cycle_in_a_saved_graph_still_gives_an_order():
    scenario = scenario_of(formation={"neighbors": GRAPH})
    cycle = Phase(0, scenario.shape.points, ((1,), (2,), (0,), (0,), (0,)))
    run = replace(posed(scenario, [scenario.shape.points]), phases=(cycle,))
    assert sorted(History(run, scenario).plans[0].order) == list(range(len(POINTS)))
