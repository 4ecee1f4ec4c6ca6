import sys

import pytest

from formation_ctrl.sim import progress


@pytest.mark.parametrize(
    ("quiet", "shown", "terminal", "expected"),
    [
        (-1, True, True, True),
        (-1, False, True, False),
        (1e9, True, True, False),
        (-1, True, False, False),
    ],
)
def test_only_long_work_shows_a_bar_and_only_on_a_terminal(
    monkeypatch, capsys, quiet, shown, terminal, expected
):
    monkeypatch.setattr(progress, "_QUIET", quiet)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert list(progress.progress_bar(range(3, 8), "flying", "step", shown)) == [3, 4, 5, 6, 7]
    assert ("flying:" in capsys.readouterr().err) == expected
