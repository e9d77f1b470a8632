"""The one way in for dates, periods and times of day.

Each becomes a ``datetime64`` in UTC, in the container's own unit, so that no two are
merged or put out of order by rounding. A period stands for its start.
"""

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._common.arrays import not_a_time
from ..._common.typing import Array, Times
from ..containers import Column
from ..containers.pandas import period_start
from .numbers import is_missing

_EPOCH = datetime.datetime(1970, 1, 1)
_EPOCH_UTC = _EPOCH.replace(tzinfo=datetime.UTC)
_MICROSECOND = datetime.timedelta(microseconds=1)
_ISO = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d\d:\d\d.*)?)?")


def times_of(column: Column, *, from_text: bool = False) -> Times | None:
    """Return a column's times, with NaT for a missing one; or None if it holds others."""
    if (typed := column.typed_times()) is not None:
        return typed
    if (coded := column.codes()) is not None:
        levels, codes = coded
        times = times_of(Column(levels), from_text=from_text)
        return None if times is None else np.append(times, not_a_time(times))[codes]
    if getattr(getattr(column.data, "dtype", None), "kind", "O") in "iufbm":
        return None
    first = next((x for piece in column.pieces(8) for x in piece if not _is_blank(x)), None)
    if as_time(first, from_text=from_text) is None:
        return None
    return _of_objects(column.piece(0, len(column)), from_text)


def _is_blank(label: Any) -> bool:
    return not isinstance(label, np.ndarray) and is_missing(label)


def _of_objects(labels: list[Any], from_text: bool) -> Times | None:
    kinds = set(map(type, labels))
    if kinds == {datetime.date}:
        days = np.fromiter(map(datetime.date.toordinal, labels), np.int64, len(labels))
        return (days - _EPOCH.toordinal()).view("M8[D]")
    if kinds == {datetime.datetime}:
        return np.fromiter(map(_microseconds, labels), np.int64, len(labels)).view("M8[us]")
    if kinds == {str}:
        places = {text: i for i, text in enumerate(dict.fromkeys(labels))}
        if len(places) < len(labels):
            distinct = _of_objects(list(places), from_text)
            return None if distinct is None else distinct[[places[x] for x in labels]]
    never = np.datetime64("NaT", "Y")  # The coarsest unit leaves the others' as it is.
    times = [never if _is_blank(x) else as_time(x, from_text=from_text) for x in labels]
    return None if any(time is None for time in times) else in_one_unit(times, np.array)


def in_one_unit(parts: list[Any], join: Callable[..., Times]) -> Times:
    """Join times in the finest of their units, unless one is beyond that unit's range."""
    finest, coarse = join(parts), join(parts, dtype="M8[us]")
    fits = np.array_equal(finest.astype("M8[us]"), coarse, equal_nan=True)
    return finest if fits else coarse


def as_time(label: Any, *, from_text: bool = False) -> np.datetime64 | None:
    """Return one label as a time, or None if it is something else."""
    if from_text and isinstance(label, str) and _ISO.fullmatch(label):
        try:
            text = label if len(label) > 7 else f"{label}-01"
            label = datetime.datetime.fromisoformat(text)
        except ValueError:
            return None
    if isinstance(label, np.datetime64):
        return label
    if isinstance(label, datetime.time):
        label = datetime.datetime.combine(_EPOCH, label)
    if isinstance(label, datetime.datetime):
        if hasattr(label, "to_datetime64"):  # That of pandas may have nanoseconds.
            return np.datetime64(label.to_datetime64())
        return np.datetime64(_microseconds(label), "us")
    return np.datetime64(label) if isinstance(label, datetime.date) else period_start(label)


def _microseconds(time: datetime.datetime) -> int:
    return (time - (_EPOCH if time.tzinfo is None else _EPOCH_UTC)) // _MICROSECOND


def exact_name(time: np.datetime64) -> tuple[int, int]:
    """Return the seconds and nanoseconds of a time, which are the same in any unit."""
    seconds = time.astype("M8[s]")
    rest = (time - seconds).astype("m8[ns]")
    return int(seconds.astype(np.int64)), int(rest.astype(np.int64))


def first_time(column: Column) -> np.datetime64 | None:
    """Return a column's earliest time, or None if it holds no times."""
    times = times_of(column)
    return None if times is None or np.isnat(times).all() else np.nanmin(times)


def days_from_first(times: Times) -> Array:
    """Return the days since the earliest time, with NaN for a missing one."""
    # Months and years differ in length, so they are first taken to days.
    times = times.astype(np.promote_types(times.dtype, "M8[D]"))
    known, days = ~np.isnat(times), np.full(len(times), np.nan)
    if known.any():
        ticks = times[known].view(np.int64)
        tick = np.ones(1, np.int64).view(times.dtype.str.replace("M8", "m8"))
        # Unsigned, since centuries of nanoseconds overflow a signed difference.
        elapsed = (ticks - ticks.min()).view(np.uint64)
        days[known] = elapsed / (np.timedelta64(1, "D") / tick)
    return days
