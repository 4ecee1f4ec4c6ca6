import numpy as np
import pytest
from analysis.recorded import POINTS, eventful, flown, scenario_of

from formation_ctrl import InputError, simulate
from formation_ctrl.analysis.run_writer import write_run
from formation_ctrl.analysis.saved_run import load_run, save_run
from formation_ctrl.sim.setup import set_up

HEADER = "t,agent,x,y,z,place_x,place_y,place_z,neighbors\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.csv"


@pytest.mark.parametrize("assign", [False, True])
def test_round_trip_through_a_loss_and_a_switch(path, tmp_path, assign):
    run, scenario = eventful(tmp_path, assign)
    save_run(run, path)
    loaded = load_run(path, scenario)
    assert len(run.phases) >= 3
    np.testing.assert_allclose(loaded.times, run.times)
    np.testing.assert_allclose(loaded.positions, run.positions, atol=1e-6)
    np.testing.assert_allclose(loaded.errors, run.errors, atol=1e-6)
    for sample, agent in np.argwhere(np.isfinite(run.positions[:, :, 0])):
        ours, theirs = loaded.phase_at(sample), run.phase_at(sample)
        assert ours.neighbors[agent] == theirs.neighbors[agent]
        assert (ours.points[agent] == theirs.points[agent]).all()


def test_places_come_from_the_file_and_not_from_the_scenario(path):
    scenario = scenario_of(safety={"assign": True}, simulation={"duration": 6})
    run = simulate(scenario, seed=3)
    assert (run.phases[0].points != set_up(scenario).plan.points).any()
    save_run(run, path)
    assert load_run(path, scenario).formed


def test_agents_are_matched_by_name(path):
    run, _ = flown()
    save_run(run, path)
    loaded = load_run(path, scenario_of(dict(reversed(POINTS.items()))))
    assert loaded.names == run.names[::-1]
    np.testing.assert_allclose(loaded.positions[:, ::-1], run.positions, atol=1e-6)
    np.testing.assert_allclose(loaded.errors, run.errors, atol=1e-6)
    graph = [tuple(4 - other for other in some) for some in loaded.phases[0].neighbors[::-1]]
    assert tuple(graph) == run.phases[0].neighbors


def test_five_columns_take_the_plan_and_the_switches_of_the_scenario(path, tmp_path):
    run, scenario = eventful(tmp_path)
    write_run(path, run.names, run.times, run.positions)
    loaded = load_run(path, scenario)
    assert [phase.first for phase in loaded.phases] == [0, 40]
    assert loaded.phases[0].neighbors == run.phases[0].neighbors
    np.testing.assert_allclose(loaded.errors, run.errors, atol=1e-6)

    write_run(path, run.names, run.times[:40], run.positions[:40])
    assert len(load_run(path, scenario).phases) == 1


@pytest.mark.parametrize("with_phases", [False, True])
def test_an_agent_without_a_row_is_lost_throughout(path, with_phases):
    run, scenario = flown(simulation={"events": [{"at": 0, "lose": "a"}]})
    write_run(path, run.names, run.times, run.positions, run.phases if with_phases else ())
    loaded = load_run(path, scenario)
    assert loaded.names == run.names
    assert np.isnan(loaded.positions[:, 0]).all()
    np.testing.assert_allclose(loaded.errors, run.errors, atol=1e-6)


def test_an_agent_that_turns_up_late_begins_no_phase(path):
    path.write_text(HEADER + "0,a,0,0,0,0,0,0,\n1,a,0,0,0,,,,\n1,b,5,0,0,5,0,0,a\n")
    (phase,) = load_run(path, scenario_of()).phases
    assert (phase.points[1].tolist(), phase.neighbors[1]) == ([5, 0, 0], (0,))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0,x,0,0,0,0,0,0,", "run of another team: scenario has no x, its agents are a, b, c, d "),
        ("0,b,0,0,0,0,0,0,x", "line 2: the neighbour x is not in the team"),
        ("0,b,0,0,0,0,0,0,a b", "line 2: b cannot watch a, b"),
        ("0,b,0,0,0,0,0,0,a a", "line 2: b cannot watch a, a"),
        ("0,b,0,0,0,0,0,0,a c d e", "line 2: b cannot watch a, c, d, e"),
    ],
)
def test_refusals(path, row, message):
    path.write_text(HEADER + row)
    with pytest.raises(InputError, match=message):
        load_run(path, scenario_of())
