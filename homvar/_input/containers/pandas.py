"""pandas: series, indexes, frames, groupbys and resamplers."""

import copy
import sys
from collections.abc import Hashable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from ..._common.arrays import not_a_time
from ..._common.libraries import is_instance
from ..._common.typing import Array, Integers, Times
from . import pyarrow
from .base import Coded, Column, Frame, Grouped, repeated_name, whole_numbers


class _Values(Column):
    """An index, or an extension array."""

    def array(self) -> Any:
        if is_instance(self.data.dtype, "pandas", "DatetimeTZDtype"):
            return self.typed_times()
        if (arrow := _as_arrow(self.data)) is not None:
            return arrow.array()
        if self.data.dtype.kind in "iu" and hasattr(self.data.dtype, "numpy_dtype"):
            filled = self.data.to_numpy(self.data.dtype.numpy_dtype, na_value=0)
            return whole_numbers(filled, self.data.isna())
        return np.asarray(self.data)

    def levels(self) -> list[Column]:
        if not is_instance(self.data, "pandas", "MultiIndex"):
            return [self]
        return [_Values(self.data.get_level_values(i)) for i in range(self.data.nlevels)]

    def categories(self) -> list[Any] | None:
        return _categories(self.data)

    def is_ordered(self) -> bool:
        dtype = self.data.dtype
        return bool(getattr(getattr(dtype, "pyarrow_dtype", dtype), "ordered", False))

    def typed_times(self) -> Times | None:
        dtype = self.data.dtype
        if isinstance(dtype, np.dtype):
            return np.asarray(self.data) if dtype.kind == "M" else None
        values = getattr(self.data, "array", self.data)
        if is_instance(dtype, "pandas", "DatetimeTZDtype"):
            return np.asarray(values.to_numpy(f"M8[{dtype.unit}]"))
        if is_instance(dtype, "pandas", "PeriodDtype"):
            unit = _unit_for(values)
            return np.asarray(values.asfreq(unit, "start").asi8).view(f"M8[{unit}]")
        if is_instance(dtype, "pandas", "ArrowDtype"):
            return pyarrow.as_column(sys.modules["pyarrow"].array(values)).typed_times()
        if is_instance(dtype, "pandas", "CategoricalDtype"):
            times = _Values(dtype.categories).typed_times()
            if times is not None:
                return np.asarray(np.append(times, not_a_time(times))[values.codes])
        return None

    def piece(self, start: int, stop: int) -> list[Any]:
        return list(self.data[start:stop].tolist())

    def factorized(self) -> tuple[list[Any], Integers] | None:
        # pandas does not keep tuples and missing values apart as a dict does.
        if self.data.dtype == object or _as_arrow(self.data) is not None:
            return None
        codes, levels = self.data.factorize()
        return levels.tolist(), codes


class _Series(_Values):
    def __init__(self, data: Any) -> None:
        super().__init__(data)
        self.name = data.name

    def index(self, axis: int = 0) -> Any:
        return self.data.index

    def piece(self, start: int, stop: int) -> list[Any]:
        return list(self.data.iloc[start:stop].tolist())

    def groups(self) -> tuple[Sequence[Hashable] | None, list[Any]]:
        return list(self.data.index), list(self.data)

    def lookup(self, name: Hashable) -> Column | None:
        return _level(self.data.index, name)


class _DataFrame(Frame):
    def column(self, name: Hashable) -> Column:
        found = self.data[name]
        if found.ndim > 1:
            raise repeated_name(name)
        return _Series(found)

    def index(self) -> Any:
        return self.data.index

    def lookup(self, name: Hashable) -> Column | None:
        return _level(self.data.index, name)

    def block(self, names: list[Hashable]) -> Array | None:
        if names != self.names and not self.data.columns.is_unique:
            return None
        block = self.data if names == self.names else self.data[names]
        # Larger integers may not fit a float, and get a check of their own.
        fits = (
            isinstance(kind, np.dtype) and (kind.kind == "f" or kind.itemsize < 8)
            for kind in set(block.dtypes)
        )
        return block.to_numpy(dtype=np.float64).T if all(fits) else None


def _unit_for(periods: Any) -> str:
    """Return a unit that holds the starts of periods exactly, in any century."""
    name = periods.freqstr.lstrip("0123456789")
    # Before version 2.2, pandas named the units under a second by one letter.
    name = {"L": "ms", "U": "us", "N": "ns"}.get(name, name)
    return str(name) if name in ("ms", "us", "ns") else "s"


def period_start(label: Any) -> np.datetime64 | None:
    """Return the start of a pandas period, or None for any other label."""
    if not is_instance(label, "pandas", "Period"):
        return None
    unit: Any = _unit_for(label)
    return np.datetime64(label.asfreq(unit, "start").ordinal, unit)


