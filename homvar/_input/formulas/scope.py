"""`Scope`: the frame's columns and the caller's variables, lined up row by row."""

import inspect
from collections import ChainMap
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from ..._common.options import suggest
from ..._common.typing import Array, Integers
from ..columns.alignment import match_rows
from ..columns.keyword_columns import KeywordColumns
from ..columns.labels import factorize
from ..columns.numbers import NotNumbers, to_numbers
from ..columns.table import Table
from ..columns.terms import Variable
from ..columns.times import days_from_first, times_of
from ..containers import Column, Frame, adapt


class Scope:
    """A formula's rows are those of its `like` column, and others match them by name."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.outside = frame, _callers_names()
        self.names = set(frame.names)
        self.rows = Table(np.empty(0))

    def take_rows_of(self, like: Column) -> None:
        self.rows = Table(np.empty(len(like)), index=like.index(), dims=like.dims)

    def __len__(self) -> int:
        return len(self.rows.values)

    def find(self, name: Hashable) -> Column | None:
        """Return a column of the frame, or a level of its index."""
        return self.frame.column(name) if name in self.names else self.frame.lookup(name)

    def column(self, name: str) -> Column:
        """Return a column, or failing that the caller's variable, as R would."""
        found = self.find(name)
        if found is None and (found := self.as_column(self.outside.get(name))) is None:
            raise self.unknown(name)
        return found

    def as_column(self, value: Any) -> Column | None:
        """Return the caller's object as a column, if it has a value for each row."""
        shape = getattr(value, "shape", None)
        if not (isinstance(value, list) or (isinstance(shape, tuple) and len(shape) == 1)):
            return None
        column = adapt(value)
        assert isinstance(column, Column)
        if len(column) == len(self):
            return column
        places = match_rows(self.rows.index, column.index(), "a variable", "it")
        return None if places is None else column

    def places(self, column: Column, name: str) -> Integers | None:
        """Return a column's row for each of the formula's, or None if they are in step."""
        return KeywordColumns(name, [column]).aligned(self.rows)[0][1]

    def unknown(self, name: Hashable) -> ValueError:
        hint = suggest(name, self.frame.names)
        return ValueError(f"The formula has {name!r}, which is not in the data.{hint}")


def as_variable(name: str, written: str, column: Column, is_factor: bool) -> Variable:
    """Numbers and times are numeric, and text, booleans and categoricals are factors."""
    if is_factor or (numbers := _numbers(column, name)) is None:
        return Variable(name, written, factorize(column))
    return Variable(name, written, numbers=np.atleast_2d(numbers.T))


def _numbers(column: Column, name: str) -> Array | None:
    if column.is_categorical():
        return None
    if (times := times_of(column)) is not None:
        return days_from_first(times)
    if any(isinstance(x, str) for x in column.piece(0, 8)):
        return None
    try:
        values: Array = to_numbers(column, f"column {name!r}").values
    except NotNumbers:
        return None
    known = np.flatnonzero(~np.isnan(values))[:1].tolist() if values.ndim == 1 else []
    is_boolean = any(isinstance(column.piece(i, i + 1)[0], bool | np.bool_) for i in known)
    return None if is_boolean else values


def _callers_names() -> Mapping[str, Any]:
    """Return the names that the caller can see, so that a formula may use them."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("homvar."):
        frame = frame.f_back
    return {} if frame is None else ChainMap(frame.f_locals, frame.f_globals)
