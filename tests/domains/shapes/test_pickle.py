"""Domains travel to other processes, and a checkpoint knows them by their bytes."""

import pickle

import cloudpickle
import numpy as np
import pytest

from domains import Ball, Box, Interval, LevelSet, Polygon, Polytope

BUILDERS = {
    "interval": lambda: Interval(-0.5, lambda t: 0.5 - t, reflecting="lower"),
    "polygon": lambda: Polygon([(0, 0), (1, 0), (0, 1)], names=["é", "$", "[a]"], reflecting="$"),
    "polytope": lambda: Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 1]),
    "level set": lambda: LevelSet(lambda x, t: x @ x - 1, 2, bounds=(-1, 1)),
    "compound": lambda: Box([-1, -1], 1) & ~Ball([0, 0], 0.5, {"door": ([1, 0], 0.1)}, reflecting="sphere"),
}


@pytest.mark.parametrize("name", BUILDERS)
def test_a_copy_behaves_the_same(name, rng):
    domain = BUILDERS[name]()
    copy, sampler = pickle.loads(cloudpickle.dumps((domain, domain.uniform)))
    assert (copy.sides, copy.reflecting, repr(copy)) == (domain.sides, domain.reflecting, repr(domain))
    points = rng.uniform(-1, 1, (200, domain.dim))
    np.testing.assert_array_equal(copy.contains(points), domain.contains(points))
    expected = domain.uniform(np.random.default_rng(1), 5)
    np.testing.assert_array_equal(sampler(np.random.default_rng(1), 5), expected)
    np.testing.assert_array_equal(copy.uniform(np.random.default_rng(1), 5), expected)


@pytest.mark.parametrize("name", ["polygon", "polytope", "compound"])
def test_use_does_not_change_the_bytes(name, rng):
    domain = BUILDERS[name]()
    before = pickle.dumps(domain)
    domain.contains(domain.uniform(rng, 100))
    assert pickle.dumps(domain) == before
