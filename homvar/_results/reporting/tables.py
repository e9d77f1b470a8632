"""The table of estimates, from which a result makes both ``table()`` and its report's rows.

A result lists its `Column`s once. `as_table` gives them to pandas or polars as numbers, and
`as_rows` prints them.
"""

import datetime
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._common.text import label, number, with_limits
from ..._common.typing import Array, Labels


class Interval(NamedTuple):
    """Two limits, `low` and `high`: numbers, or arrays of them."""

    low: Any
    high: Any


class Column(NamedTuple):
    #: Its key in ``table()``, or empty if it is only printed.
    name: str
    #: A list of labels or text, an array of numbers, or one number for all the rows.
    values: Any
    #: Its heading in the report, or empty if it is not printed.
    heading: str = ""
    #: How one value is printed.
    write: Callable[[Any], str] = number
    #: The printed cells, where they depend on more than this column's values.
    texts: Sequence[str] | None = None
    #: Whether the report leaves it out when all its values are NaN.
    is_optional: bool = False

    def filled(self, n_rows: int) -> Any:
        """Return a copy of the values, with one for each row."""
        is_list = isinstance(self.values, list)
        return list(self.values) if is_list else np.full(n_rows, self.values)


class IntervalEstimates(NamedTuple):
    """Some estimates and their confidence limits, with an entry for each row of a table."""

    values: Array
    low: Array
    high: Array

    def columns(self, name: str, heading: str, *, qualified: bool = False) -> list[Column]:
        """Return three columns. If `qualified`, a limit is "sd_low" and not just "low"."""
        key, title = (f"{name}_", f"{heading} ") if qualified else ("", "")
        return [
            Column(name, self.values, heading),
            Column(f"{key}low", self.low, f"{title}low"),
            Column(f"{key}high", self.high, f"{title}high"),
        ]

    def written(self, row: int, *, null: float) -> list[str]:
        """Write one estimate and its limits, with the digits that tell them from `null`."""
        return with_limits(self.values[row], self.low[row], self.high[row], null)


def as_table(columns: Sequence[Column]) -> dict[str, Any]:
    """Return the columns that have a name, as copies that the caller may change."""
    n_rows = len(columns[0].values)
    return {column.name: column.filled(n_rows) for column in columns if column.name}


def as_rows(
    columns: Sequence[Column], rows: Iterable[int] | None = None
) -> list[list[str]]:
    """Print the columns that have a heading: a header, and then all or some `rows`."""
    n_rows = len(columns[0].values)
    rows = range(n_rows) if rows is None else list(rows)
    printed = []
    for column in columns:
        values = column.filled(n_rows)
        if column.heading and not (column.is_optional and np.isnan(values).all()):
            texts = column.texts
            cells = [texts[i] if texts else column.write(values[i]) for i in rows]
            printed.append([column.heading, *cells])
    return [list(row) for row in zip(*printed, strict=True)]


def label_column(labels: Sequence[Hashable]) -> list[Any]:
    """Return labels as they are if they have one plain type, and otherwise as text."""
    kinds = set(map(type, labels))
    plain = len(kinds) == 1 and issubclass(kinds.pop(), str | int | float | datetime.date)
    return list(labels) if plain else [label(name) for name in labels]


def group_columns(labels: Labels, sizes: Sequence[float]) -> list[Column]:
    """Return the first two columns of a table that has a row for each group."""
    return [
        Column("group", label_column(labels), "group", write=label),
        Column("n", sizes, "n", texts=[f"{size:,}" for size in sizes]),
    ]


def one_row(result: object, *names: str, **others: Any) -> dict[str, Any]:
    """Return a table of one row: the members `names`, unless `others` gives them."""
    return {x: [others[x] if x in others else getattr(result, x)] for x in names}
