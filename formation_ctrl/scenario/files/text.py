"""Read a text file in whatever encoding it was saved."""

import codecs
import os
from collections.abc import Sequence
from pathlib import Path

from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_FILE_BYTES
from formation_ctrl.scenario.files.formats import SAVE_AS_TEXT, refuse_foreign

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_LISTED = 5  # a note spells out this many items
# From escaped bytes to characters; U+DC00 stands for the five bytes that have none.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or "\udc00" for byte in range(128, 256)
}
_CONTROLS = [chr(code) for code in (*range(32), 127) if chr(code) not in "\t\n"]


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """Return the text of a file of at most `limit` bytes, with LF line ends and no BOM."""
    text = _decode(path, _read_bytes(path, limit))
    # Joined files have marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = _with_lf(text).replace("\ufeff", "").rstrip("\x1a")
    found = [index for index in map(text.find, _CONTROLS) if index >= 0]
    if found:
        line = text.count("\n", 0, min(found)) + 1
        raise InputError(
            f"{path}, line {line}: binary data (character {ord(text[min(found)]):#04x}) "
            f"where text was expected; {SAVE_AS_TEXT}"
        )
    return text


def quoted(text: str) -> str:
    """Quote a piece of a file for a message, on one short line."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(items: Sequence[str]) -> str:
    """Join the first few items for a message, and count the rest."""
    more = f" and {len(items) - _LISTED:,} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more


def _read_bytes(path: Path, limit: int) -> bytes:
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder; give the path of a file")
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe reports no size, so the read is bounded too.
            data = b"" if size > limit else file.read(size or limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the name and the folder") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be read ({cause}); check the path and its permissions"
        ) from None
    if max(size, len(data)) > limit:
        shown = f"{limit // 2**20} MiB" if limit % 2**20 == 0 else f"{limit} bytes"
        raise InputError(
            f"{path}: larger than the limit of {shown}; "
            "check that it is the right file, or make it smaller"
        )
    return data


def _decode(path: Path, data: bytes) -> str:
    refuse_foreign(path, data)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or _wide_encoding(data[:4096])
    try:
        return data.decode(encoding or "UTF-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            return _decode_legacy(path, data)
        line = _with_lf(data[: error.start].decode(encoding, "replace")).count("\n") + 1
        raise InputError(
            f"{path}, line {line}: the file starts as {encoding} but is damaged or cut short "
            f"here; {SAVE_AS_TEXT}"
        ) from None


def _decode_legacy(path: Path, data: bytes) -> str:
    """Read as Windows-1252 only the bytes that are not UTF-8, since edited files mix the two."""
    text = data.decode("UTF-8", "surrogateescape").translate(_WINDOWS_1252)
    if "\udc00" in text:
        line = _with_lf(text.partition("\udc00")[0]).count("\n") + 1
        raise InputError(
            f"{path}, line {line}: not UTF-8, UTF-16 or Windows-1252 text; {SAVE_AS_TEXT}"
        )
    return text


def _wide_encoding(head: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 without a mark, from where ASCII leaves its zero bytes."""
    zeros = [2 * head[start::4].count(0) > len(head[start::4]) for start in range(4)]
    return {
        "0111": "UTF-32-LE",
        "1110": "UTF-32-BE",
        "0101": "UTF-16-LE",
        "1010": "UTF-16-BE",
    }.get("".join(str(int(zero)) for zero in zeros))


def _with_lf(text: str) -> str:
    if "\r" not in text:
        return text
    # CR CR LF is what a CSV writer leaves in a Windows text-mode file.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
