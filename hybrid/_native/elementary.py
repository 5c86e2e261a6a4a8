"""exp, log, sin and cos without branches or library calls, so that loops over them vectorise.

Each reduces its argument to a short interval and sums a Taylor series there, to within a few roundings.
"""

from __future__ import annotations

import functools
import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hybrid._native.kernel import inline
from hybrid._native.struct import Floats

_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(11))
_EXP = tuple(1 / math.factorial(k) for k in range(14))
_ATANH = tuple(2 / (2 * k + 1) for k in range(10))

#: Adding this rounds a number to an integer, which then stands in the sum's low bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = 0x4338000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
# Constants in pieces whose products with a small integer are exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_PI_HIGH, _PI_MIDDLE, _PI_LOW = 3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21

LN2 = math.log(2)
#: `sin` and `cos` hold for arguments smaller than this.
LARGEST_ANGLE = 1e6


@intrinsic
def to_bits(_: Any, x: Any) -> Any:
    return _reinterpret(x, types.Integer.from_bitwidth(x.bitwidth))


@intrinsic
def from_bits(_: Any, bits: Any) -> Any:
    return _reinterpret(bits, types.float32 if bits.bitwidth == 32 else types.float64)


def _reinterpret(source: Any, target: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return target(source), emit


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """The constant term comes first. Even and odd terms are summed side by side, to halve the wait."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        terms = [builder.extract_value(arguments[1], k) for k in range(len(coefficients))]
        square = builder.fmul(arguments[0], arguments[0])
        even, odd = (
            functools.reduce(lambda total, term: builder.fadd(builder.fmul(total, square), term), half[::-1])
            for half in (terms[::2], terms[1::2])
        )
        return builder.fadd(builder.fmul(odd, arguments[0]), even)

    return x(x, coefficients), emit


@intrinsic
def choose(_: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b`, with no branch."""
    kind = types.unliteral(a)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    return kind(types.boolean, kind, kind), emit


@inline
def smaller(a: float, b: float) -> float:
    """`min` in one instruction; b if either is NaN."""
    return choose(a < b, a, b)


@inline
def larger(a: float, b: float) -> float:
    return choose(a > b, a, b)


@inline
def store_if(condition: bool, array: Floats, k: int, value: float) -> None:
    """Adding zero keeps LLVM from making this a masked store, which is very slow on some CPUs."""
    array[k] = choose(condition, value, array[k] + 0.0)


@intrinsic
def _minimum(_: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        function = builder.module.declare_intrinsic(
            "llvm.minnum", [double], ir.FunctionType(double, [double] * 2)
        )
        return builder.call(function, arguments, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), emit


@inline
def lower_to(array: Floats, k: int, value: float) -> None:
    """In one instruction; a NaN may or may not be stored."""
    array[k] = _minimum(value, array[k])


@inline
def exp(x: float) -> float:
    x = larger(-746.0, smaller(710.0, x))
    rounded = x * (1 / LN2) + _ROUNDER
    k = rounded - _ROUNDER
    power = to_bits(rounded) - _ROUNDER_BITS
    half = power >> 1  # 2**power in two factors, since it may not be a normal number
    series = polynomial(x - k * _LN2_HIGH - k * _LN2_LOW, _EXP)
    return series * from_bits((half + 1023) << 52) * from_bits((power - half + 1023) << 52)


@inline
def log(x: float) -> float:
    """For positive, finite, normal x."""
    power = (to_bits(x) - _SQRT_HALF_BITS) >> 52
    mantissa = from_bits(to_bits(x) - (power << 52))
    s = (mantissa - 1) / (mantissa + 1)
    return (from_bits(power + _ROUNDER_BITS) - _ROUNDER) * LN2 + s * polynomial(s * s, _ATANH)


@inline
def log_floor(x: float) -> float:
    """A lower bound on log(x), at most 0.06 short of it, for positive, finite, normal x."""
    return (from_bits((to_bits(x) >> 32) + _ROUNDER_BITS) - _ROUNDER) * (LN2 / 2**20) - 1023 * LN2


@inline
def _sine_beyond(x: float, half_turns: float, parity: int) -> float:
    r = x - half_turns * _PI_HIGH - half_turns * _PI_MIDDLE - half_turns * _PI_LOW
    return from_bits(to_bits(r * polynomial(r * r, _SINE)) ^ (parity << 63))


@inline
def sin(x: float) -> float:
    rounded = x * (1 / math.pi) + _ROUNDER
    return _sine_beyond(x, rounded - _ROUNDER, to_bits(rounded))


@inline
def cos(x: float) -> float:
    rounded = (x * (1 / math.pi) + 0.5) + _ROUNDER
    return _sine_beyond(x, rounded - _ROUNDER - 0.5, to_bits(rounded))
