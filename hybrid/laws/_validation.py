"""Validation of what users pass in."""

import operator
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._paths import Array, Mask

SIDES = ("lower", "upper")
Size = int | Sequence[int] | None


def real_array(name: str, value: ArrayLike, expected: str = "a real number or an array of them") -> Array:
    try:
        array = np.asarray(value)
    except ValueError:
        raise TypeError(f"{name} is the ragged sequence {value!r}; expected {expected}") from None
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} is {value!r}; expected {expected}")
    return array.astype(np.float64, copy=False)


def real_number(name: str, value: float) -> float:
    array = real_array(name, value, "a real number")
    if array.ndim:
        raise TypeError(f"{name} has shape {array.shape}; expected a single number")
    require(name, array, ~np.isnan(array), "a number")
    return float(array)


def require(name: str, values: Array, valid: Mask, expected: str) -> None:
    if not valid.all():
        verb = "contains" if values.ndim else "is"
        raise ValueError(f"{name} {verb} {values[~valid].flat[0]}; expected {expected}")


def side_name(name: str, side: str) -> str:
    if isinstance(side, str) and side in SIDES:
        return str(side)
    error = ValueError if isinstance(side, str) else TypeError
    raise error(f"{name} is {side!r}; expected 'lower' or 'upper'")


def side_names(name: str, sides: str | Iterable[str]) -> tuple[str, ...]:
    if isinstance(sides, str):
        return (side_name(name, sides),)
    if not isinstance(sides, Iterable):
        raise TypeError(f"{name} is {sides!r}; expected 'lower', 'upper' or a collection of them")
    return tuple(sorted({side_name(f"an entry of {name}", side) for side in sides}))


def common_shape(size: Size = None, **arrays: Array) -> tuple[int, ...]:
    """The shape the arrays broadcast to, which is `size` when that is given."""
    shapes = ", ".join(f"{name} has shape {array.shape}" for name, array in arrays.items())
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        raise ValueError(f"{shapes}; expected shapes that broadcast together") from None
    if size is None:
        return shape
    try:
        wanted = tuple(map(operator.index, size if isinstance(size, Iterable) else [size]))
    except TypeError:
        raise TypeError(f"size is {size!r}; expected None, an integer or a tuple of integers") from None
    if any(length < 0 for length in wanted):
        raise ValueError(f"size is {size!r}; expected no negative length")
    trailing = zip(reversed(shape), reversed(wanted), strict=False)
    if len(shape) > len(wanted) or any(have not in (1, want) for have, want in trailing):
        raise ValueError(f"size is {size!r} but {shapes}; expected a size that the arguments broadcast to")
    return wanted


def generator(rng: object) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)  # type: ignore[arg-type]
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"rng is {rng!r}; expected None, a non-negative seed or a NumPy generator") from error
