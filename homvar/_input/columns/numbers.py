"""Conversion of one group or column to float64, with NaN for what is missing."""

import datetime
import decimal
import numbers
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._common.options import is_collection, show
from ..._common.text import capital
from ..._common.typing import Array
from ..containers import Column, adapt, is_sparse
from .huge_integers import refuse_rounding, remainders_of

_MISSING_TYPES = ("NoneType", "NAType", "NaTType", "MaskedConstant")
_DURATIONS = (datetime.timedelta, np.timedelta64)


class NotNumbers(TypeError, ValueError):
    """Data that are not real numbers. NumPy raises either base class for those."""

    #: For one column: the bad value's row, and the number of rows.
    row: int | None = None
    rows: int = 0
    #: The message in two parts: which column it is, and what is wrong with it.
    parts: tuple[str, str] = ("", "")


def is_missing(value: Any) -> bool:
    """Recognize None, NaN, NaT and pandas' NA, without importing pandas."""
    return type(value).__name__ in _MISSING_TYPES or bool(value != value)


class Numbers(NamedTuple):
    #: An array of float64, or a sparse matrix.
    values: Any
    #: If they are the seconds of durations, one of those as an example.
    duration: str | None = None
    #: For integers beyond 2^53: what each has lost in rounding.
    remainders: Array | None = None


def to_numbers(column: Any, name: str, hint: str = "") -> Numbers:
    """Return a column as float64. `name` says which group or column it is."""
    found = with_remainders(column, name, hint)
    refuse_rounding(found.values, found.remainders, name)
    return found


def with_remainders(column: Any, name: str, hint: str = "") -> Numbers:
    """Like `to_numbers`, for a caller that deals with the rounding of huge integers."""
    found = column if isinstance(column, Column) else adapt(column)
    if not isinstance(found, Column):
        raise NotNumbers(
            f"{capital(name)} must be a sequence of numbers; got {show(column)}.{hint}"
        )
    values = found.array()
    if type(values) is np.ndarray and values.dtype == np.float64:
        return Numbers(values)
    if is_sparse(values):
        values = values.tocsr()
        stored = (to_numbers(values.data, name).values, values.indices, values.indptr)
        return Numbers(type(values)(stored, shape=values.shape))
    if isinstance(values, np.ma.MaskedArray):
        kept = ~np.ma.getmaskarray(values)
        floats = np.full(values.shape, np.nan)
        floats[kept], duration, lost = with_remainders(values.data[kept], name, hint)
        if lost is None:
            return Numbers(floats, duration)
        remainders = np.zeros(values.shape)
        remainders[kept] = lost
        return Numbers(floats, duration, remainders)
    if isinstance(values, np.ndarray):
        return _from_array(np.asarray(values), name, hint)
    if (kinds := set(map(type, values))) <= {float, int, np.float64}:
        array = np.array(values)
        if array.dtype.kind == "f" and int in kinds and (np.abs(array) >= 2**53).any():
            array = np.array(values, dtype=object)
        return _from_array(array, name, hint)
    if not any(map(is_collection, values)):
        # As objects, so that one string does not turn the numbers into text.
        return _from_array(np.fromiter(values, object, len(values)), name, hint)
    rows = [to_numbers(row, name) for row in values]
    if len({row.values.shape for row in rows}) > 1:
        raise ValueError(
            f"{capital(name)} has rows of different lengths. Pad them with NaN, or pass "
            "each as a group of its own."
        )
    duration = shared_unit(rows, [name] * len(rows))
    return Numbers(np.array([row.values for row in rows]), duration)


def shared_unit(parts: list[Numbers], names: list[str]) -> str | None:
    """Return an example of the durations, having checked that all are durations or none."""
    timed = next((i for i, part in enumerate(parts) if part.duration), None)
    if timed is None:
        return None
    for part, name in zip(parts, names, strict=True):
        is_blank = not is_sparse(part.values) and np.isnan(part.values).all()
        if not (part.duration or is_blank):
            raise NotNumbers(
                f"{capital(names[timed])} holds {parts[timed].duration}, a duration, and "
                f"{name} holds plain numbers. Convert them to one unit."
            )
    return parts[timed].duration


def _from_array(array: NDArray[Any], name: str, hint: str) -> Numbers:
    kind = array.dtype.kind
    if kind in "fb" or not array.size:
        return Numbers(np.asarray(array.real, dtype=np.float64))
    if kind == "m" and np.datetime_data(array.dtype)[0] not in ("Y", "M", "generic"):
        return Numbers(array / np.timedelta64(1, "s"), str(array.flat[0]))
    if kind not in "iu":
        kinds = set(map(type, array.flat))
        present = [k for k in kinds if k.__name__ not in _MISSING_TYPES and k is not float]
        if kind == "O" and present and all(issubclass(k, _DURATIONS) for k in present):
            durations = [v for v in array.flat if not is_missing(v)]
            if durations and not any(isinstance(v, float) for v in durations):
                seconds = [np.nan if is_missing(v) else _seconds(v) for v in array.flat]
                return Numbers(np.reshape(seconds, array.shape), str(durations[0]))
        _check_types(array, kinds, name, hint)
    floats = _cast(array, name)
    return Numbers(
        floats, None, remainders_of(array, floats) if array.itemsize >= 8 else None
    )


def _check_types(array: NDArray[Any], kinds: set[type], name: str, hint: str) -> None:
    flat = array.ravel()
    wrong = {kind for kind in kinds if not _is_real(kind)}
    if not wrong:
        return
    bad = [i for i, value in enumerate(flat) if type(value) in wrong]
    # In a column of text, the cell that is no number in disguise is the culprit.
    row = next((i for i in bad if not spells_a_number(flat[i])), bad[0])
    shown = show(flat[row]) if isinstance(flat[row], str | bytes) else str(flat[row])
    problem = (
        f"holds {shown}, which is not a real number. Convert the values to numbers, with "
        f"NaN or None for missing ones.{hint}"
    )
    error = NotNumbers(f"{capital(name)} {problem}")
    error.parts = capital(name), problem
    if array.ndim == 1:
        error.row, error.rows = row, len(array)
    raise error


def _seconds(duration: Any) -> float:
    if isinstance(duration, datetime.timedelta):
        return duration / datetime.timedelta(seconds=1)
    return float(duration / np.timedelta64(1, "s"))


def _is_real(kind: type) -> bool:
    if issubclass(kind, np.timedelta64):
        return False
    real = issubclass(kind, numbers.Real | decimal.Decimal | np.bool_)
    return real or kind.__name__ in _MISSING_TYPES


def spells_a_number(value: Any) -> bool:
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
            f"{capital(name)} holds a number too large for float64. Rescale the data."
        ) from None
