"""The five-sided problem as a careful NumPy user would write it: arrays, in place, dropping the dead."""

import numpy as np

VERTICES = np.array([(0, 0), (0.95, 0), (1.3, 1.25), (0.6, 1.75), (0, 1.6)])
START, DT, STEPS = (0.3, 0.36), 0.0025, 400
ALONG = np.roll(VERTICES, -1, axis=0) - VERTICES
NORMALS = ALONG[:, ::-1] * [1, -1] / np.hypot(*ALONG.T)[:, None]
OFFSETS = np.sum(NORMALS * VERTICES, axis=1)[:, None]


def _step(x, rng):
    """Moves x in place, and returns the noise's corner entry."""
    noise = rng.standard_normal(x.shape)
    noise *= np.sqrt(DT)
    shear = np.sin(x[0] + x[1])
    shear *= 0.5
    x += noise
    noise[1] *= shear
    x[0] += noise[1]
    return shear


def crude(n, seed):
    """The shares of the five sides, and survival."""
    rng, counts = np.random.default_rng(seed), np.zeros(5)
    x = np.repeat(np.array(START)[:, None], n, axis=1)
    for _ in range(STEPS):
        _step(x, rng)
        heights = NORMALS @ x
        heights -= OFFSETS
        dead = heights.max(axis=0) >= 0
        counts += np.bincount(heights.compress(dead, axis=1).argmax(axis=0), minlength=5)
        x = x.compress(~dead, axis=1)
    return np.append(counts, x.shape[1]) / n


def bridged(n, seed):
    """The same with the bridge test, made only for the particles that are near enough to a wall."""
    rng, counts = np.random.default_rng(seed), np.zeros(5)
    x = np.repeat(np.array(START)[:, None], n, axis=1)
    before = OFFSETS - NORMALS @ x
    for _ in range(STEPS):
        shear = _step(x, rng)
        after = OFFSETS - NORMALS @ x
        before *= after
        near = np.flatnonzero(before.min(axis=0) < 10 * DT)
        variance = NORMALS[:, :1] ** 2 + (NORMALS[:, :1] * shear[near] + NORMALS[:, 1:]) ** 2
        exponent = before.take(near, axis=1) / variance
        hit = exponent.min(axis=0) < DT / 2 * rng.standard_exponential(near.size)
        counts += np.bincount(exponent.compress(hit, axis=1).argmin(axis=0), minlength=5)
        alive = np.ones(x.shape[1], bool)
        alive[near[hit]] = False
        x, before = x.compress(alive, axis=1), after.compress(alive, axis=1)
    return np.append(counts, x.shape[1]) / n
