"""pyarrow: arrays, tables and record batches."""

import sys
from collections.abc import Hashable
from typing import Any

from ..._common.arrays import lazy
from ..._common.libraries import is_instance
from ..._common.typing import Times
from .base import Column, Frame, repeated_name, whole_numbers


class _Array(Column):
    def array(self) -> Any:
        types, data = sys.modules["pyarrow"].types, self.data
        if self.is_categorical():  # Otherwise a null would take the first category.
            data = data.cast(data.type.value_type)
        if types.is_nested(data.type):
            return data.to_pylist()
        if types.is_integer(data.type) and data.null_count:
            missing = data.is_null().to_numpy(zero_copy_only=False)
            return whole_numbers(data.fill_null(0).to_numpy(), missing)
        return data.to_numpy(zero_copy_only=False)

    def is_categorical(self) -> bool:
        return bool(sys.modules["pyarrow"].types.is_dictionary(self.data.type))

    def is_ordered(self) -> bool:
        return self.is_categorical() and bool(self.data.type.ordered)

    def categories(self) -> list[Any] | None:
        return list(self.data.dictionary.to_pylist()) if self.is_ordered() else None

    def typed_times(self) -> Times | None:
        types, kind = sys.modules["pyarrow"].types, self.data.type
        kind = kind.value_type if self.is_categorical() else kind
        return self.array() if types.is_timestamp(kind) or types.is_date(kind) else None

    def piece(self, start: int, stop: int) -> list[Any]:
        return list(self.data[start:stop].to_pylist())


class _Table(Frame):
    @lazy
    def _places(self) -> dict[Hashable, int | None]:
        places: dict[Hashable, int | None] = {}
        for i, name in enumerate(self.names):
            places[name] = None if name in places else i
        return places

    def column(self, name: Hashable) -> Column:
        if (place := self._places[name]) is None:
            raise repeated_name(name)
        return as_column(self.data.column(place))


def as_column(value: Any) -> Column:
    chunked = is_instance(value, "pyarrow", "ChunkedArray")
    return _Array(value.combine_chunks() if chunked else value)


def adapt(value: Any) -> Column | Frame | None:
    if is_instance(value, "pyarrow", "Array", "ChunkedArray"):
        return as_column(value)
    if is_instance(value, "pyarrow", "Table", "RecordBatch"):
        return _Table(value, list(value.schema.names))
    return None
