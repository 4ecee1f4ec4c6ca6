"""The baselines are the laws that they claim to be, and are judged as the package's are."""

import numpy as np
import pytest

from benchmarks import baselines, compare
from formation_ctrl import load_scenario, simulate
from formation_ctrl.fit import shape_error

POINTS = np.array([[0, 0, 0], [2, 0, 0], [1, 2, 0], [1, 1, 2], [-1, 1, 1]], dtype=float)
MIRRORED = POINTS * [1, 1, -1]
START = np.random.default_rng(0).uniform(-2, 2, POINTS.shape)
COMPLETE = baselines.complete_graph(len(POINTS))
STAR = baselines.star_graph(POINTS)


def fly(law, start, duration=10.0):
    return baselines.fly(law, start, compare.RATE, compare.MAX_SPEED, duration)


def derivative(function, at):
    nudges = 1e-6 * np.eye(at.size).reshape(-1, *at.shape)
    return np.array([np.ravel(function(at + n) - function(at - n)) / 2e-6 for n in nudges])


def rigid_graph(dimensions=3):
    return baselines.minimally_rigid_graph(len(POINTS), dimensions, np.random.default_rng(0))


def test_distance_law_is_the_negative_gradient_of_its_potential():
    graph = rigid_graph()

    def potential(p):
        return sum(
            (np.sum((p[i] - p[j]) ** 2) - np.sum((POINTS[i] - POINTS[j]) ** 2)) ** 2 / 4
            for i, j in np.argwhere(np.triu(graph))
        )

    velocity = baselines.distance_law(POINTS, graph, 0.7)(START)
    assert velocity.ravel() == pytest.approx(-0.7 * derivative(potential, START).ravel(), abs=1e-5)


@pytest.mark.parametrize(("dimensions", "edges"), [(3, 9), (2, 7)])
def test_minimal_graph_is_rigid_with_no_edge_to_spare(dimensions, edges):
    points = START * [1, 1, dimensions == 3]
    graph = rigid_graph(dimensions)
    stiffness = derivative(baselines.distance_law(points, graph, 1.0), points)
    assert graph.sum() / 2 == np.linalg.matrix_rank(stiffness, tol=1e-5) == edges


def test_distance_law_keeps_the_handedness_of_a_near_start():
    law = baselines.distance_law(POINTS, COMPLETE, 20 / baselines.distance_rate(POINTS, COMPLETE))
    outcome = compare.judge(POINTS, fly(law, np.array([POINTS, MIRRORED]) + 0.1 * START))
    assert outcome.formed.tolist() == [True, False]
    assert outcome.mirrored.tolist() == [False, True]


def test_distance_law_flattens_a_shape_as_one_over_root_time():
    flat = POINTS * [1, 1, 0]
    law = baselines.distance_law(flat, COMPLETE, 20 / baselines.distance_rate(flat, COMPLETE))
    errors = compare.shape_errors(flat, fly(law, flat + 0.3 * START, duration=160.0))
    assert errors[-1] / errors[len(errors) // 4] == pytest.approx(0.5, abs=0.05)


def test_rates_are_those_of_the_linearised_laws():
    laws = [
        (baselines.distance_law(POINTS, COMPLETE, 1), baselines.distance_rate(POINTS, COMPLETE))
    ]
    for graph in (STAR, COMPLETE):
        law = baselines.displacement_law(POINTS, graph, 1, np.zeros(5))
        laws.append((law, baselines.displacement_rate(graph)))
    for law, rate in laws:
        assert rate == pytest.approx(np.linalg.eigvals(-derivative(law, POINTS)).real.max())


@pytest.mark.parametrize("graph", [STAR, COMPLETE], ids=["star", "complete"])
def test_only_headings_that_differ_distort_the_displacement_law(graph):
    headings = np.radians([[0] * 5, [30] * 5, [30, -30, 15, -15, 0]])
    law = baselines.displacement_law(POINTS, graph, 2.0, headings)
    true, common, differing = fly(law, np.array([MIRRORED] * 3))[-1]
    assert shape_error(POINTS, true, "fixed") < 1e-6
    assert shape_error(POINTS, common, "level") < 1e-6 < shape_error(POINTS, common, "fixed")
    assert shape_error(POINTS, differing, "free") > 0.1


def test_speed_limit_is_on_the_norm():
    path = fly(lambda _: np.array([[30.0, 40.0, 0.0], [0.3, 0.4, 0.0]]), np.zeros((2, 3)), 1.0)
    assert path[-1] == pytest.approx(np.array([[1.2, 1.6, 0.0], [0.3, 0.4, 0.0]]))


def test_judge_agrees_with_the_simulator():
    formation = {"points": POINTS, "orientation": "free"}
    simulation = {"duration": 8, "tolerance": compare.TOLERANCE * np.sqrt(3)}
    run = simulate(load_scenario({"formation": formation, "simulation": simulation}), every=0.05)
    assert compare.shape_errors(POINTS, run.positions) == pytest.approx(run.errors, abs=1e-6)
    assert compare.judge(POINTS, run.positions[:, None]).times == pytest.approx([run.time_to_form])


def test_a_last_moment_in_the_shape_is_not_success():
    assert not compare.judge(POINTS, np.array([START] * 40 + [POINTS] * 2)[:, None]).formed.any()


def test_a_flat_shape_has_no_mirror_image():
    flat = POINTS * [1, 1, 0]
    outcome = compare.judge(flat, (flat * [-1, 1, 1])[None, None])
    assert outcome.formed.all() and not outcome.mirrored.any()


def test_every_law_has_the_same_starts():
    contest = compare.Contest(compare.Case("five", POINTS), duration=0.05)
    first, *others = (entrant.fly(range(2))[0] for entrant in contest.entrants())
    assert all(np.array_equal(first, other) for other in others)


def test_command_takes_a_shape_file(tmp_path, capsys):
    file = tmp_path / "line.csv"
    file.write_text("x,y\n0,0\n1,0\n2,0\n3,0\n")
    compare.main([str(file), "--trials", "2", "--duration", "0.1"])
    assert "| **line** | distance, minimally rigid |" in capsys.readouterr().out
