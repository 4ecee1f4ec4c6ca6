import errno
import os
import stat
from pathlib import Path

import pytest

from formation_ctrl.analysis.output import check_writable, replacing
from formation_ctrl.errors import InputError


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("old")
    return path


def write(path):
    with replacing(path) as temporary:
        temporary.write_text("new")


def test_the_file_changes_only_at_the_end(old):
    old.chmod(0o640)
    with replacing(old) as temporary:
        assert (temporary.parent, temporary.suffix) == (old.parent, ".csv")
        temporary.write_text("new")
        assert old.read_text() == "old"
    assert old.read_text() == "new"
    assert stat.S_IMODE(old.stat().st_mode) == 0o640
    assert os.listdir(old.parent) == ["run.csv"]


def test_a_new_file_has_ordinary_permissions(old):
    write(old.with_name("new.csv"))
    assert old.with_name("new.csv").stat().st_mode == old.stat().st_mode


@pytest.mark.parametrize(
    ("error", "raised", "message"),
    [
        (KeyboardInterrupt("stop"), KeyboardInterrupt, "stop"),
        (OSError(errno.ENOSPC, "No space"), InputError, r"run.csv: cannot be written \(No space"),
    ],
)
def test_a_failure_leaves_the_old_file(old, error, raised, message):
    with pytest.raises(raised, match=message), replacing(old) as temporary:
        temporary.write_text("half")
        raise error
    assert old.read_text() == "old"
    assert os.listdir(old.parent) == ["run.csv"]


def test_a_link_stays_a_link(old):
    link = old.with_name("latest.csv")
    link.symlink_to(old.name)
    write(link)
    assert link.is_symlink()
    assert old.read_text() == "new"


def test_a_pipe_is_written_directly(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    check_writable(pipe)
    with replacing(pipe) as target:
        assert target == pipe
    assert pipe.is_fifo()


def test_redirected_output_is_written_directly(old):
    with old.open("r+") as file:
        write(Path(f"/dev/fd/{file.fileno()}"))
        assert file.read() == "new"


def test_checking_changes_nothing(old):
    check_writable(old)
    check_writable(old.with_name("new.csv"))
    assert old.read_text() == "old"
    assert os.listdir(old.parent) == ["run.csv"]


@pytest.mark.parametrize("action", [check_writable, write])
@pytest.mark.parametrize(
    ("name", "message"),
    [
        (".", "this is a folder"),
        ("missing/a.csv", "there is no folder .*missing; create it"),
        ("run.csv/a.csv", "there is no folder"),
        ("loop", "links form a loop"),
        ("a" * 300, r"cannot be written \(File name too long"),
    ],
)
def test_bad_paths_are_refused(old, action, name, message):
    old.with_name("loop").symlink_to("loop")
    with pytest.raises(InputError, match=message):
        action(old.parent / name)


def test_a_read_only_file_is_refused(old, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write whatever the mode
    with pytest.raises(InputError, match=r"run\.csv: the file is read-only"):
        write(old)
    assert old.read_text() == "old"
