"""The contents of a file, and its text in whatever encoding it has."""

from __future__ import annotations

import codecs
import os
from pathlib import Path

from domains._limits import MAX_FILE_BYTES

_BINARY_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a gzip archive",
    b"\x93NUMPY": "a NumPy file",
}
FORMATS = "expected GeoJSON, WKT, vertices in CSV or text, a shapefile, a GeoPackage, STL, OBJ or PLY"


def contents(path: Path) -> bytes:
    with open(path, "rb") as file:
        # A pipe has no size until it has been read.
        if os.fstat(file.fileno()).st_size <= MAX_FILE_BYTES:
            data = file.read(MAX_FILE_BYTES + 1)
            if len(data) <= MAX_FILE_BYTES:
                return data
    raise ValueError(
        f"the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB; simplify the shape"
    )


def decode(data: bytes) -> str:
    for signature, kind in _BINARY_FORMATS.items():
        if data.startswith(signature):
            raise ValueError(f"this is {kind}; {FORMATS}")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise ValueError(f"the file starts as {encoding} but is damaged at byte {error.start}") from None
        # Only the numbers are used, and every code page spells them alike.
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")  # marks of the start and the end of a file
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"line {line} has a null character, so this is not a text file; {FORMATS}")
    if not text.strip():
        raise ValueError(f"the file is empty; {FORMATS}")
    return text


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero that goes with each digit.
    even, odd = (data[first:4096:2].count(0) > len(data[:4096]) / 4 for first in (0, 1))
    return "utf-8" if even == odd else "utf-16-be" if even else "utf-16-le"
