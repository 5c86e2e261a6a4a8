"""Tasks: loops over a block of points, which read some rows and write others."""

from __future__ import annotations

from hybrid._native.kernel import Entry
from hybrid._native.struct import Rows, Struct


class Task(Struct):
    run: Entry  # (task)
    count: int  # of lanes


class Call(Task):
    """Its builder leaves the rows out; whoever runs it fills them in."""

    arguments: Rows
    results: Rows
