"""What the offline simulator's teams do. The benchmarks repeat these on many more seeds."""

import itertools
import json

import numpy as np
import pytest

from formation_ctrl import InputError, load_scenario, run_trials, simulate
from formation_ctrl.sim.parts import Parts, make_world
from formation_ctrl.sim.setup import set_up

TWIST = np.array(
    [[0, 0, 0], [1, 0, 0], [0.5, 0.9, 0.1], [0.4, 0.3, 0.9], [1.2, 0.9, 0.8], [-0.4, 0.8, 0.6]]
)
ZIGZAG = [[2 * i, 4 * (i % 3), 3 + 3 * (i % 2)] for i in range(9)]
ROUGH = {"vehicle": "lag", "noise": 0.02, "delay": 0.1}
STARTS = {
    "one point": TWIST * 0,
    "line": np.outer(range(6), [1, 0.5, 0]),
    "stack": np.outer(range(6), [0, 0, 1]),
    "flat": TWIST[::-1] * [1, 1, 0],
    "mirrored": TWIST * [1, -1, 1],
}


def fly(points, *, seed=0, every=0.1, formation=None, **sections):
    scenario = {"formation": {"points": points, **(formation or {})}, **sections}
    return simulate(load_scenario(scenario), seed=seed, every=every)


def steady(run, seconds=8):
    return run.errors[run.times > run.times[-1] - seconds].mean()


def speeds(run):
    return np.linalg.norm(np.diff(run.positions, axis=0), axis=2) / np.diff(run.times)[:, None]


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(
    ("edge", "orientation"), [(0.3, "free"), (3, "level"), (30, "fixed"), (30, "free")]
)
def test_a_shape_forms_at_any_scale_from_a_degenerate_start(edge, orientation, start):
    formation = {"orientation": orientation, "scale": edge}
    simulation = {"start": STARTS[start] * edge}
    run = fly(TWIST, formation=formation, simulation=simulation, control={"rate": 10}, every=1)
    assert run.errors[-1] < 0.01 * edge
    assert speeds(run).max() <= 2 + 1e-9


def test_a_seed_repeats_a_run_exactly_and_another_does_not():
    rough = {**ROUGH, "dropout": 0.2, "duration": 3}
    first, again, other = (fly(TWIST, seed=seed, simulation=rough) for seed in (5, 5, 6))
    assert np.array_equal(first.positions, again.positions)
    assert not np.allclose(first.positions, other.positions, atol=0.01)


def test_samples_come_at_the_interval_asked_for_with_the_end_included():
    assert fly(TWIST, every=0.4, simulation={"duration": 1}).times.tolist() == [0, 0.4, 0.8, 1]
    with pytest.raises(InputError, match="raise --every"):
        fly(TWIST, simulation={"duration": 1e6})


def test_sensors_have_the_delay_noise_and_dropout_that_they_were_given():
    simulation = {"start": [[0, 0, 0], [1, 0, 0]], "delay": 0.12, "noise": 0.02, "dropout": 0.2}
    scenario = load_scenario({"formation": {"points": TWIST[:2]}, "simulation": simulation})
    setups = [set_up(scenario, seed) for seed in range(2000)]
    world, sensing = make_world(scenario, setups, Parts())
    for _ in range(20):
        world.advance(np.tile([[0, 0, 0], [0, 0, 1.0]], (2000, 1)), 0.0, 0.05)
    sensing.update(True)
    values, _, arrives = sensing.neighbors(0, np.arange(4000) ^ 1)
    values = values[::2]
    assert values[:, 2].mean() == pytest.approx(0.88, abs=0.002)
    assert values.std(axis=0) == pytest.approx([0.02] * 3, rel=0.05)
    assert arrives.mean() == pytest.approx(0.8, abs=0.02)


