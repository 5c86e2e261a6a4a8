"""Near the centre of a level set its function is flat, and says little of where the wall is."""

import numpy as np
import pytest
from known import assert_agrees, simulate

import hybrid
from domains import LevelSet


def ellipse(x, t):
    return x[0] ** 2 / 2 + x[1] ** 2 - 1


def test_a_long_step_from_there_ends_on_the_wall():
    run = simulate(hybrid.SDE(), LevelSet(ellipse, 2), (1e-5, 0), method=hybrid.Adaptive(0.5), n=1_000_000)
    assert np.abs(ellipse(run.exit_position.values.T, 0)).max() < 1e-3


@pytest.mark.parametrize("offset", [0, 1e-17, 1e-9, 1e-5])
def test_a_start_there_has_the_right_mean_time(offset):
    assert_agrees(simulate(hybrid.SDE(), LevelSet(ellipse, 2), (offset, 0), n=20_000), "mean_time", 2 / 3)
