"""The keywords that name or hold columns: by, each, subject, cluster and the like."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ..._common.options import is_collection, show, suggest
from ..._common.text import label
from ..._common.typing import Integers, Labels
from ..containers import Column, Frame, Grouped, MappingFrame, adapt, is_sparse
from ..containers.base import Coded
from .alignment import match_rows
from .labels import Factor, cross, factorize
from .spellings import tidied
from .table import Table

Source = Column | Frame | None


@attrs.frozen(eq=False)
class KeywordColumns:
    """The columns given for one keyword. `keys` are their names, if from the frame."""

    name: str
    columns: list[Column]
    keys: Sequence[Hashable] = ()

    def aligned(self, table: Table) -> list[tuple[Column, Integers | None]]:
        """Return each column, and its rows that match the table's, as `match_rows` does."""
        placed, rows = [], table.values.shape[-1]
        variable = "labels" if self.name == "by" else self.name
        for column in self.columns:
            self._check_dimension(column, table)
            places = match_rows(table.index, column.index(), f"{self.name}=", variable)
            if places is None and len(column) != rows:
                what = "row" if self.name == "covariates" else "label"
                raise ValueError(
                    f"{self.name} must hold one {what} for each of the {rows} "
                    f"observations; got {len(column)} {what}s. Check the lengths, and "
                    "axis=."
                )
            placed.append((column, places))
        return placed

    def _check_dimension(self, column: Column, table: Table) -> None:
        if not (column.dims and table.dims) or column.dims[0] == table.dims[-1]:
            return
        own, wanted = column.dims[0], table.dims[-1]
        is_unnamed = any(str(dim).startswith("dim_") for dim in (own, wanted))
        if is_unnamed:
            return
        raise ValueError(
            f"{self.name}= lies along {own!r}, and the observations along {wanted!r}. If "
            "those are the same rows, pass its .to_numpy(). If not, pass a column that "
            f"lies along {wanted!r}."
        )

    @property
    def title(self) -> str:
        """What a report or a plot calls these columns; empty if they have no names."""
        names = self.keys or [column.name for column in self.columns]
        return ", ".join(label(name) for name in names if name not in (None, ""))

    def factor(self, table: Table) -> Factor:
        return cross([self.factor_at(i, x) for i, (_, x) in enumerate(self.aligned(table))])

    def factor_at(self, i: int, places: Integers | None) -> Factor:
        """Number one column's labels, taking its rows in the order of `places`."""
        column = self.columns[i]
        factor = factorize(column, self.name)
        if places is not None:
            codes = np.append(factor.codes, -1)[places]
            in_order = Coded(
                factor.labels, codes, column.categories(), is_ranked=factor.is_ranked
            )
            factor = factorize(in_order, self.name)
        name = self.keys[i] if len(self.keys) == len(self.columns) else column.name
        return tidied(factor, name, are_categories=column.is_categorical())


def resolve_columns(
    option: str, given: Any, source: Source, rows: int | None
) -> KeywordColumns:
    """Return the columns that `given` names in the source, or holds itself."""
    if (found := _named(source, given)) is not None:
        return KeywordColumns(option, [found], [given])
    held = None if given is None else adapt(given)
    if isinstance(held, Mapping) and option == "covariates":
        held = MappingFrame(held)
    if isinstance(held, Frame):
        return KeywordColumns(option, [held.column(name) for name in held.names])
    if held is None or isinstance(held, Mapping | Grouped):
        if isinstance(source, Frame):
            raise unknown_column(source, given, option)
        raise TypeError(
            f"{option} must hold a label for each value; got {show(given)}. A column name "
            "needs a data frame, or a whole frame's groupby, as the first argument."
        )
    data = held.data.toarray() if is_sparse(held.data) else held.data
    if isinstance(data, np.ndarray) and data.ndim == 2:
        columns = np.asanyarray(data.A if isinstance(data, np.matrix) else data)
        return KeywordColumns(
            option, list(map(Column, columns.T if len(data) == rows else columns))
        )
    if not len(held) and option == "covariates":
        return KeywordColumns(option, [])
    if isinstance(source, Frame) and len(held) != rows and held.index() is None:
        items = held.piece(0, len(source.names) + 1)  # An array may hold names too.
        if items and all(is_name(item) and item in source.names for item in items):
            held = Column(data := items) if len(set(items)) == len(held) else held
    if not isinstance(data, list | tuple) or not data:
        return KeywordColumns(option, [held])
    return _listed(option, held, source, rows)


def _listed(option: str, held: Column, source: Source, rows: int | None) -> KeywordColumns:
    """Read a list: of names, of columns, of rows, or of labels."""
    items = held.data
    one_each = len(items) == rows
    if one_each and isinstance(items[0], list | tuple) and len(items[0]) != rows:
        if option == "covariates":
            return KeywordColumns(option, [Column(c) for c in zip(*items, strict=True)])
        if isinstance(items[0], tuple) and _named(source, items[0]) is None:
            return KeywordColumns(option, [held])
    if not is_collection(items[0]) and _named(source, items[0]) is None:
        if isinstance(source, Frame) and not one_each and len(items) <= len(source.names):
            raise unknown_column(source, items[0], option)
        return KeywordColumns(option, [held])
    if one_each and not any(map(is_collection, items)) and len(set(items)) < len(items):
        return KeywordColumns(option, [held])  # Labels, some of which name columns.
    parts = [resolve_columns(option, item, source, rows) for item in items]
    columns = [column for part in parts for column in part.columns]
    return KeywordColumns(option, columns, [key for part in parts for key in part.keys])


def _named(source: Source, name: Any) -> Column | None:
    if source is None or not is_name(name):
        return None
    if isinstance(source, Frame) and name in source.names:
        return source.column(name)
    return source.lookup(name)


def is_name(name: Any) -> bool:
    if isinstance(name, tuple):
        return all(map(is_name, name))
    return isinstance(name, Hashable) and not is_collection(name)


def column_names(frame: Frame, wanted: Any) -> tuple[list[Hashable], bool]:
    """Return the columns that ``values`` names, and whether it is a list of them."""
    known = set(frame.names)
    if is_name(wanted) and wanted in known:
        return [wanted], False
    listed = list(wanted) if is_collection(wanted) else [wanted]
    for name in listed or [listed]:
        if not (is_name(name) and name in known):
            whole = not isinstance(name, str) and len(listed) > 1
            raise unknown_column(frame, listed if whole else name, "values")
    return listed, True


def unknown_column(frame: Frame, name: Any, option: str) -> ValueError:
    names: Labels = frame.names
    hint = suggest(name, names)
    return ValueError(
        f"{option} must name columns of the frame, which has {show(names)}; got "
        f"{show(name)}.{hint}"
    )
