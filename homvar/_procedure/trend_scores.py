"""From ``trend=`` to a score for each group."""

import datetime
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._common.options import is_collection, is_number, show
from .._common.text import name_groups
from .._common.typing import Labels
from .._input import Data
from .._input.columns.labels import as_python
from .._input.columns.numbers import to_numbers
from .._input.columns.spellings import refuse_alphabetical
from .._input.columns.times import days_from_first, times_of
from .._input.containers import Column


def trend_scores(trend: Any, data: Data) -> tuple[float, ...]:
    """Return a score for each of the data's groups."""
    labels, scores = data.all_labels, trend
    if hasattr(trend, "keys"):
        scores = dict(trend)
    elif trend is True and all(is_number(label) for label in labels):
        scores = {label: label for label in labels}
    elif trend is True and (days := _days(labels)) is not None:
        scores = dict(zip(labels, days, strict=True))
    elif trend is True or is_collection(trend):
        listed = list(range(1, len(labels) + 1) if trend is True else trend)
        if len(listed) != len(labels):
            raise ValueError(
                f"trend needs a score for each of the {len(labels)} groups; got "
                f"{len(listed)}."
            )
        if not (data.is_ordered or _rise(labels)):
            raise ValueError(
                f"The labels {show(list(labels))} have no order but that of the rows. Give "
                f"each its score, as in trend={_example(labels)} with the numbers in your "
                "order, or make the column a categorical that declares the order."
            )
        scores = dict(zip(labels, listed, strict=True))
        if not data.is_ranked:
            as_it_is = f"trend={_example(labels, listed)}"
            refuse_alphabetical(
                labels, "trend=", as_it_is, "give those labels other scores"
            )
    if not isinstance(scores, Mapping):
        raise TypeError(
            "trend must be True, a score for each group, or a mapping from label to score; "
            f"got {show(trend)}."
        )
    if wrong := [g for g in data.labels if not _is_finite(scores.get(g))]:
        raise ValueError(
            "trend needs a finite number for each group, and has none for "
            f"{name_groups(wrong)}. Pass a mapping such as {_example(labels)}."
        )
    if len({scores[label] for label in data.labels}) < 2:
        raise ValueError(f"The scores of a trend must differ; got {show(trend)}.")
    return tuple(float(scores[label]) for label in data.labels)


def _is_finite(value: Any) -> bool:
    return is_number(value) and math.isfinite(value)


def _rise(labels: Any) -> bool:
    keys = labels if all(map(is_number, labels)) else _days(labels)
    return keys is not None and list(keys) == sorted(keys)


def _days(labels: Labels) -> list[float] | None:
    """Return dates as days from the first, and durations as days."""
    if all(isinstance(label, datetime.timedelta | np.timedelta64) for label in labels):
        return list(to_numbers(list(labels), "by=").values / 86_400)
    times = times_of(Column(list(labels)))
    return None if times is None else days_from_first(times).tolist()


def _example(labels: Labels, numbers: Iterable[Any] | None = None) -> str:
    numbers = itertools.count(1) if numbers is None else map(as_python, numbers)
    scores = dict(zip(labels, numbers, strict=False))
    return repr(scores) if len(scores) <= 12 else show(scores)
