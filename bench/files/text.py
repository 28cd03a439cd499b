"""The one place where the bytes of a user's file become text."""

import codecs
from pathlib import Path

from chorebench.bench.files.western import odd_word
from chorebench.models.errors import InputError, quoted, warn
from chorebench.models.limits import MAX_FILE_BYTES, check_limit

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_bytes(path: Path) -> bytes:
    try:
        check_limit("the size in bytes", path.stat().st_size, MAX_FILE_BYTES)
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(error.strerror or "cannot be read") from None
    check_limit("the size in bytes", len(data), MAX_FILE_BYTES)
    return data


def decoded(data: bytes, name: str, encoding: str | None = None) -> str:
    encoding = next((own for mark, own in _MARKS.items() if data.startswith(mark)), encoding)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding:
            raise InputError(f"line {line} is not {encoding} text; see --encoding") from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            if odd := odd_word(text):
                line = text.count("\n", 0, odd.start()) + 1
                raise InputError(
                    f"line {line} is not UTF-8, and in Windows-1252 it would read "
                    f"{quoted(odd[0])}; name its code page with --encoding, "
                    "such as cp1250, cp1251, cp1252 or mac_roman"
                ) from None
            warn(
                f"{name}: line {line} is not UTF-8, so it is read as Windows-1252; "
                "if names look wrong, give --encoding"
            )
    if "\0" in text:
        raise InputError("this is not text; save a spreadsheet as .xlsx or as CSV")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
