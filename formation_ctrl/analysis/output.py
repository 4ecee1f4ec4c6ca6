"""Write output files so that a failure never damages what was there."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from formation_ctrl.errors import InputError

_DESCRIPTORS = re.compile(r"/dev/fd|/proc/\d+(/task/\d+)?/fd")
_MAX_LINKS = 40


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield an empty file beside `path`, which takes its place if the block succeeds.

    A pipe or device, such as /dev/stdout, cannot be replaced and is yielded itself.
    """
    with _reported(path):
        target = _target(path)
        if target is None:
            yield path
            return
        with _temporary(target, path.suffix) as temporary:
            yield temporary
            # Otherwise a power cut could leave an empty file under the old name.
            with open(temporary, "rb") as file:
                os.fsync(file.fileno())
            os.replace(temporary, target)


def check_writable(path: Path) -> None:
    """Refuse now a path that `replacing` would refuse after the work. Nothing is left behind."""
    with _reported(path):
        target = _target(path)
        if target is not None:
            with _temporary(target, path.suffix):
                pass


def spare_path(path: Path) -> Path | None:
    """A free name for a file that grows and then `move`s to `path`; None for a pipe or device.

    It is `path` itself if nothing is there, and else NAME.partial.csv, NAME.partial2.csv and so on.
    """
    with _reported(path):
        if (target := _target(path)) is None:
            return None
        return _free_name(target, "partial", path.suffix) if target.exists() else path


def failed_path(path: Path) -> Path:
    """Where a failed flight's output replaces nothing: `path`, or NAME.failed.csv and so on."""
    with _reported(path):
        is_taken = path.is_file() and _target(path)
    return _free_name(path, "failed", path.suffix) if is_taken else path


def keep_record(record: Path, path: Path, failed: bool) -> Path:
    """Give its name to a record that has grown at a `spare_path` of `path`, and return that."""
    if record.absolute() != path.absolute():
        move(record, path := failed_path(path) if failed else path)
    return path


def move(source: Path, path: Path) -> None:
    """Put a finished file in the place of `path`. Within one folder, that needs no free space."""
    with _reported(path):
        target = _target(path)
        if target and target.parent.samefile(source.parent):
            _inherit(target, source)
            os.replace(source, target)
            return
        with replacing(path) as copy, source.open("rb") as old, copy.open("ab") as new:
            shutil.copyfileobj(old, new)
        source.unlink()


def _free_name(path: Path, word: str, suffix: str) -> Path:
    names = (path.with_suffix(f".{word}{n if n > 1 else ''}{suffix}") for n in count(1))
    return next(name for name in names if not os.path.lexists(name))


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}); "
            "check the path, its permissions and the free space"
        ) from error


def _target(path: Path) -> Path | None:
    """Return the file that `path` leads to, or None if it is a stream."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; give the name of a file to write")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path}: the file is read-only; make it writable, or choose another name")
    if path.exists() and not path.is_file():
        return None
    target = path
    for _ in range(_MAX_LINKS):
        folder = Path(os.path.realpath(target.parent))
        # Redirected output leads to a regular file, but the shell holds that one open.
        if _DESCRIPTORS.fullmatch(str(folder)) and target.exists():
            return None
        if not folder.is_dir():
            raise InputError(
                f"{path}: there is no folder {target.parent}; create it, or choose another path"
            )
        if not target.is_symlink():
            return folder / target.name
        target = folder / os.readlink(target)
    raise InputError(f"{path}: its symbolic links form a loop; choose another path")


@contextmanager
def _temporary(target: Path, suffix: str) -> Iterator[Path]:
    temporary = target.with_name(f".partial-{secrets.token_hex(6)}{suffix}")
    temporary.touch(exist_ok=False)  # unlike mkstemp, this honours the umask
    try:
        _inherit(target, temporary)
        yield temporary
    finally:
        temporary.unlink(missing_ok=True)


def _inherit(old: Path, new: Path) -> None:
    # Not every user or file system can do these, and the content matters more.
    with suppress(OSError, AttributeError):
        status = old.stat()
        os.chown(new, status.st_uid, status.st_gid)
    with suppress(OSError):
        shutil.copymode(old, new)
