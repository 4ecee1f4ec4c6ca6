"""The public names, their examples, and bad input."""

import doctest
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from theory.samples import sample

from formation_ctrl import InputError, theory

ROOT = Path(__file__).parents[2]
GRAPH = [[], [0], [0, 1], [0, 1, 2]]
POINTS = np.vstack([np.zeros(3), np.eye(3)])
DESIRED = np.ones((4, 3))
CALLS = {
    "congruent": lambda p: theory.congruent(POINTS, p),
    "control_law": lambda p: theory.control_law(p, GRAPH, DESIRED),
    "control_law, desired": lambda p: theory.control_law(POINTS, GRAPH, p),
    "desired_projections": lambda p: theory.desired_projections(p, GRAPH),
    "edge_lengths": lambda p: theory.edge_lengths(p, GRAPH),
    "equivalent": lambda p: theory.equivalent(POINTS, p, GRAPH),
    "escape_normal": lambda p: theory.escape_normal([1, 0, 0], p),
    "first_follower_axis": theory.first_follower_axis,
    "local_rates": lambda p: theory.local_rates(p, GRAPH),
    "lyapunov": lambda p: theory.lyapunov(p, GRAPH, DESIRED),
    "orthogonal_basis": lambda p: theory.orthogonal_basis(p, GRAPH),
    "projection_errors": lambda p: theory.projection_errors(p, GRAPH, DESIRED),
    "projections": lambda p: theory.projections(p, GRAPH),
    "signed_volume": theory.signed_volume,
    "signed_volumes": lambda p: theory.signed_volumes(p, GRAPH),
    "stacked": lambda p: theory.stacked(p, GRAPH),
    "strongly_congruent": lambda p: theory.strongly_congruent(p, POINTS),
}


@pytest.mark.parametrize("name", ["__init__", *theory.__all__])
def test_every_public_name_has_an_example_that_runs(name):
    thing = theory if name == "__init__" else getattr(theory, name)
    scope = vars(sys.modules[getattr(thing, "__module__", theory.__name__)])
    example = doctest.DocTestParser().get_doctest(thing.__doc__, dict(scope), name, None, 0)
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    assert tried and not failed


def test_the_method_page_lists_every_name_and_its_example_runs():
    text = (ROOT / "docs" / "method.md").read_text(encoding="utf-8")
    assert [name for name in theory.__all__ if f"`{name}" not in text] == []
    example = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, "method", None, 0)
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    assert tried and not failed


def test_the_library_imports_no_ros():
    code = "import sys, formation_ctrl.theory; sys.exit('rclpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


@pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")
@pytest.mark.parametrize("call", CALLS)
def test_bad_arrays_are_refused(call):
    ragged, text = [[0, 0, 0], [1, 0], [0, 1, 0], [0, 0, 1]], POINTS.astype(str)
    for bad in (None, [], 1, POINTS[:3], POINTS[:, :2], POINTS * np.nan, POINTS * 1j, ragged, text):
        with pytest.raises(InputError):
            CALLS[call](bad)


@pytest.mark.parametrize(
    ("gains", "message"),
    [
        (0, "μ of agent 1 is not above 0"),
        ([1, 1, -1], "λ of agent 3 is not above 0"),
        ([1, 1, 1, 1], "a row per agent"),
        (np.inf, "finite"),
    ],
)
def test_bad_gains_are_refused(gains, message):
    with pytest.raises(InputError, match=message):
        theory.control_law(POINTS, GRAPH, DESIRED, gains)


@pytest.mark.parametrize("tolerance", [-1, np.nan, "1", [1, 2]])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        theory.congruent(POINTS, POINTS, tolerance=tolerance)


def test_gains_are_shared_or_per_agent():
    ones = theory.local_rates(POINTS, GRAPH)
    for gains in (2, [2, 3, 4], [[0], [2], [3], [4]], np.arange(12).reshape(4, 3)):
        assert theory.local_rates(POINTS, GRAPH, gains) == pytest.approx(ones * gains)


def test_entries_that_a_role_lacks_are_unused():
    case = sample(0)
    points, padded = case.scatter(), np.where(case.desired == 0, 7.0, case.desired)
    assert (
        theory.control_law(points, case.graph, padded, case.gains) == case.velocities(points)
    ).all()
