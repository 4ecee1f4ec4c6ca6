"""The examples in the docstrings. Those of `theory` run with its own tests."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

import formation_ctrl

PACKAGE = Path(formation_ctrl.__file__).parent
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if path.relative_to(PACKAGE).parts[0] not in ("ros", "theory")
    and ">>> " in path.read_text(encoding="utf-8")
]


def test_the_examples_are_found():
    assert "formation_ctrl.scenario.loader" in MODULES


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_run(name):
    failed, tried = doctest.testmod(import_module(name), verbose=False)
    assert tried > 0
    assert failed == 0


def test_the_manuals_example_runs():
    page = Path(__file__).parent.parent / "docs" / "commands.md"
    failed, tried = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert tried > 0
    assert failed == 0
