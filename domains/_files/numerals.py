"""Numbers as spreadsheets write them: either decimal mark, and marks between the thousands."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from domains._checks import brief

_SPACERS = " '’\u00a0\u2009\u202f"
_OTHER_MARK = {".": ",", ",": "."}


def _grammar(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<spacer>[{_OTHER_MARK[mark]}{_SPACERS}])\d{{3}}(?:(?P=spacer)\d{{3}})*+"
    return re.compile(
        rf"[-+−–]?(?:(?:{grouped}|\d++)(?:[{mark}]\d++|\.)?|[{mark}]\d++)(?:[eE][-+−]?\d++)?", re.A
    )


_GRAMMARS = {mark: _grammar(mark) for mark in _OTHER_MARK}
_TO_PYTHON = {
    mark: str.maketrans(f"{mark}−–", ".--", other + _SPACERS) for mark, other in _OTHER_MARK.items()
}


def is_number(cell: str) -> bool:
    return bool(_GRAMMARS["."].fullmatch(cell) or _GRAMMARS[","].fullmatch(cell))


def parse_numbers(
    cells: Sequence[str], lines: Sequence[int], decimal: str | None, delimiter: str
) -> np.ndarray:
    """The cells' values, all read with the one decimal mark that suits them. Cell k is on lines[k]."""

    def quote(k: int) -> str:
        return f"line {lines[k]} has {brief(cells[k]) if cells[k] else 'an empty cell'}"

    misfits = {
        mark: next((k for k, cell in enumerate(cells) if not _GRAMMARS[mark].fullmatch(cell)), -1)
        for mark in decimal or ".,"
    }
    suitable = [mark for mark, misfit in misfits.items() if misfit < 0]
    if not suitable:
        if (bad := next((k for k, cell in enumerate(cells) if not is_number(cell)), None)) is not None:
            raise ValueError(f"{quote(bad)} where a coordinate belongs; expected a number")
        if decimal:
            raise ValueError(f"{quote(misfits[decimal])}, which is not a number with decimal={decimal!r}")
        raise ValueError(
            f"{quote(misfits[','])} but {quote(misfits['.'])}; expected one decimal mark throughout"
        )
    if len(suitable) == 2 and not _point_is_decimal(cells, delimiter):
        for k, cell in enumerate(cells):
            if "," in cell or "." in cell:
                raise ValueError(
                    f"{quote(k)}, whose mark could set off decimals or thousands; "
                    "say which is the decimal mark with decimal='.' or decimal=','"
                )
    table = _TO_PYTHON[suitable[0]]
    values = np.array([float(cell.translate(table)) for cell in cells])
    if np.isinf(values).any():
        raise ValueError(f"{quote(int(np.argmax(np.isinf(values))))}, which is too large a number")
    return values


def _point_is_decimal(cells: Sequence[str], delimiter: str) -> bool:
    """Whether 1.234 can be taken at face value. Those who mean 1234 by it save with semicolons or tabs."""
    return delimiter in ", " and not any("," in cell for cell in cells)
