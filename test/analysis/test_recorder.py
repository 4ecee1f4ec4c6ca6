"""A record that grows as the flight goes, and what is left of it after a mishap."""

import resource
import signal

import numpy as np
import pytest

from formation_ctrl.analysis.output import keep_record
from formation_ctrl.analysis.recorder import Recorder
from formation_ctrl.analysis.run_file import read_run
from formation_ctrl.control.command_log import STATE, CommandLog, State

NAMES = ("a", "b")
POINTS = np.array([[0.0, 0, 0], [1, 0, 0]])
COMMANDS = np.array([[0.5, 0, 0, 0.25, 0, 0, State.GUARDED], [np.nan] * 7])


def fly(recorder, samples):
    for sample in samples:
        faults = {1: 'it "jumped", by 5 %'} if sample >= 2 else {}
        recorder.add(50 + sample / 10, POINTS + sample, POINTS, ((), (0,)), faults, None, COMMANDS)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.csv"


def test_each_sample_is_in_the_file_at_once(path):
    recorder = Recorder(path, NAMES, False)
    fly(recorder, range(4))
    table = read_run(path, commands=True)
    recorder.close()
    assert (table.times.tolist(), table.is_cut_off) == ([0, 0.1, 0.2, 0.3], False)
    assert [(fault.time, fault.text) for fault in table.faults] == [(0.2, 'it "jumped", by 5 %')]
    np.testing.assert_array_equal(table.commands, [COMMANDS] * 4)
    np.testing.assert_array_equal(read_run(path).positions, table.positions)


def test_earlier_files_stay_until_a_flight_has_ended(path):
    crashed = path.with_name("run.partial.csv")
    path.write_text("old"), crashed.write_text("crashed"), path.chmod(0o640)
    recorder = Recorder(path, NAMES, False)
    fly(recorder, range(2))
    assert (path.read_text(), len(read_run(path.with_name("run.partial2.csv")).times)) == ("old", 2)
    assert (recorder.close(), path.read_text()) == (True, "old")
    assert keep_record(path.with_name("run.partial2.csv"), path, failed=False) == path
    assert (len(read_run(path).times), path.stat().st_mode & 0o777) == (2, 0o640)
    assert (sorted(path.parent.iterdir()), crashed.read_text()) == ([path, crashed], "crashed")


@pytest.mark.parametrize("room_is_made", [False, True])
def test_a_full_disk_costs_only_what_does_not_fit(path, room_is_made):
    recorder, limits = Recorder(path, NAMES, False), resource.getrlimit(resource.RLIMIT_FSIZE)
    before = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        fly(recorder, range(20))
        trouble = recorder.trouble
        if not room_is_made:
            assert not recorder.close()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, before)
    if room_is_made:
        assert recorder.close()
    assert "run.csv cannot be written" in trouble
    whole_samples = (path.read_bytes().count(b"\n") - 1) // len(NAMES)
    assert len(read_run(path).times) == whole_samples == (20 if room_is_made else 5)


@pytest.mark.parametrize("padding", [b"", b"\0" * 4096])
def test_a_file_that_is_cut_anywhere_keeps_its_whole_samples(path, padding):
    recorder = Recorder(path, NAMES, False)
    fly(recorder, range(4))
    recorder.close()
    whole = path.read_bytes()
    for length in range(whole.index(b"\n0.300000,") + 2, len(whole) - 1):
        if whole[length - 1 : length] == b"\n" and not padding:
            continue  # nothing shows that
        path.write_bytes(whole[:length] + padding)
        table = read_run(path, commands=length % 2 == 0)
        if whole[length : length + 1] != b"\n":
            assert table.is_cut_off and len(table.times) in (2, 3), whole[:length]
            assert np.isfinite(table.positions).all()
    path.write_bytes(whole[:-1])  # as an editor may save it
    assert (read_run(path).is_cut_off, len(read_run(path).times)) == (False, 4)


def test_commands_are_averaged_over_a_sample_and_forgotten_when_stale():
    log = CommandLog(2, life=1.0)
    log.hear(0.0, np.array([[1.0] * 6 + [State.GUARDED]]), np.array([0]))
    log.hear(0.1, np.array([[5.0] * 6 + [State.FLYING]]), np.array([0]))
    first = log.sample(0.4)
    assert first[0].tolist() == pytest.approx([4.0] * 6 + [State.GUARDED])
    assert np.isnan(first[1]).all()
    assert log.sample(0.5)[0, STATE] == State.FLYING
    assert np.isnan(log.sample(2.0)).all()
