"""Dates, periods and times of day, as numbers of days."""

import datetime
import re
from typing import Any

import numpy as np

from .._common.typing import Array
from .adapters import Column
from .labels import factorize
from .numbers import is_missing

_DAY, _EPOCH = datetime.timedelta(days=1), datetime.datetime(2000, 1, 1)
_ISO = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d\d:\d\d.*)?)?")


def days_of(column: Column, *, from_text: bool = False) -> Array | None:
    """Return a column's days since 2000, with NaN for a missing one; or None."""
    head = next(
        (x for piece in column.pieces(64) for x in piece if not is_missing(x)), None
    )
    if day_of(head, from_text=from_text) is None:
        return None
    values = column.array()
    if type(values) is np.ndarray and values.dtype.kind == "M":
        return np.asarray(_days(values))
    factor = factorize(column)
    days = [day_of(label, from_text=from_text) for label in factor.labels]
    return None if None in days else np.array([*days, np.nan])[factor.codes]


def day_of(label: Any, *, from_text: bool = False) -> float | None:
    if from_text and isinstance(label, str) and _ISO.fullmatch(label):
        try:
            label = datetime.datetime.fromisoformat(
                label if len(label) > 7 else f"{label}-01"
            )
        except ValueError:
            return None
    label = getattr(label, "start_time", label)  # That of a period.
    if isinstance(label, np.datetime64):
        return float(_days(label))
    if isinstance(label, datetime.time):
        label = datetime.datetime.combine(_EPOCH, label)
    if isinstance(label, datetime.datetime):
        return (label - _EPOCH.replace(tzinfo=label.tzinfo and datetime.UTC)) / _DAY
    return (label - _EPOCH.date()) / _DAY if isinstance(label, datetime.date) else None


def _days(values: Any) -> Any:
    # Months and years differ in length, so they are first taken to seconds.
    return (
        values.astype(np.promote_types(values.dtype, "M8[s]")) - np.datetime64(_EPOCH, "s")
    ) / np.timedelta64(1, "D")