def _as_arrow(values: Any) -> Column | None:
    """Return the Arrow array behind a column of dictionary type."""
    if not is_instance(values.dtype, "pandas", "ArrowDtype"):
        return None
    arrow = sys.modules["pyarrow"]
    if not arrow.types.is_dictionary(values.dtype.pyarrow_dtype):
        return None
    return pyarrow.as_column(arrow.array(values))


def _categories(values: Any) -> list[Any] | None:
    if (arrow := _as_arrow(values)) is not None:
        return list(arrow.data.dictionary.to_pylist())
    declared = is_instance(values.dtype, "pandas", "CategoricalDtype")
    return list(values.dtype.categories) if declared else None


def _level(index: Any, name: Hashable) -> Column | None:
    known = name is not None and name in index.names
    return _Values(index.get_level_values(name)) if known else None


def _grouped(groupby: Any, is_resampler: bool) -> Grouped:
    data, rows = groupby.obj, groupby.indices
    codes = np.full(len(data), -1)
    for code, places in enumerate(rows.values()):
        codes[places] = code
    specs = groupby.keys if isinstance(groupby.keys, list) else [groupby.keys]
    if is_instance(groupby.keys, "pandas", "Grouper"):
        # A Grouper sorts the rows, and only this attribute has their first order.
        moved = getattr(groupby.keys, "_indexer", None)
        if moved is not None and len(moved) == len(data):
            back = np.argsort(moved)
            data, codes = data.iloc[back], codes[back]
    if is_resampler:
        keys, specs = [Coded(list(rows), codes, None)], [groupby.ax.name]
    else:
        keys = _keys(groupby, rows, codes, _arrow_orders(groupby))
    resampled = groupby.keys is None and getattr(groupby, "level", None) is None
    if data.ndim == 1:
        return Grouped(_Series(data), list(keys), reordered=resampled)
    selected = data if is_resampler else groupby.head(0)
    names = [name for spec in specs for name in _key_column(spec, data)]
    frame = _DataFrame(data, list(data.columns))
    chosen = [selected.name] if selected.ndim == 1 else list(selected.columns)
    return Grouped(frame, list(keys), names, chosen, resampled)


def _keys(groupby: Any, rows: Any, codes: Integers, orders: list[Any]) -> list[Coded]:
    """Return a column of labels for each key. Any of `orders` that is known counts."""
    indexed = copy.copy(groupby)
    indexed.as_index = True
    index, labels = indexed.size().index, list(rows)
    if index.nlevels == 1:
        if isinstance(groupby.keys, list) and not any(isinstance(k, tuple) for k in index):
            labels = [k[0] if isinstance(k, tuple) else k for k in labels]
        order, is_ranked = orders[0] or _categories(index), _Values(index).is_ordered()
        return [Coded(labels, codes, order, index.name, is_ranked=is_ranked)]
    levels = enumerate(zip_longest(index.levels, orders))
    declared = ((i, order or _categories(level)) for i, (level, order) in levels)
    keys = [k if isinstance(k, tuple) else (None,) * index.nlevels for k in labels]
    return [Coded([k[i] for k in keys], codes, x, index.names[i]) for i, x in declared]


def _arrow_orders(groupby: Any) -> list[list[Any] | None]:
    """Return the order of each key that is an Arrow dictionary, which grouping forgets.

    The group-by of a series keeps its keys nowhere but in this private attribute.
    """
    grouper = vars(groupby).get("_grouper") or vars(groupby).get("grouper")
    groupings = getattr(grouper, "groupings", [None])
    keys = [getattr(grouping, "grouping_vector", None) for grouping in groupings]
    return [
        _categories(key) if hasattr(key, "dtype") and _as_arrow(key) is not None else None
        for key in keys
    ]


def _key_column(spec: Any, frame: Any) -> list[Hashable]:
    """Return the name of the column that a key is, if it is one."""
    if is_instance(spec, "pandas", "Series"):
        return [spec.name] if spec.name in frame and frame[spec.name].equals(spec) else []
    name = spec.key if is_instance(spec, "pandas", "Grouper") else spec
    return [name] if isinstance(name, Hashable) and name in frame else []


def adapt(value: Any) -> Column | Frame | Grouped | None:
    if is_instance(value, "pandas", "Series"):
        return _Series(value)
    if is_instance(value, "pandas", "DataFrame"):
        return _DataFrame(value, list(value.columns))
    is_array = is_instance(value, "pandas.api.extensions", "ExtensionArray")
    if is_array or is_instance(value, "pandas", "Index"):
        column = _Values(value)
        column.name = getattr(value, "name", None)
        return column
    if is_instance(value, "pandas.core.resample", "Resampler"):
        if type(value).__name__.endswith(("Groupby", "GroupBy")):
            raise TypeError(
                "The resampler of a groupby cannot be read. Group by both at once, as in "
                "frame.groupby(['labels', pd.Grouper(freq='MS')])['column']."
            )
        return _grouped(value, is_resampler=True)
    if is_instance(value, "pandas.core.groupby", "DataFrameGroupBy", "SeriesGroupBy"):
        return _grouped(value, is_resampler=False)
    return None
