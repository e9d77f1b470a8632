"""polars: series and frames."""

from collections.abc import Hashable, Sequence
from typing import Any

from ..._common.libraries import is_instance
from ..._common.typing import Times
from .base import Column, Frame, whole_numbers


class _Series(Column):
    def __init__(self, data: Any) -> None:
        super().__init__(data)
        self.name = data.name

    def array(self) -> Any:
        data = self.data
        if data.dtype.is_nested() or is_instance(data.dtype, "polars", "Int128", "UInt128"):
            return data.to_list()
        if data.dtype.is_integer() and data.null_count():
            return whole_numbers(data.fill_null(0).to_numpy(), data.is_null().to_numpy())
        return data.to_numpy()

    def categories(self) -> list[Any] | None:
        dtype = self.data.dtype
        return list(dtype.categories) if is_instance(dtype, "polars", "Enum") else None

    def is_categorical(self) -> bool:
        return is_instance(self.data.dtype, "polars", "Categorical", "Enum")

    def is_ordered(self) -> bool:
        return self.categories() is not None

    def typed_times(self) -> Times | None:
        is_time = is_instance(self.data.dtype, "polars", "Date", "Datetime")
        return self.data.to_numpy() if is_time else None

    def piece(self, start: int, stop: int) -> list[Any]:
        return list(self.data[start:stop].to_list())

    def groups(self) -> tuple[Sequence[Hashable] | None, list[Any]]:
        return None, self.data.to_list()


class _DataFrame(Frame):
    def column(self, name: Hashable) -> Column:
        return _Series(self.data.get_column(name))


def refuse_expression(value: Any) -> None:
    if is_instance(value, "polars", "Expr"):
        raise TypeError(
            "A polars expression holds no data. Pass the column's name as a string, "
            "having added any computed column with frame.with_columns(...)."
        )


def adapt(value: Any) -> Column | Frame | None:
    if is_instance(value, "polars", "Series"):
        return _Series(value)
    if is_instance(value, "polars", "DataFrame"):
        return _DataFrame(value, list(value.columns))
    refuse_expression(value)
    if is_instance(value, "polars", "LazyFrame"):
        raise TypeError("A LazyFrame holds no data yet. Pass frame.collect().")
    if is_instance(
        value, "polars.dataframe.group_by", "GroupBy", "DynamicGroupBy", "RollingGroupBy"
    ) or is_instance(value, "polars.lazyframe.group_by", "LazyGroupBy"):
        raise TypeError(
            f"A polars {type(value).__name__} has no fixed order of groups. Pass the frame "
            "itself (collected, if it is lazy), with values='column' and by='labels'."
        )
    return None
