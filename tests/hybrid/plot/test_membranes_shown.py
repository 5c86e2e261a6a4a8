"""Membranes and reactive sides in pictures."""

import known
import numpy as np

import hybrid
from domains import Ball, Box, Interval


def test_in_the_plane():
    room = Box([0, 0], [1, 1], reactive={"lower0": 1}).divided_by(Ball([1, 1], 0.5))
    drawn = {each.get_gid(): each for each in room.plot().collections}
    (arc,) = drawn["membrane"].get_segments()
    np.testing.assert_allclose(np.hypot(*(arc - 1).T), 0.5, 1e-3)
    assert room.contains(arc).all()
    assert (np.concatenate(drawn["reactive"].get_segments())[:, 0] < 1e-9).all()


def test_on_a_line():
    line = Interval(-1, 1).divided_by(Interval(0.4, 1))
    ax = hybrid.plot.exits(known.simulate(hybrid.SDE(), line, 0, n=100), line)
    (membrane,) = (each for each in ax.lines if each.get_gid() == "membrane")
    assert abs(membrane.get_ydata()[0] - 0.4) < 0.01
