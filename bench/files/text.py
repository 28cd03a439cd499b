"""The one place where the bytes of a user's file become text."""

import codecs
from pathlib import Path

from chorebench.bench.files.western import odd_word
from chorebench.models.errors import InputError, quoted, warn
from chorebench.models.limits import MAX_FILE_BYTES, check_limit

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path) -> bytes:
    try:
        check_limit("the size in bytes", path.stat().st_size, MAX_FILE_BYTES)
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)  # A pipe has no size to check beforehand.
    except OSError as error:
        raise InputError(error.strerror or "cannot be read") from None
    check_limit("the size in bytes", len(data), MAX_FILE_BYTES)
    return data


def decoded(data: bytes, name: str, encoding: str | None = None) -> str:
    """Return the text of the file called ``name``, with a line feed at the end of each line."""
    encoding = _encoding_of(data, encoding)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding:
            raise InputError(f"line {line} is not {encoding} text; see --encoding") from None
        text = _as_windows_1252(data)
        warn(
            f"{name}: line {line} is not UTF-8, so it is read as Windows-1252; "
            "if names look wrong, give --encoding"
        )
    _refuse_binary(text)
    text = text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(data: bytes, given: str | None) -> str | None:
    """A byte order mark goes before the user's choice. None means that nothing is known."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if given is None and 0 in data[:2]:  # UTF-16 writes a Latin letter with one zero byte.
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return given


def _as_windows_1252(data: bytes) -> str:
    text = data.decode("cp1252", errors="replace")
    _refuse_binary(text)
    odd = odd_word(text)
    if odd:
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(
            f"line {line} is not UTF-8, and in Windows-1252 it would read {quoted(odd[0])}; "
            "name its code page with --encoding, such as cp1250, cp1251, cp1252 or mac_roman"
        ) from None
    return text


def _refuse_binary(text: str) -> None:
    if "\0" in text:
        raise InputError("this is not text; save a spreadsheet as .xlsx or as CSV") from None