def test_a_lag_vehicle_follows_its_time_constant():
    simulation = {"vehicle": "lag", "lag": 0.4, "duration": 2, "start": TWIST[:2]}
    run = fly(TWIST[:2], leader={"velocity": [1, 0, 0]}, simulation=simulation)
    expected = run.times - 0.4 * (1 - np.exp(-run.times / 0.4))
    assert run.positions[:, 0, 0] == pytest.approx(expected)


def test_a_team_that_hears_nothing_holds_still():
    assert speeds(fly(TWIST, simulation={"dropout": 1, "duration": 15})).max() == 0


def test_a_grid_keeps_its_shape_through_noise_delay_and_dropout():
    grid = 2.0 * np.array(list(itertools.product(range(4), repeat=3)))
    assert steady(fly(grid, simulation={**ROUGH, "dropout": 0.2})) < 0.03


@pytest.mark.parametrize("orientation", ["fixed", "level", "free"])
def test_followers_keep_the_shape_behind_a_moving_leader(orientation):
    run = fly(
        ZIGZAG,
        formation={"orientation": orientation},
        leader={"velocity": [0.3, 0.4, 0]},
        simulation={**ROUGH, "duration": 45},
    )
    assert steady(run) < 0.03
    travelled = run.positions[-1] - run.positions[-81]
    assert travelled == pytest.approx(np.tile([2.4, 3.2, 0], (9, 1)), abs=0.15)


def test_the_papers_law_learns_no_motion():
    leader, start = {"velocity": [-0.5, 0, 0]}, {"start": TWIST[:2]}
    run = fly(TWIST[:2], control={"law": "paper", "gain": 1}, leader=leader, simulation=start)
    assert np.linalg.norm(np.diff(run.positions[-1], axis=0)) == pytest.approx(1.5)


def test_a_long_approach_at_the_speed_limit_winds_nothing_up():
    run = fly(TWIST[:2], simulation={"start": [[0, 0, 0], [40, 0, 0]], "vehicle": "lag"})
    assert run.positions[:, 1, 0].min() > 1 - 0.1


def test_a_swing_does_not_grow_without_bound_down_a_long_chain():
    line = np.outer(range(30), [0, 0, 1.0])
    run = fly(
        line,
        formation={"sensing_range": 1, "leader": "d1"},
        leader={"velocity": [0.5, 0, 0]},
        simulation={"vehicle": "lag", "start": line, "duration": 60},
    )
    assert speeds(run).max() < 3 * 0.5


def test_the_leader_passes_each_waypoint_at_its_speed_and_stays_at_the_last():
    route = {"waypoints": [[3, 0, 0], [3, 3, 1]], "speed": 0.6}
    run = fly(TWIST, formation={"leader": "d1"}, leader=route, simulation={"start": TWIST})
    assert np.linalg.norm(run.positions[:, 0] - [3, 0, 0], axis=1).min() < 0.05
    assert run.positions[-1, 0] == pytest.approx([3, 3, 1], abs=1e-3)
    assert speeds(run)[:, 0].max() == pytest.approx(0.6)
    assert run.formed


@pytest.mark.parametrize("direction", [[1, 0, 0], [0, 0, 1]])
def test_guards_pass_each_other_head_on(direction):
    line = np.outer([0, 3, 6], direction)
    run = fly(
        line,
        formation={"orientation": "fixed", "leader": "d1"},
        safety={"separation": 0.8},
        simulation={"vehicle": "lag", "start": np.outer([0, 9, 1], direction)},
        every=0.05,
    )
    assert run.formed
    assert run.closest.min() >= 0.8 * 0.99


def test_nobody_leaves_the_fence_when_the_leader_flies_at_it():
    fence = np.array([[-3, -3, 0], [3, 3, 4]])
    run = fly(
        TWIST,
        leader={"velocity": [1, 0.3, -0.5]},
        safety={"fence": fence},
        simulation={**ROUGH, "start": TWIST + 1, "duration": 20},
    )
    assert (run.positions >= fence[0]).all()
    assert (run.positions <= fence[1]).all()
    assert run.positions[-1, :, 0].max() > 2.9


