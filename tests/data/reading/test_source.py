import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from netsim import InputError, NetsimWarning
from netsim.data.reading import cells
from netsim.data.reading.source import Source
from netsim.support import memory

TEXT = "town,size\nMalmö,3\n"


def zipped(*contents):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for n, content in enumerate(contents):
            archive.writestr(f"folder/{n}.csv", content)
    return buffer.getvalue()


@pytest.fixture
def text_of(tmp_path):
    def read(content, encoding=None):
        (tmp_path / "file").write_bytes(content)
        return Source(tmp_path / "file", encoding).text

    return read


@pytest.mark.parametrize(
    "content",
    [TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")]
    + [pack(TEXT.encode()) for pack in (gzip.compress, bz2.compress, lzma.compress, zipped)]
    + [TEXT.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n")]
    + [TEXT.replace("ö", "o\u0308").encode(), TEXT.encode() + b"\x1a"],
    ids=range(15),
)
def test_every_way_of_saving_gives_the_same_text(text_of, content):
    assert text_of(content) == TEXT


def test_a_code_page_is_guessed_aloud_or_stated(text_of):
    with pytest.warns(NetsimWarning, match="line 2: this is not UTF-8"):
        assert text_of(TEXT.encode("cp1252")) == TEXT
    with pytest.warns(NetsimWarning, match="line 3"):
        assert text_of(TEXT.encode() + "Malmö".encode("cp1252")) == TEXT + "Malmö"
    assert text_of("Омск".encode("cp1251"), "cp1251") == "Омск"
    assert text_of('<?xml version="1.0" encoding="windows-1251"?>Омск'.encode("cp1251")).endswith("Омск")
    with pytest.raises(InputError, match="line 2: this is not utf-8"):
        text_of(TEXT.encode("cp1252"), "utf-8")
    with pytest.raises(InputError, match="no encoding 'latin-99'"):
        text_of(b"a", "latin-99")


@pytest.mark.parametrize(
    "content, cause",
    [
        (b"", "empty"),
        (b"a,b\n1,\x002\n", "line 2: there is a NUL"),
        (gzip.compress(TEXT.encode())[:-9], "cannot be read"),
        (zipped("a", "b"), "archive of 2 files"),
        (b"<!DOCTYPE html><html>", "web page"),
    ],
    ids=range(5),
)
def test_what_is_not_a_usable_file_is_refused(text_of, content, cause):
    with pytest.raises(InputError, match=cause):
        text_of(content)


def test_a_file_that_unpacks_beyond_memory_is_refused(text_of, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 10**8)
    with pytest.raises(InputError, match="GB of memory"):
        text_of(gzip.compress(b"1 " * 10**7, 1))


@pytest.mark.parametrize(
    "cell, point, comma",
    [
        ("1,234", 1234, 1.234),
        ("1.234,5", None, 1234.5),
        ("1\u00a0234.5", 1234.5, None),
        ("0,123", None, 0.123),
        ("−1e-2", -0.01, -0.01),
        ("１２", 12, 12),
        ("2020_01", None, None),
        ("10²", None, None),
        ("1,2,3", None, None),
    ],
)
def test_numbers_under_each_decimal_mark(cell, point, comma):
    assert (cells.value(cell, "."), cells.value(cell, ",")) == (point, comma)
