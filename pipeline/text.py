"""The one place where bytes become text."""

import codecs
import re
from pathlib import Path
from typing import Protocol

from pipeline.messages import InputError

MAX_TEXT_BYTES = 256 << 20

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_BINARY = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; save it as text",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    b"\x1f\x9d": "compressed in the old .Z format; unpack it",
    b"\x0e\x03\x13\x01": "in HDF4 format; convert it to NetCDF",
}


class _File(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def local(self) -> Path: ...


def read_text(file: _File, limit: int = MAX_TEXT_BYTES) -> str:
    """The text of an `InputFile`, with no byte-order mark and with `\\n` ending its lines."""
    try:
        if file.local.stat().st_size > limit:
            raise InputError(f"{file.name} is larger than the limit of {limit >> 20} MB")
        with file.local.open("rb") as stream:
            content = stream.read(limit)
    except OSError as error:
        raise InputError(f"{file.name} cannot be read: {error.strerror}") from None
    for magic, what in _BINARY.items():
        if content.startswith(magic) and not content[:64].decode("latin-1").isprintable():
            raise InputError(f"{file.name} is {what}")
    try:
        text = _decode(content)
    except UnicodeDecodeError:
        raise InputError(f"{file.name} is cut short, or is not text") from None
    if _CONTROL.search(text):
        raise InputError(f"{file.name} is binary, and in no format that can be read")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if not text.strip():
        raise InputError(f"{file.name} is empty")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def head_text(head: bytes) -> str:
    """Return the text of the first bytes of a file, `head`, or nothing if they are not text."""
    try:
        return _decode(head).replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError:
        return ""


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    head = content[:4096]
    for zeros, others, encoding in (
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > 0.8 * len(zeros) > 0 and others.count(0) < 0.1 * len(others):
            return content.decode(encoding)
    for encoding in ("utf-8", "cp1252"):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    # Digits are the same in every code page, so a wrong guess can only garble a label.
    return content.decode("latin-1")
