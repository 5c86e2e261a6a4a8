import numpy as np
import pytest

import domains


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def star():
    """Random vertices, anticlockwise and far from convex, round the disc of radius 0.3."""

    def vertices(rng, count=20):
        angles = 2 * np.pi * (np.arange(count) + 0.5 * rng.random(count)) / count
        return rng.uniform(0.4, 1, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])

    return vertices


@pytest.fixture
def read(tmp_path):
    """`domains.read` on a file with the given text or bytes."""

    def read_content(content, **options):
        path = tmp_path / "outline"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return domains.read(path, **options)

    return read_content
