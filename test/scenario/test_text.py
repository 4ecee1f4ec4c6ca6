import codecs
import os
import threading

import pytest

from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_FILE_BYTES
from formation_ctrl.scenario.files.text import quoted, read_text

TEXT = "name,x,y\nZoë €,1,2\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [("cp1252", "")]
    + [
        (encoding, mark)
        for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
        for mark in ("", "\ufeff")
    ],
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, mark, newline):
    path = tmp_path / "a.csv"
    path.write_bytes((mark + TEXT.replace("\n", newline)).encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (b"", ""),
        (b"a\n\x1a", "a\n"),
        ("\ufeffa\n\ufeffb\n".encode(), "a\nb\n"),
        ("Zoë\n".encode() + "Noé\n".encode("cp1252"), "Zoë\nNoé\n"),
    ],
)
def test_leftovers_of_editing_and_joining(tmp_path, data, text):
    path = tmp_path / "a.csv"
    path.write_bytes(data)
    assert read_text(path) == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04\x14\x00", r"a.csv: this is a workbook \(.xlsx.*Save As, CSV"),
        (b"\xd0\xcf\x11\xe0\xa1", r"Excel workbook \(.xls\)"),
        (b"\x1f\x8b\x08", "gzip archive.*unpack"),
        (b"%PDF-1.7", "PDF"),
        (b"{\\rtf1 x,y}", "rich text"),
        (b"x,y\n1,\x002\n", "a.csv, line 2: binary data.*0x00"),
        (bytes(64), "line 1: binary data"),
        (b"x,y\r\n\x81,2", "line 2: not UTF-8, UTF-16 or Windows-1252"),
        (codecs.BOM_UTF8 + b"a\n\xff", "line 2: the file starts as UTF-8 but is damaged"),
        (TEXT.encode("utf-16")[:-1], "line 2: the file starts as UTF-16.*cut short"),
    ],
)
def test_other_files_are_refused(tmp_path, data, message):
    path = tmp_path / "a.csv"
    path.write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(path)


def test_bad_paths_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.csv: no such file"):
        read_text(tmp_path / "a.csv")
    with pytest.raises(InputError, match="this is a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match=r"cannot be read \(File name too long"):
        read_text(tmp_path / ("a" * 300))


def test_size_limit(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("12345")
    assert read_text(path, limit=5) == "12345"
    os.truncate(path, MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 16 MiB"):
        read_text(path)


def test_size_limit_holds_for_a_pipe(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    threading.Thread(target=path.write_text, args=("123456",), daemon=True).start()
    with pytest.raises(InputError, match="limit of 5 bytes"):
        read_text(path, limit=5)


def test_quoted_text_is_one_short_line():
    assert quoted("a\nb") == r"'a\nb'"
    assert len(quoted("a" * 1000)) == 62
