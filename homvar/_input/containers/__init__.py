"""One adapter for each library. None imports its library, and no other code knows any."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from ..._common.libraries import is_instance
from . import numpy, pandas, polars, pyarrow, sparse, xarray
from .base import Column, Container, Frame, Grouped
from .sparse import is_sparse

_ADAPTERS = (numpy, pandas, polars, pyarrow, xarray, sparse)
#: Whatever has one of these has names or rules that plain iteration would ignore.
_SIGNS_OF_A_TABLE = (
    *("columns", "column_names", "colnames", "keys", "dims", "groups", "iloc", "loc"),
    *("__dataframe__", "__arrow_c_stream__", "__arrow_c_array__"),
)


def adapt(value: Any) -> Container | None:
    """Return a container in plain form, and None for a single value."""
    if type(value) in (list, tuple, range) or _is_plain_array(value):
        return Column(value)
    if isinstance(value, Column | Frame):
        return value
    if isinstance(value, str | bytes | float | int | np.generic | None):
        return None
    for library in _ADAPTERS:
        found: Container | None = library.adapt(value)
        if found is not None:
            return found
    if isinstance(value, Mapping):
        return value
    kind = type(value)
    if isinstance(value, tuple | list):
        return Column(list(value))
    if kind.__module__.startswith(("dask.dataframe", "dask_expr")):
        raise TypeError(
            f"A Dask {kind.__name__} holds no data yet. Pass frame.compute(), with "
            "values='column' and by='labels' for a long frame."
        )
    attributes = {*dir(kind), *getattr(value, "__dict__", ())}
    is_single = getattr(value, "ndim", None) == 0
    if attributes.intersection(_SIGNS_OF_A_TABLE) and not is_single:
        raise TypeError(
            f"homvar cannot read a {kind.__module__}.{kind.__qualname__}. Convert it to a "
            "pandas or polars frame, a dict of columns, or NumPy arrays."
        )
    if "__array__" in attributes:
        return numpy.adapt(np.asanyarray(value))
    return Column(list(value)) if isinstance(value, Iterable) else None


def _is_plain_array(value: Any) -> bool:
    return type(value) is np.ndarray and value.ndim > 0 and value.dtype.kind == "f"


class MappingFrame(Frame):
    """A mapping of columns, each from any library."""

    def __init__(self, data: Mapping[Any, Any]) -> None:
        super().__init__(data, list(data))
        self._columns: dict[Hashable, Column] = {}

    def column(self, name: Hashable) -> Column:
        if name not in self._columns:  # A generator can be read only once.
            found = adapt(self.data[name])
            if not isinstance(found, Column):
                raise TypeError(
                    f"Column {name!r} must be a sequence or an array; got a "
                    f"{type(self.data[name]).__name__}."
                )
            self._columns[name] = found
        return self._columns[name]

    def lookup(self, name: Hashable) -> Column | None:
        carriers = (c for c in self.data.values() if is_instance(c, "xarray", "DataArray"))
        found = (c.lookup(name) for c in map(adapt, carriers) if isinstance(c, Column))
        return next((column for column in found if column is not None), None)

    def is_row_numbers(self) -> bool:
        """Recognize ``groupby.groups`` or ``.indices``, which hold row numbers."""
        parts = list(self.data.values())
        kinds = (is_instance(x, "pandas", "Index") or type(x) is np.ndarray for x in parts)
        if len(parts) < 2 or not all(kinds):
            return False
        if type(self.data).__module__.startswith("pandas"):  # That of groupby.groups.
            return True
        if any(x.ndim != 1 or x.dtype.kind != "i" for x in parts):
            return False
        parts = list(map(np.asarray, parts))
        if any((x[1:] <= x[:-1]).any() for x in parts):
            return False
        joined = np.sort(np.concatenate(parts))
        return np.array_equal(joined, np.arange(len(joined)))
