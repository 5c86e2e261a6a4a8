"""Finding the text of a problem, in a file or among the examples, and reading it as TOML."""

from __future__ import annotations

import codecs
import re
import sys
import tomllib
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from hybrid._errors import choices

MAX_BYTES = 4 * 2**20
#: It is run like an example, but is made of several runs and has no file.
PAPER_TABLE = "five-sided-table"

_EXAMPLES = Path(__file__).with_name("examples")
# tomllib takes time and memory in the square of the number of parts in a dotted key.
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.){0,999}+"|'[^'\n]*+')[ \t]*+){32}""")
_LOOK_ALIKES = {"“”„‘’": "a straight quote", "−–—": "'-'", "\xa0\u202f\u2009\u3000": "a plain space"}


class Document(NamedTuple):
    text: str
    path: Path | None  # None for an example or standard input


def example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.toml"))


def example(name: str) -> str:
    if name == PAPER_TABLE:
        raise ValueError(f"{name} has no problem file; it runs five-sided with each of the paper's methods")
    if name not in example_names():
        raise ValueError(f"there is no example {name!r}; {choices(name, example_names())}")
    return (_EXAMPLES / f"{name}.toml").read_text(encoding="utf-8")


def find(name: str, examples_only: bool = False) -> Document:
    """The file with this name, or else the example; "-" is standard input."""
    if name == "-":
        return Document(_read(sys.stdin.buffer), None)
    path = Path(name)
    try:
        if name in example_names() and (examples_only or not path.is_file()):
            return Document(example(name), None)
        with path.open("rb") as file:
            return Document(_read(file), path)
    except FileNotFoundError:
        if path.suffix or len(path.parts) > 1:
            raise ValueError("no such file") from None
        raise ValueError(
            f"no such file or example; {choices(name, [*example_names(), PAPER_TABLE])}"
        ) from None
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}") from None


def parse_toml(text: str) -> dict[str, Any]:
    if _ENDLESS_KEY.search(text):
        raise ValueError("a dotted key has more than 32 parts")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"not valid TOML: {error!s:.200}{_advice(text, str(error))}") from None
    except RecursionError:
        raise ValueError("lists or tables are nested too deeply") from None
    except ValueError:
        raise ValueError("a whole number has too many digits") from None


def _advice(text: str, message: str) -> str:
    place = re.search(r"at line (\d+), column (\d+)", message)
    if place is None:
        return "; is a bracket or a quote left open?"
    line = text.split("\n")[int(place[1]) - 1]
    rest = line[int(place[2]) - 1 :]
    advice = f" in {line.strip()!r:.80}"
    for characters, plain in _LOOK_ALIKES.items():
        if rest and rest[0] in characters:
            return f"{advice}; replace {rest[0]!r} with {plain}"
    if re.match(r",\d", rest):
        return f"{advice}; the decimal mark is '.'"
    if "\\" in line:
        return f"{advice}; put a path with backslashes in 'single quotes'"
    if re.match(r"(True|False)\b", rest):
        return f"{advice}; true and false are written in lower case"
    if re.match(r"-?\.\d|\.(?!\w)", rest):
        return f"{advice}; a decimal point needs a digit on each side"
    if "=" in line and re.match(r"Invalid value|Expected newline|Unclosed array", message):
        return f'{advice}; lists go in [brackets], and formulas and words in "quotes"'
    return advice


def _read(file: BinaryIO) -> str:
    data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(
            f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB; "
            'keep a long outline in a file of its own, with shape = "file"'
        )
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not {encoding} text; save the file as UTF-8") from None
    return re.sub(r"\r\r?\n|\r", "\n", text.lstrip("\ufeff").rstrip("\0\x1a"))


def _encoding(data: bytes) -> str:
    """TOML is UTF-8, but `hybrid example NAME > file` writes UTF-16 in Windows PowerShell."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "UTF-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "UTF-16"
    return "UTF-16-BE" if data[:1] == b"\0" else "UTF-16-LE" if data[1:2] == b"\0" else "UTF-8"
