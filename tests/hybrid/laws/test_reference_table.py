"""Every value of a table computed in 360-digit arithmetic by two independent methods."""

import json
from pathlib import Path

import numpy as np
import pytest

from hybrid.laws import IntervalLaw

ROWS = json.loads(Path(__file__).with_name("interval_laws.json").read_text())["rows"]
REFLECTING = {"DD": (), "DN": "upper", "ND": "lower", "NN": ("lower", "upper")}


def computed_and_tabulated(ends, drift):
    table = np.array([row[2:] for row in ROWS if row[:2] == [ends, drift]], dtype=float)
    t, x = table[:, :2].T
    law = IntervalLaw(drift=drift, reflecting=REFLECTING[ends])
    exits = [law.exit_density(t, x, side) for side in ("lower", "upper")]
    densities = [law.density(t, x, y) for y in (-0.8, 0.1, 0.9)]
    return np.column_stack([law.survival(t, x), *exits, *densities]), table[:, 2:]


@pytest.mark.parametrize(("ends", "drift"), sorted({tuple(row[:2]) for row in ROWS}))
def test_table(ends, drift):
    computed, tabulated = computed_and_tabulated(ends, drift)
    listed = ~np.isnan(tabulated)
    np.testing.assert_allclose(computed[listed], tabulated[listed], rtol=1e-9, atol=0)
    assert (computed[~listed] < 1e-250).all()
