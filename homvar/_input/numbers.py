"""Conversion of one group or column to float64, with NaN for what is missing."""

import decimal
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.errors import warn
from .._common.options import show
from .._common.typing import Array

_MISSING_TYPES = ("NoneType", "NAType", "NaTType", "MaskedConstant")


class NotNumbers(TypeError, ValueError):
    """Data that are not real numbers. NumPy raises either base class for those."""

    #: In a column of so many `rows`, the place of the bad value.
    row: int | None = None
    rows: int = 0


def is_missing(value: Any) -> bool:
    """Recognize None, NaN, NaT and pandas' NA, without importing pandas."""
    return type(value).__name__ in _MISSING_TYPES or bool(value != value)


def is_collection(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def to_floats(values: Any, name: str, hint: str = "") -> Array:
    """Return `values` as float64. `name` says which group or column they are."""
    if not is_collection(values) or isinstance(values, Mapping):
        raise NotNumbers(
            f"{_capital(name)} must be a sequence of numbers; got {show(values)}.{hint}"
        )
    if isinstance(values, np.ma.MaskedArray):
        kept = ~np.ma.getmaskarray(values)
        floats = np.full(values.shape, np.nan)
        floats[kept] = to_floats(values.data[kept], name, hint)
        return floats
    array = _to_array(values, name)
    if array.dtype.kind in "fb" or not array.size:
        return np.asarray(array.real, dtype=np.float64)
    if array.dtype.kind not in "iu":
        _check_types(array, name, hint)
    floats = _cast(array, name)
    if array.dtype.itemsize >= 8:
        _check_rounding(array, floats, name)
    return floats


def _capital(name: str) -> str:
    return name[0].upper() + name[1:]


def _to_array(values: Any, name: str) -> NDArray[Any]:
    if hasattr(values, "__array__"):
        return np.asarray(values)
    values = list(values)
    kinds = set(map(type, values))
    if kinds <= {float, int, np.float64}:
        return np.array(values)
    if not any(map(is_collection, values)):
        # As objects, so that one string does not turn the numbers into text.
        return np.fromiter(values, dtype=object, count=len(values))
    rows = [to_floats(row, name) for row in values]
    if len({row.shape for row in rows}) > 1:
        raise ValueError(
            f"{_capital(name)} has rows of different lengths. Pad them with NaN, or pass "
            "each as a group of its own."
        )
    return np.array(rows)


def _check_types(array: NDArray[Any], name: str, hint: str) -> None:
    flat = array.ravel()
    wrong = {kind for kind in set(map(type, flat)) if not _is_real(kind)}
    if not wrong:
        return
    bad = [i for i, value in enumerate(flat) if type(value) in wrong]
    # In a column of text, the cell that is no number in disguise is the culprit.
    row = next((i for i in bad if not _spells_a_number(flat[i])), bad[0])
    shown = show(flat[row]) if isinstance(flat[row], str | bytes) else str(flat[row])
    error = NotNumbers(
        f"{_capital(name)} holds {shown}, which is not a real number. Convert the values "
        f"to numbers, with NaN or None for missing ones.{hint}"
    )
    if array.ndim == 1:
        error.row, error.rows = row, len(array)
    raise error


def _is_real(kind: type) -> bool:
    if issubclass(kind, np.timedelta64):
        return False
    real = issubclass(kind, numbers.Real | decimal.Decimal | np.bool_)
    return real or kind.__name__ in _MISSING_TYPES


def _spells_a_number(value: Any) -> bool:
    try:
        return isinstance(value, str | complex) and complex(value).imag == 0
    except ValueError:
        return False


def _cast(array: NDArray[Any], name: str) -> Array:
    try:
        if array.dtype.kind != "O":
            return array.astype(np.float64)
        values = (np.nan if type(v).__name__ in _MISSING_TYPES else v for v in array.flat)
        return np.fromiter(values, np.float64, array.size).reshape(array.shape)
    except OverflowError:
        raise ValueError(
            f"{_capital(name)} holds a number too large for float64. Rescale the data."
        ) from None


def _check_rounding(array: NDArray[Any], floats: Array, name: str) -> None:
    """Warn when whole numbers beyond 2^53 lose a noticeable part of their spread."""
    high, low = np.fmax.reduce(floats, axis=None), np.fmin.reduce(floats, axis=None)
    step = np.spacing(max(high, -low))
    if step > 1 and high - low < 1e6 * step:
        pairs = zip(array.ravel().tolist(), floats.ravel().tolist(), strict=True)
        if any(rounded == rounded and exact != rounded for exact, rounded in pairs):
            warn(
                f"{_capital(name)} holds numbers so large that float64 rounds them to "
                f"multiples of {step:g}. Subtract a baseline from them first."
            )
