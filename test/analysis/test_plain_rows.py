"""The quick reader gives what the general one gives, or stands aside."""

import numpy as np
import pytest

from formation_ctrl import InputError
from formation_ctrl.analysis import plain_rows, run_file
from formation_ctrl.analysis.run_writer import write_run
from formation_ctrl.sim.run import Fault, Phase

NAMES = ("a", "eight_ch", "a_name_that_is_longer_than_sixteen", "d4")


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(plain_rows, "_BLOCK", 300)
    rng = np.random.default_rng(0)
    positions = rng.normal(size=(12, 4, 3)) * 10.0 ** rng.integers(-7, 9, (12, 4, 3))
    positions[:3, 1] = positions[6:8, 0] = np.nan
    graph = (), (0,), (0, 1), (0, 1, 2)
    phases = [Phase(first, rng.normal(size=(4, 3)), graph) for first in (0, 5)]
    faults = Fault(0.4, 2, 'it "jumped", by 5 m'), Fault(0.9, 2, "")
    write_run(tmp_path / "run.csv", NAMES, np.arange(12) / 10, positions, phases, faults)
    return tmp_path / "run.csv"


def outcome(path):
    try:
        table = run_file.read_run(path)
    except InputError as error:
        return str(error)
    return table.names, table.times.tobytes(), table.positions.tobytes(), table.posts, table.faults


def both_ways(path):
    quick = outcome(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run_file, "split_run", lambda *_: None)
        return quick, outcome(path)


def test_a_written_run_is_read_quickly_and_to_the_same_bit(path):
    plain, others = plain_rows.split_run(path, 10**6)
    assert (len(plain.lines), len(list(others.rows()))) == (43, 12)
    quick, general = both_ways(path)
    assert (quick, len(quick[4])) == (general, 2)


def test_no_damaged_byte_is_read_otherwise(path):
    whole = path.read_bytes()
    start = whole.index(b"\n0.200000,")
    for at in range(start, whole.index(b"\n", start + 1) + 1):
        for other in (b"", b",", b"-", b"/", b":", b"7", b'"', b"\xe9", b"\0"):
            path.write_bytes(whole[:at] + other + whole[at + 1 :])
            quick, general = both_ways(path)
            assert quick == general, (at - start, other)


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows[:1] + rows[:0:-1],
        lambda rows: rows + rows[4:5],
        lambda rows: rows + rows[1:2],
        lambda rows: rows[:1] + rows[2:],
        lambda rows: [*rows[:-1], rows[-1][:20]],
        lambda rows: [",".join(row.split(",")[:5]) + "\n" for row in rows],
        lambda rows: [*rows, "9.000000,a,99999999999.000000,0.000000,0.000000,,,,,\n"],
    ],
    ids=["reversed", "repeated", "repeated post", "no post", "cut", "five columns", "far"],
)
def test_edited_runs_give_the_same_result_or_message(path, change):
    path.write_text("".join(change(path.read_text().splitlines(keepends=True))))
    quick, general = both_ways(path)
    assert quick == general
