"""Putting rows in time order: by a column, or by an index that says they are not."""

from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import stable_order
from .._common.errors import warn
from .._common.options import show
from .._common.typing import Array, Integers
from .adapters import Column, adapt
from .columns import Option, factor_at
from .dates import days_of
from .likely_mistakes import warn_of_alphabetical
from .numbers import NotNumbers, to_numbers
from .table import Table


class TimeOrder(NamedTuple):
    """Each row's time, or None if the rows stay as they lie; and what to tell the user."""

    times: Array | None = None
    notes: tuple[str, ...] = ()

    def sorted(self, rows: Integers) -> Integers:
        """Return those of some rows that have a time, in its order."""
        if self.times is None:
            return rows
        rows = rows[~np.isnan(self.times[rows])]
        return rows[np.argsort(self.times[rows], kind="stable")]


def by_column(option: Option, table: Table, series: Integers) -> TimeOrder:
    """`series` tells which rows make up one series, and is negative for one in none."""
    keys = [_times(column, places) for column, places in option.placed(table)]
    times = keys[0]
    if len(keys) > 1:
        ranks = np.unique(np.transpose(np.nan_to_num(keys)), axis=0, return_inverse=True)[1]
        times = np.where(np.isnan(keys).any(axis=0), np.nan, ranks.ravel())
    order = np.argsort(times, kind="stable")
    if (_steps(times[order], series[order]) == 0).any():
        warn(
            "serial= gives several values of a group the same time, and those stay in "
            "the order of their rows. To order them, pass serial=[date, time]; if each "
            "time is a unit with several values, pass it as cluster= instead."
        )
    return TimeOrder(times)


def by_index(indexes: list[Any], series: Integers) -> TimeOrder:
    """Go by an index of dates that is out of order, and doubt one of numbers that is.

    `indexes` name the rows, one stretch after another.
    """
    columns = [column for column in map(adapt, indexes) if isinstance(column, Column)]
    if len(columns) < len(indexes):
        return TimeOrder()
    dates = [
        next(
            (d for c in column.levels() if (d := days_of(c, from_text=True)) is not None),
            None,
        )
        for column in columns
    ]
    if all(days is not None for days in dates):
        times = np.concatenate([days for days in dates if days is not None])
        if not (_steps(times, series) < 0).any():
            return TimeOrder()
        return TimeOrder(times, ("The values were put in the order of their dates.",))
    arrays = [np.asarray(column.array()) for column in columns]
    if any(x.dtype.kind not in "iufm" for x in arrays):
        return TimeOrder()
    numbers = np.concatenate([x.astype(np.float64) for x in arrays])
    steps = _steps(numbers, series)
    if not ((steps < 0).any() and (steps > 0).any()):
        return TimeOrder()
    doubt = (
        "The numbers that name the rows are out of order, and the values are being taken "
        "in the order of the rows. If the numbers give the time, pass them as serial=, "
        "or call sort_index() first; if not, call reset_index(drop=True)."
    )
    if numbers.min() == 0 and not columns[0].name:  # Row numbers, as sorting leaves them.
        return TimeOrder(None, (doubt,))
    warn(doubt)
    return TimeOrder()


def _steps(times: Array, series: Integers) -> Array:
    """Return the steps from each row to the next of its series."""
    order = stable_order(series + 1)[np.count_nonzero(series < 0) :]
    return np.asarray(np.diff(times[order])[np.diff(series[order]) == 0])


def _times(column: Column, places: Integers | None) -> Array:
    times: Any = days_of(column, from_text=True)
    if times is None:
        try:
            times = to_numbers(column, "serial=").values
        except NotNumbers:
            factor = factor_at(column, places, "serial")
            if factor.is_declared:
                warn_of_alphabetical(factor.labels, "serial=", "pass numbers or dates")
                return np.where(factor.codes < 0, np.nan, factor.codes)
            raise NotNumbers(
                "serial= needs numbers, dates or a categorical in time order; got "
                f"{show(factor.labels)}. Convert them, or sort the rows and pass "
                "serial=True."
            ) from None
    return np.asarray(times if places is None else times[places])
