import numpy as np
import pytest
from scipy import stats

from hybrid._native import random
from hybrid._native.kernel import Kernel
from hybrid._native.struct import Floats, Struct, aligned

N = 2**19


class Draws(Struct):
    stream: random.Stream
    shape: float
    normals: Floats
    uniforms: Floats
    gammas: Floats
    passages: Floats


@Kernel
def draw(draws: Draws) -> None:
    for k in range(N):
        draws.normals[k], draws.uniforms[k] = random.normal(draws.stream), random.uniform(draws.stream)
        draws.gammas[k] = random.gamma(draws.stream, draws.shape)
        draws.passages[k] = random.passage_time(draws.stream, draws.shape)


@pytest.fixture(scope="module", params=[0.3, 2.5])
def draws(request):
    stream = random.new_stream(256)
    random.reseed(stream, np.random.default_rng(1))
    arrays = {name: aligned(N) for name in ("normals", "uniforms", "gammas", "passages")}
    draw(result := Draws(stream=stream, shape=request.param, **arrays))
    return result


def test_each_sampler_has_its_law(draws):
    laws = {
        "normals": stats.norm(),
        "uniforms": stats.uniform(),
        "gammas": stats.gamma(draws.shape),
        "passages": stats.invgauss(1 / draws.shape),
    }
    for name, law in laws.items():
        assert stats.kstest(getattr(draws, name), law.cdf).pvalue > 1e-4, name
    assert stats.kstest(draws.normals, stats.norm(scale=1.02).cdf).pvalue < 1e-4


def test_normals_have_their_tails_and_are_independent(draws):
    expected = 2 * N * stats.norm.sf(3.5)
    assert abs(np.sum(np.abs(draws.normals) > 3.5) - expected) < 4 * np.sqrt(expected)
    for values in (draws.normals, draws.normals**2):
        for lag in (1, 16, 128):  # the next generator, the same one again, and the other half of a pair
            assert abs(np.corrcoef(values[lag:], values[:-lag])[0, 1]) < 4 / np.sqrt(N)
