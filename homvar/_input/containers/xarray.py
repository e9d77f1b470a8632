"""xarray: data arrays, whose axes have names, and data sets."""

from collections.abc import Hashable, Sequence
from typing import Any

from ..._common.errors import called
from ..._common.libraries import is_instance
from .base import Column


class _DataArray(Column):
    def __init__(self, data: Any) -> None:
        super().__init__(data.to_numpy())
        self.whole, self.dims = data, data.dims

    def index(self, axis: int = 0) -> Any:
        return self.whole.indexes.get(self.whole.dims[axis])

    def categories(self) -> list[Any] | None:
        declared = is_instance(self.whole.dtype, "pandas", "CategoricalDtype")
        return list(self.whole.dtype.categories) if declared else None

    def is_ordered(self) -> bool:
        return bool(getattr(self.whole.dtype, "ordered", False))

    def groups(self) -> tuple[Sequence[Hashable] | None, list[Any]]:
        return None, list(self.whole if self.whole.ndim > 1 else self.data)

    def lookup(self, name: Hashable) -> Column | None:
        if isinstance(name, str) and name.partition(".")[0] in self.whole.coords:
            return _DataArray(self.whole[name])  # Such as "time.season".
        return None


def adapt(value: Any) -> Column | dict[Hashable, Any] | None:
    if is_instance(value, "xarray", "DataArray"):
        return _DataArray(value) if value.ndim else None
    if is_instance(value, "xarray", "Dataset"):
        return dict(value.data_vars)
    if is_instance(value, "xarray.core.groupby", "GroupBy"):
        raise TypeError(
            f"An xarray {type(value).__name__} cannot be read. Pass the array itself with "
            f"its labels: {called()}(array, by=array['labels'])."
        )
    return None
