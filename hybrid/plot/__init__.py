"""Pictures of results. Each function draws on `ax`, or on a new figure, and returns what it drew on.

A side has the same colour in all of them and in `domain.plot()`. Bands reach two standard errors each way.
"""

from hybrid.plot._curves import exit_density, exit_times, hazard, survival
from hybrid.plot._field import field
from hybrid.plot._particles import exits, paths
from hybrid.plot._snapshots import snapshots
from hybrid.plot._summary import summary

__all__ = [
    "exit_density",
    "exit_times",
    "exits",
    "field",
    "hazard",
    "paths",
    "snapshots",
    "summary",
    "survival",
]
