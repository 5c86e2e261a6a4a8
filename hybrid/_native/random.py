"""Random numbers for kernels: many SFC64 generators side by side, so that they fill vectors.

Block code fills whole arrays. Code that moves one particle draws from pools that are filled the same way.
"""

from __future__ import annotations

import math

import numpy as np

from hybrid._native.elementary import LN2, from_bits, log, polynomial, to_bits
from hybrid._native.kernel import helper, inline, wide_vectors
from hybrid._native.struct import Bits, Floats, Halves, Singles, Struct, aligned

GENERATORS = 16
#: Fills round their count up to a multiple of this, and need room for it.
FILL_UNIT = 2 * GENERATORS
_POOL = 256
_ONE_BITS = np.uint64(0x3FF0000000000000)
_single = np.float32
_SQRT_HALF_BITS = 0x3F3504F3
_SINE = tuple(_single((-1) ** k / math.factorial(2 * k + 1)) for k in range(6))
_COSINE = tuple(_single((-1) ** k / math.factorial(2 * k)) for k in range(7))
_TWICE_LOG = tuple(_single(4 / (2 * k + 1)) for k in range(4))


class Stream(Struct):
    state: Bits  # words a, b, c and the counter of every generator, each word's values together
    bits: Bits
    halves: Halves  # the same memory
    singles: Singles
    uniforms: Floats
    normals: Floats
    exponentials: Floats
    uniforms_left: int
    normals_left: int
    exponentials_left: int


def new_stream(largest_fill: int) -> Stream:
    bits = aligned(max(largest_fill, _POOL) + FILL_UNIT, dtype=np.uint64)
    return Stream(
        state=aligned(4 * GENERATORS, dtype=np.uint64),
        bits=bits,
        halves=bits.view(np.int32),
        singles=aligned(bits.size).view(np.float32),
        uniforms=aligned(_POOL),
        normals=aligned(_POOL),
        exponentials=aligned(_POOL),
    )


def reseed(stream: Stream, rng: np.random.Generator) -> None:
    stream.state[:] = rng.bit_generator.random_raw(4 * GENERATORS)
    stream.uniforms_left = stream.normals_left = stream.exponentials_left = 0


@helper
def _fill_bits(stream: Stream, count: int) -> None:
    wide_vectors()
    state, out = stream.state, stream.bits
    for batch in range((count + GENERATORS - 1) // GENERATORS):
        for k in range(GENERATORS):
            a, b, c = state[k], state[GENERATORS + k], state[2 * GENERATORS + k]
            counter = state[3 * GENERATORS + k]
            out[batch * GENERATORS + k] = bits = a + b + counter
            state[k] = b ^ (b >> np.uint64(11))
            state[GENERATORS + k] = c + (c << np.uint64(3))
            state[2 * GENERATORS + k] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
            state[3 * GENERATORS + k] = counter + np.uint64(1)


@inline
def uniform_of(bits: np.uint64) -> float:
    return from_bits((bits >> np.uint64(12)) | _ONE_BITS) - (1 - 2.0**-53)


@helper
def fill_uniforms(stream: Stream, out: Floats, count: int) -> None:
    """Uniform on the open interval (0, 1)."""
    wide_vectors()
    _fill_bits(stream, count)
    for k in range(count):
        out[k] = uniform_of(stream.bits[k])


@inline
def _radius(bits: np.int32) -> np.float32:
    """sqrt(-2 log u), for a uniform u made of 32 bits."""
    u = abs(_single(bits)) * _single(2.0**-31) + _single(2.0**-32)
    power = np.int32(np.int32(to_bits(u) - _SQRT_HALF_BITS) >> 23)
    mantissa = from_bits(np.int32(to_bits(u) - (power << 23)))
    s = (mantissa - _single(1)) / (mantissa + _single(1))
    return np.sqrt(abs(_single(power) * _single(2 * LN2) + s * polynomial(s * s, _TWICE_LOG)))


@inline
def normal_pair(first: np.int32, second: np.int32) -> tuple[np.float32, np.float32]:
    """Box and Muller's transform in single precision, which is right to 1e-6 and reaches 6.6 deviations."""
    radius, angle = _radius(first), _single(second) * _single(math.pi * 2.0**-32)
    sine, cosine = angle * polynomial(angle * angle, _SINE), polynomial(angle * angle, _COSINE)
    # That angle is within a quarter turn of zero; twice it goes all the way round.
    return radius * (_single(1) - _single(2) * sine * sine), radius * _single(2) * sine * cosine


@helper
def fill_normals(stream: Stream, out: Floats, count: int) -> None:
    wide_vectors()
    pairs = (count + FILL_UNIT - 1) // FILL_UNIT * GENERATORS
    _fill_bits(stream, pairs)
    halves, singles = stream.halves, stream.singles
    for k in range(pairs):
        singles[k], singles[pairs + k] = normal_pair(halves[k], halves[pairs + k])
    for k in range(2 * pairs):  # apart, or the loop above would get vectors of half the width
        out[k] = singles[k]


@helper
def fill_exponentials(stream: Stream, out: Floats, count: int) -> None:
    wide_vectors()
    fill_uniforms(stream, out, count)
    for k in range(count):
        out[k] = -log(out[k])


@inline
def uniform(stream: Stream) -> float:
    if stream.uniforms_left == 0:
        fill_uniforms(stream, stream.uniforms, _POOL)
        stream.uniforms_left = _POOL
    stream.uniforms_left -= 1
    return stream.uniforms[stream.uniforms_left]


@inline
def normal(stream: Stream) -> float:
    if stream.normals_left == 0:
        fill_normals(stream, stream.normals, _POOL)
        stream.normals_left = _POOL
    stream.normals_left -= 1
    return stream.normals[stream.normals_left]


@inline
def exponential(stream: Stream) -> float:
    if stream.exponentials_left == 0:
        fill_exponentials(stream, stream.exponentials, _POOL)
        stream.exponentials_left = _POOL
    stream.exponentials_left -= 1
    return stream.exponentials[stream.exponentials_left]


@helper
def gamma(stream: Stream, shape: float) -> float:
    """Marsaglia and Tsang's method (2000), for any positive shape."""
    factor = 1.0
    if shape < 1:
        factor = math.exp(-exponential(stream) / shape)
        shape += 1
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        z = normal(stream)
        v = (1 + c * z) ** 3
        if v > 0 and -exponential(stream) < z * z / 2 + d * (1 - v + math.log(v)):
            return factor * d * v


@helper
def passage_time(stream: Stream, drift: float) -> float:
    """When Brownian motion with a drift >= 0 first reaches 1 (Michael, Schucany and Haas, 1976)."""
    q = normal(stream) ** 2 / 2
    early = 1 / (drift + q + math.sqrt(q * (q + 2 * drift)))
    return early if uniform(stream) * (1 + drift * early) <= 1 else 1 / (drift * drift * early)
