"""Putting rows in time order: by a column, or by an index that says they are not."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._common.arrays import stable_order
from ..._common.options import show
from ..._common.typing import Array, Integers, Mask
from ..containers import Column, adapt
from .keyword_columns import KeywordColumns
from .labels import factorize
from .numbers import NotNumbers, to_numbers
from .spellings import refuse_alphabetical
from .table import Table, take_or_missing
from .times import as_time, in_one_unit, times_of

_TIES = (
    "{source} gives several values of a group the same time. If those follow each other in "
    "the order of their rows, pass serial=[{times}, np.arange({n_rows})]. If a group has "
    "several subjects, each with a series, pass the subjects as cluster= in place of "
    "serial=; and if each time is a unit with several values, pass cluster={times}."
)
_UNSORTED_NUMBERS = (
    "The numbers that name the rows are out of order, so either they or the rows' order "
    "could give the time. If the numbers do, call sort_index() first. If the rows' order "
    "does, call reset_index(drop=True) first."
)
_SORTED_ROWS = (
    "The row numbers are out of order, as sorting leaves them, and the values were taken "
    "in the order of the rows. If those numbers give the time, call sort_index() first."
)


class TimeOrder(NamedTuple):
    """Numbers that sort the rows by time, or None if they stay as they lie."""

    #: NaN for a row that has no time.
    keys: Array | None = None
    notes: tuple[str, ...] = ()

    def sorted(self, rows: Integers) -> Integers:
        """Return those of some rows that have a time, in its order."""
        if self.keys is None:
            return rows
        rows = rows[~np.isnan(self.keys[rows])]
        return rows[np.argsort(self.keys[rows], kind="stable")]


def by_column(option: KeywordColumns, table: Table, series: Integers) -> TimeOrder:
    """`series` tells which rows make up one series, and is negative for one in none."""
    keys = _combined([sort_keys(*placed) for placed in option.aligned(table)])
    if _has_ties(keys, series):
        times = repr(option.keys[0]) if len(option.keys) == 1 else "times"
        raise ValueError(_TIES.format(source="serial=", times=times, n_rows=len(keys)))
    return TimeOrder(keys)


def by_index(indexes: list[Any], series: Integers, *, may_tie: bool = False) -> TimeOrder:
    """Sort by an index of times that is out of order, and refuse one of numbers that is.

    `indexes` name the rows, one group after another.
    """
    if (keys := dates_of(indexes)) is not None:
        if not may_tie and _has_ties(keys, series):
            raise ValueError(
                _TIES.format(source="The index", times="frame.index", n_rows=len(keys))
            )
        return _unless_sorted(keys, series)
    if (numbers := _index_keys(indexes, _number_keys)) is None:
        return TimeOrder()
    steps = _steps(numbers, series)
    if not ((steps < 0).any() and (steps > 0).any()):
        return TimeOrder()
    first = adapt(indexes[0])
    assert isinstance(first, Column)
    if numbers.min() == 0 and not first.name and len(first.levels()) == 1:
        return TimeOrder(None, (_SORTED_ROWS,))
    raise ValueError(_UNSORTED_NUMBERS)


def by_dates(indexes: list[Any], series: Callable[[], Integers]) -> TimeOrder | None:
    """Return the order that ``serial=True`` would take, if dates give each row its own."""
    if (keys := unasked_dates(indexes)) is None or not are_in_time(keys, codes := series()):
        return None
    return _unless_sorted(keys, codes)


def unasked_dates(indexes: list[Any]) -> Array | None:
    """Return `dates_of` rows that were not declared to be series."""
    if any(getattr(getattr(x, "dtype", None), "kind", "O") in "iuf" for x in indexes):
        return None
    return dates_of(indexes)


def are_in_time(dates: Array, series: Integers) -> bool:
    """Tell whether every row has a date, which no other row of its series has."""
    return not (np.isnan(dates).any() or _has_ties(dates, series))


def dates_of(indexes: list[Any]) -> Array | None:
    """Return keys for indexes of times, on one scale for all of them if possible."""
    columns = [x for x in map(adapt, indexes) if isinstance(x, Column)]
    if len(columns) == len(indexes) > 1:
        times = [x for x in map(times_of, columns) if x is not None]
        if len(times) == len(indexes) and not any(x.is_ordered() for x in columns):
            return _time_keys(Column(in_one_unit(times, np.concatenate)))
    return _index_keys(indexes, _time_keys)


def _unless_sorted(keys: Array, series: Integers) -> TimeOrder:
    if not (_steps(keys, series) < 0).any():
        return TimeOrder()
    return TimeOrder(keys, ("The values were put in the order of their dates.",))


def _index_keys(indexes: list[Any], read: Callable[[Column], Array | None]) -> Array | None:
    """Return the keys of the levels that `read` takes, or None if an index has none."""
    parts: dict[int, Array] = {}
    for index in indexes:
        if id(index) in parts:  # The columns of a wide frame share one.
            continue
        if not isinstance(column := adapt(index), Column):
            return None
        if not (keys := [k for k in map(read, column.levels()) if k is not None]):
            return None
        parts[id(index)] = _combined(keys)
    return np.concatenate([parts[id(index)] for index in indexes]) if indexes else None


def _combined(keys: Sequence[Array]) -> Array:
    """Return one key that sorts by the first of several, then the second, and so on."""
    if len(keys) == 1:
        return keys[0]
    table = np.array(keys)
    order, ranks = np.lexsort(table[::-1]), np.zeros(table.shape[1])
    ranks[order[1:]] = np.cumsum((np.diff(table[:, order]) != 0).any(axis=0))
    return np.where(np.isnan(table).any(axis=0), np.nan, ranks)


def _has_ties(keys: Array, series: Integers) -> bool:
    order = np.argsort(keys, kind="stable")
    return bool((_steps(keys[order], series[order]) == 0).any())


def _steps(keys: Array, series: Integers) -> Array:
    """Return the steps from each row to the next of its series."""
    order = stable_order(series + 1)[np.count_nonzero(series < 0) :]
    return np.asarray(np.diff(keys[order])[np.diff(series[order]) == 0])


def sort_keys(column: Column, places: Integers | None) -> Array:
    """Return numbers in the order of a column that was given as ``serial=``."""
    keys = _time_keys(column)
    if keys is None:
        keys = _number_keys(column)
    if keys is None:
        try:
            keys = to_numbers(column, "serial=").values
        except NotNumbers:
            keys = _declared_keys(column)
    order = None if column.is_ordered() else column.categories()
    if order and as_time(order[0], from_text=True) is None:
        another = "convert the labels to numbers or dates"
        as_it_is = "serial=column.cat.as_ordered()"
        refuse_alphabetical(factorize(column).labels, "serial=", as_it_is, another)
    return np.asarray(keys if places is None else take_or_missing(keys, places))


def _time_keys(column: Column) -> Array | None:
    """Read an ordered categorical, dates, periods or durations."""
    if column.is_ordered():
        return _declared_keys(column)
    times: Any = times_of(column, from_text=True)
    if times is None and getattr(getattr(column.data, "dtype", None), "kind", "") == "m":
        times = np.asarray(column.array())
    if times is None or times.dtype.kind not in "mM":
        return None
    return _exact_keys(times.view(np.int64), np.isnat(times))


def _number_keys(column: Column) -> Array | None:
    values = column.array()
    if isinstance(values, list | range) and set(map(type, values)) <= {int, float}:
        values = np.array(values)
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "iuf":
        return None
    if values.dtype.kind == "f":
        return np.asarray(np.ma.filled(values, np.nan), np.float64)
    return _exact_keys(np.ma.getdata(values), np.ma.getmaskarray(values))


def _declared_keys(column: Column) -> Array:
    factor = factorize(column, "serial")
    if not factor.is_declared:
        raise NotNumbers(
            "serial= needs numbers, dates or a categorical in time order; got "
            f"{show(factor.labels)}. Convert them, or sort the rows and pass serial=True."
        ) from None
    return np.where(factor.codes < 0, np.nan, factor.codes)


def _exact_keys(integers: NDArray[Any], missing: Mask) -> Array:
    """Return integers as floats; or their ranks, if floats would round some together."""
    known, keys = integers[~missing], np.full(len(integers), np.nan)
    if len(known) and max(int(known.max()), -int(known.min())) > 2**53:
        known = np.unique(known, return_inverse=True)[1]
    keys[~missing] = known
    return keys
