"""The rings of a polygon in a table with one vertex a row.

Nothing that might be a vertex is skipped, and nothing is guessed that could change the shape.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral

import numpy as np
import shapely

from domains._checks import brief, plural, warn
from domains._files.numerals import is_number, parse_numbers
from domains._files.rows import Row, count_numbers, split_rows
from domains._headings import axis_columns, words_of
from domains._limits import MAX_COORDINATE
from domains._names import listing

Columns = Sequence[str | int] | None

_COUNTER_HEADINGS = {"", "id", "fid", "index", "no", "nr", "number", "vertex", "point", "node", "order"}
_RING_HEADINGS = {"ring", "hole"}
_SHAPE_HEADINGS = {"part", "polygon", "shape", "feature"}
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|centroid):?", re.IGNORECASE)
_DAMAGED_NUMBER = re.compile(
    r"\W{0,3}\d|(nan|n/?a|null|none|[-+]?inf|\?+|-+|#+|#[A-Z/0]+[!?]?)$", re.IGNORECASE
)
_MAX_PREAMBLE = 100


def table_rings(text: str, columns: Columns, decimal: str | None) -> list[np.ndarray]:
    if columns is not None and (
        isinstance(columns, str) or np.shape(np.array(columns, dtype=object)) != (2,)
    ):
        raise TypeError(
            f"columns is {brief(columns)}; expected two headings or positions, such as ('x', 'y')"
        )
    rows, delimiter = split_rows(text)
    above, header, body = _sections(rows, columns)
    if header is None and _is_numbered_header(body):
        header, *body = body
    headings = header.cells if header else []
    x, y = _coordinate_columns(headings, body, columns)
    for row in above:
        _check_is_not_vertex(row, x, y)
    _check_rows(body, headings, x, y)
    cells = [row.cell(column) for row in body for column in (x, y)]
    lines = [row.line for row in body for _ in (x, y)]
    return _split_rings(parse_numbers(cells, lines, decimal, delimiter).reshape(-1, 2), headings, body)


def _sections(rows: list[Row], columns: Columns) -> tuple[list[Row], Row | None, list[Row]]:
    """The rows skipped that could be damaged vertices, the header if any, and the rows of vertices."""
    first = next(
        (k for k, row in enumerate(rows) if not row.is_comment and count_numbers(row.cells) >= 2), None
    )
    if first is None:
        opening = brief(" ".join(rows[0].cells)) if rows else "blank"
        raise ValueError(
            f"no line holds two numbers (the first is {opening}); "
            "expected GeoJSON, WKT, or a table with the x and y of one vertex on each line"
        )
    width = len(rows[first].cells)
    wanted = [column for column in (() if columns is None else columns) if isinstance(column, str)]
    header = None
    for k, row in enumerate(rows[:_MAX_PREAMBLE]):
        if k >= first and not row.is_comment and count_numbers(row.cells[-2:]) == 2:
            break
        # Prose may mention x and y too, but does not line up with the columns.
        named = axis_columns(row.cells) or (wanted and all(name in row.cells for name in wanted))
        if named and count_numbers(row.cells) < 2 and _heads_numbers(row, rows[k + 1 : k + 6]):
            header = k
    if header is None and first > 0 and _could_be_header(rows[first - 1], width):
        header = first - 1
    if header is None:
        skipped, start = rows[:first], first
    else:
        start = next(
            (k for k in range(header + 1, len(rows)) if count_numbers(rows[k].cells) >= 2), len(rows)
        )
        skipped = rows[header + 1 : start]
    headings = None if header is None else rows[header].cells
    body = [row for row in rows[start:] if not row.is_comment and row.cells != headings]
    if not body:
        raise ValueError("the table has no vertices below its header")
    return [row for row in skipped if not row.is_comment], None if header is None else rows[header], body


def _is_numbered_header(body: list[Row]) -> bool:
    """pandas heads unnamed columns 0,1, which could also be a vertex."""
    first, *others = body
    headings = first.cells[1:] if first.cells[0] == "" else first.cells
    if headings != [str(k) for k in range(len(headings))] or not others:
        return False
    if first.cells[0] == "":  # above the index
        return True
    cells = [cell for row in others for cell in row.cells]
    if not all(re.search("[.,eE]", cell) for cell in cells):
        return False
    # Whatever wrote 2.0, or all the digits of a float, would have written this row as 0.0,1.0.
    if any(re.search(r"[.,](0+|\d{12,})$", cell) for cell in cells):
        return True
    raise ValueError(
        f"line {first.line} is {brief(first.cells)}, which may be a header or a vertex; delete it if it is a "
        "header, and else write it with decimals, like the other rows"
    )


def _could_be_header(row: Row, width: int) -> bool:
    # Split at its spaces, a title has cells too, but its commas give it away.
    is_prose = row.is_comment or any(cell.endswith(",") for cell in row.cells)
    return len(row.cells) >= width and not is_prose and not any(map(_DAMAGED_NUMBER.match, row.cells))


def _heads_numbers(header: Row, below: list[Row]) -> bool:
    columns = axis_columns(header.cells) or ()
    return any(all(is_number(row.cell(column)) for column in columns) for row in below)


def _coordinate_columns(headings: list[str], body: list[Row], columns: Columns) -> tuple[int, int]:
    sample = body[:_MAX_PREAMBLE]
    width = max(len(row.cells) for row in sample)
    if columns is not None:
        x, y = (_column(column, headings, width) for column in columns)
        if x == y:
            raise ValueError(f"columns is {brief(columns)}; expected two different columns")
        return x, y
    if found := axis_columns(headings):
        return found
    numeric = [k for k in range(width) if 2 * sum(is_number(row.cell(k)) for row in sample) >= len(sample)]
    if len(headings) >= width:
        bookkeeping = _COUNTER_HEADINGS | _RING_HEADINGS | _SHAPE_HEADINGS
        numeric = [k for k in numeric if not bookkeeping.issuperset(words_of(headings[k]))]
    if len(numeric) != 2:
        raise ValueError(
            f"the table has {len(numeric)} {plural('column', len(numeric))} of numbers "
            f"(line {body[0].line} is {brief(body[0].cells)}) and no pair headed x and y; add a header, "
            "or choose two with columns=(i, j), counted from 0. With decimal commas, separate the columns "
            "by semicolons"
        )
    return numeric[0], numeric[1]


def _column(column: str | int, headings: list[str], width: int) -> int:
    if isinstance(column, str):
        if headings.count(column) != 1:
            raise ValueError(
                f"columns holds {column!r}; expected one of the headings, which are {listing(headings)}"
            )
        return headings.index(column)
    if not isinstance(column, Integral) or column not in range(width):
        raise ValueError(
            f"columns holds {brief(column)}; expected a heading or a position from 0 to {width - 1}"
        )
    return column


def _check_is_not_vertex(row: Row, x: int, y: int) -> None:
    if len(row.cells) == 1:
        suspect = bool(re.search(r"\d", row.cells[0])) and not re.search(r"[^\W\d]{2}", row.cells[0])
    else:
        suspect = any(_DAMAGED_NUMBER.match(row.cell(column)) for column in (x, y))
    if suspect:
        raise ValueError(
            f"line {row.line} is {brief(row.cells)}, which looks like a vertex but is not two numbers; "
            "mend it, or start it with '# ' if it is a title"
        )


def _check_rows(body: list[Row], headings: list[str], x: int, y: int) -> None:
    # A decimal comma among commas shifts the cells, which shows as a number beyond the last column.
    width = len(headings) or max(min(len(row.cells) for row in body), x + 1, y + 1)
    for row in body:
        if count_numbers(row.cells[width:]):
            raise ValueError(
                f"line {row.line} has {len(row.cells)} cells, {brief(row.cells)}; expected {width}, as in "
                f"{'the header' if headings else 'other rows'}. "
                "With decimal commas, separate the columns by semicolons"
            )
        if _SUMMARY.fullmatch(row.cells[0]):
            raise ValueError(f"line {row.line} is a summary, {brief(row.cells)}, not a vertex; delete it")


def _split_rings(points: np.ndarray, headings: list[str], body: list[Row]) -> list[np.ndarray]:
    starts: set[int] = set()
    has_ring_column = False
    reaching = list(enumerate(body))
    for column, heading in enumerate(headings):
        subject = set(words_of(heading)) - _COUNTER_HEADINGS
        if len(subject) == 1 and subject <= _RING_HEADINGS | _SHAPE_HEADINGS:
            # Dropping the short rows keeps the work in proportion to the file, however wide its header.
            reaching = [(k, row) for k, row in reaching if k == 0 or len(row.cells) > column]
            changes = _changes([(k, row.cell(column)) for k, row in reaching])
            if subject <= _RING_HEADINGS:
                starts.update(changes)
                has_ring_column = True
            elif changes:
                raise ValueError(
                    f"column {brief(heading)} changes on line {body[changes[0]].line}, so the table holds "
                    "several shapes; keep one, or head the column 'ring' if the later ones are holes"
                )
    if not has_ring_column:
        _check_is_one_ring(points, body)
        _warn_of_named_outlines(headings, body)
    return np.split(points, sorted(starts))


def _warn_of_named_outlines(headings: list[str], body: list[Row]) -> None:
    """Names may as well be those of stretches of one outline, so this is no error."""
    column = next((k for k, heading in enumerate(headings) if "name" in words_of(heading)), None)
    if column is None:
        return
    changes = _changes([(k, row.cell(column)) for k, row in enumerate(body)])
    if changes and np.diff([0, *changes, len(body)]).min() >= 3:
        warn(
            f"column {brief(headings[column])} changes on line {body[changes[0]].line}, but all rows are "
            "read as one outline; if they are several, keep one, or head the column 'ring' for holes"
        )


def _changes(labels: list[tuple[int, str]]) -> list[int]:
    """The rows where a new label begins. An empty cell repeats the one above, as under merged cells."""
    filled = [(k, label) for k, label in labels if label or k == 0]
    return [k for (_, before), (k, label) in pairwise(filled) if label != before]


def _check_is_one_ring(points: np.ndarray, body: list[Row]) -> None:
    remedy = "to mark holes, add a header and a column 'ring' that numbers the outline and each hole"
    at_start = (points == points[0]).all(axis=1)
    returns = np.flatnonzero(at_start[1:-1] & ~at_start[:-2] & ~at_start[2:]) + 1
    if len(returns):
        raise ValueError(f"the outline closes on line {body[returns[0]].line} but more rows follow; {remedy}")
    gaps = np.flatnonzero(np.diff([row.line for row in body]) > 1) + 1
    if len(gaps) and np.diff([0, *gaps, len(points)]).min() >= 3 and np.abs(points).max() <= MAX_COORDINATE:
        outline, *holes = np.split(points, gaps)
        if shapely.Polygon(outline, holes).is_valid:
            raise ValueError(
                f"the gap before line {body[gaps[0]].line} may or may not start a hole; "
                f"remove it, or, {remedy}"
            )