@pytest.mark.parametrize("seed", range(2))
def test_a_guarded_team_rises_from_the_floor_and_changes_shape(tmp_path, seed):
    rng = np.random.default_rng(seed)
    floor = [[0.5 * x, 0.5 * y, 0] for x in range(6) for y in range(3)]
    block = rng.permutation(list(itertools.product(range(3), range(3), range(2))))
    wall = rng.permutation([[x, 0, z] for x in range(6) for z in range(3)])
    (tmp_path / "wall.yaml").write_text(json.dumps({"formation": {"points": wall.tolist()}}))
    events = [{"at": 18, "switch": tmp_path / "wall.yaml"}]
    run = fly(
        block,
        seed=seed,
        safety={"separation": 0.4, "floor": 0, "assign": True},
        simulation={"vehicle": "lag", "start": floor, "duration": 40, "events": events},
        every=0.05,
    )
    assert run.errors[run.times < 18][-1] < 0.05 < run.errors[run.times > 18][0]
    assert run.formed
    assert np.ptp(run.positions[-1, :, 2]) == pytest.approx(2, abs=0.05)
    assert run.closest.min() >= 0.95 * 0.4
    assert run.positions[..., 2].min() >= -1e-6


@pytest.mark.parametrize("lost", [["d1"], ["d2"], ["d3"], ["d6"], ["d1", "d2", "d3"]])
@pytest.mark.parametrize(("orientation", "law"), [("level", "normalized"), ("free", "paper")])
def test_the_survivors_form_whoever_is_lost(orientation, law, lost):
    graph = {"d2": ["d1"], "d3": ["d1", "d2"], **{f"d{n}": ["d1", "d2", "d3"] for n in (4, 5, 6)}}
    run = fly(
        TWIST,
        formation={"orientation": orientation, "neighbors": graph},
        control={"law": law, "gain": 3},
        simulation={"events": [{"at": 0.1, "lose": lost}], "duration": 25},
        every=1,
    )
    assert np.isnan(run.positions[-1, :, 0]).sum() == len(lost)
    assert run.errors[-1] < 0.01 < run.errors[1]


def test_a_lost_agent_rejoins_a_team_that_has_moved_on():
    events = [{"at": 5, "lose": "d3"}, {"at": 15, "rejoin": "d3"}]
    leader = {"velocity": [0.5, 0, 0]}
    run = fly(TWIST * 3, formation={"leader": "d1"}, leader=leader, simulation={"events": events})
    assert run.errors[run.times >= 15][0] > 1
    assert np.isfinite(run.positions[-1]).all()
    assert run.formed
    assert run.phases[-1].neighbors == run.phases[0].neighbors


def test_dropouts_rewire_nothing():
    assert len(fly(ZIGZAG, simulation={"dropout": 0.5}).phases) == 1


def test_trials_count_the_runs_that_form():
    scenario = load_scenario({"formation": {"points": TWIST * 4}, "simulation": {"duration": 5}})
    trials = run_trials(scenario, 8)
    formed = [simulate(scenario, seed=seed).formed for seed in range(8)]
    assert 0 < sum(formed) < 8
    assert trials.success_rate == np.mean(formed)
    assert trials.percentile(100) == np.nanmax(trials.times_to_form)


def test_eight_quadrotors_form_behind_a_moving_leader_and_keep_apart():
    pytest.importorskip("rotorpy")
    run = simulate(load_scenario("quadrotors"), every=0.05)
    assert len(run.names) == 8
    assert run.errors[-1] < 0.05
    assert run.closest.min() >= 0.5
    assert speeds(run)[-1] == pytest.approx([0.5] * 8, abs=0.05)


def test_a_deep_team_at_rest_soon_forgets_the_motion_that_it_saw_on_its_way():
    grid = [[x, y, 0] for x in range(15) for y in range(15)]
    run = fly(grid, formation={"sensing_range": 1.5}, simulation={"duration": 40}, every=10)
    assert run.formed
