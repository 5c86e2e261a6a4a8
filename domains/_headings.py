"""What the headings of a table say about its axes."""

from __future__ import annotations

import re

_AXIS_HEADINGS = [
    ({"x"}, {"y"}),
    ({"easting", "east"}, {"northing", "north"}),
    ({"longitude", "long", "lon", "lng"}, {"latitude", "lat"}),
]


def words_of(heading: str) -> list[str]:
    """The words of a heading, without its units: "Point_X (m)" gives point and x."""
    return re.findall(r"[^\W_]+", re.split(r"[(\[/]", heading)[0].casefold())


def axis_columns(headings: list[str]) -> tuple[int, int] | None:
    """The columns whose headings say that they are x and y, if just one pair does."""
    words = [words_of(heading) for heading in headings]
    for whole_heading in (True, False):
        for pair in _AXIS_HEADINGS:
            xs, ys = (
                [
                    k
                    for k, found in enumerate(words)
                    if axis.intersection(found) and (len(found) == 1 or not whole_heading)
                ]
                for axis in pair
            )
            if len(xs) == len(ys) == 1 and xs != ys:
                return xs[0], ys[0]
    return None
