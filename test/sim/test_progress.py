import pytest

from formation_ctrl.sim import progress


@pytest.mark.parametrize(
    ("quiet", "shown", "expected"), [(-1, True, True), (-1, False, False), (1e9, True, False)]
)
def test_only_long_work_shows_a_bar(monkeypatch, capsys, quiet, shown, expected):
    monkeypatch.setattr(progress, "_QUIET", quiet)
    assert list(progress.progress_bar(range(3, 8), "flying", "step", shown)) == [3, 4, 5, 6, 7]
    assert ("flying:" in capsys.readouterr().err) == expected
