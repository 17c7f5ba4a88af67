"""Array types, and the checks that numbers from a caller go through."""

import sys
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lvbook.support.errors import InputError

Array = NDArray[Any]


def positive(name: str, values: ArrayLike, *, zero: bool = False) -> Array:
    """Return `values` as floats, all finite and above zero (or equal to it, with `zero`)."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numeric, not {values!r}.") from None
    bad = ~(np.isfinite(array) & (array >= 0 if zero else array > 0))
    if bad.any():
        bound = "zero or more" if zero else "above zero"
        raise InputError(f"{name} must be finite and {bound}, not {array[bad].flat[0]:g}.")
    return array


def finite(name: str, value: object) -> float:
    """Return `value` as one finite float."""
    if not isinstance(value, Real) or not abs(value) <= sys.float_info.max:  # type: ignore[operator]
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def count(name: str, value: object, least: int = 1) -> int:
    """Return `value` as a whole number of at least `least`."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def flag(name: str, value: object) -> bool:
    """Return `value` as True or False. A word is refused, because Python takes "false" for true."""
    if value is not None and not (isinstance(value, Real | np.bool_) and value in (0, 1)):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def middles(edges: Array) -> Array:
    """The points halfway between each two `edges`."""
    return (edges[:-1] + edges[1:]) / 2


def hats(at: Array, knots: Array) -> Array:
    """The weight of each knot (a column) in linear interpolation at each point (a row)."""
    return np.stack([np.interp(at, knots, unit) for unit in np.eye(len(knots))], axis=1)


def rms(values: ArrayLike) -> float:
    """The root of the mean square."""
    return float(np.sqrt(np.mean(np.square(values))))
