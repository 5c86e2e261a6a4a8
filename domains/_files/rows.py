"""Splitting text into rows of cells, with whichever delimiter it uses."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from domains._files.numerals import is_number
from domains._limits import MAX_VERTICES

_DELIMITERS = "\t;|, "
_MAX_LINE = 100_000
_SAMPLE_LINES = 200
# What is left in the middle when "0,5;1,5" or "1,000.5 2,000.5" is split at its commas.
_TWO_NUMBERS = re.compile(r'\d++((\.\d++"?|")[\s;|]++|[\t;|]\s*+| ++(?!\d{3}\b))"?[-+]?\d++(\.\d++)?"?')
# Not comments: a spreadsheet's #N/A, #REF! or ####, and labels or headings such as #1 and a lone #.
_COMMENT = re.compile(r"\s*(#(?!N/A|NV|[A-Z/0]+[!?]|\d|#*[,;\t|])|//|%)")


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def split_rows(text: str) -> tuple[list[Row], str]:
    """The rows that are not blank, less their trailing empty cells, and the delimiter."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > 2 * MAX_VERTICES:
        raise ValueError(f"the table has too many lines; the limit is {MAX_VERTICES:,} vertices")
    lines = text.split("\n")
    if len(longest := max(lines, key=len)) > _MAX_LINE:
        raise ValueError(
            f"line {lines.index(longest) + 1} is over {_MAX_LINE:,} characters; expected a vertex a line"
        )
    filled = [line for line in lines if line.strip(_DELIMITERS) and not _COMMENT.match(line)]
    if len(filled) > MAX_VERTICES + _SAMPLE_LINES:
        raise ValueError(f"the table has {len(filled):,} rows; the limit is {MAX_VERTICES:,} vertices")
    sample = filled[:: len(filled) // _SAMPLE_LINES + 1]
    delimiter = max(_DELIMITERS, key=lambda candidate: _fit(sample, candidate))
    return [row for row in _rows(lines, delimiter) if row.cells], delimiter


def count_numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def _fit(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many lines the delimiter splits into two numbers or more, and how cleanly."""
    rows = [cells for line in lines if count_numbers(cells := _cells(line[:2000], delimiter)) >= 2]
    debris = [cell for cells in rows for cell in cells if _TWO_NUMBERS.fullmatch(cell)]
    return len(rows), -len(debris)


def _cells(line: str, delimiter: str) -> list[str]:
    return _trimmed(next(_reader([line], delimiter), []))


def _reader(lines: list[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    return csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip().strip("\u200b\u200e\u200f") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _holds_vertex(cell: str, delimiter: str) -> bool:
    lines = cell.replace('"', "").split("\n")
    return len(lines) > 1 and any(count_numbers(_cells(line, delimiter)) >= 2 for line in lines)


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    comments = {k: line[mark.end() :] for k, line in enumerate(lines) if (mark := _COMMENT.match(line))}
    reader = _reader(["" if k in comments else line for k, line in enumerate(lines)], delimiter)
    start = 0
    try:
        for cells in reader:
            if start in comments:
                yield Row(start + 1, _cells(comments[start], delimiter), True)
            else:
                yield Row(start + 1, _trimmed(cells), False)
            # A quoted cell may hold line breaks, but a stray quote must not swallow vertices.
            if reader.line_num > start + 1 and any(_holds_vertex(cell, delimiter) for cell in cells):
                raise csv.Error
            start = reader.line_num
    except csv.Error:
        raise ValueError(
            f"line {start + 1} opens a quotation mark that runs over the next rows; close it"
        ) from None
