"""A column that goes with separate groups: given group by group, or for all in turn."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._common.arrays import not_a_time
from ..._common.options import is_collection, show
from ..._common.typing import Labels, Times
from ..containers import Column, adapt
from ..containers.base import Coded
from .keyword_columns import KeywordColumns, resolve_columns
from .table import Table
from .time_order import sort_keys
from .times import in_one_unit, times_of


def columns_for_groups(
    role: str, given: Any, labels: Labels, tables: list[Table], *, may_share: bool
) -> tuple[KeywordColumns, Table]:
    """Return the columns for all the groups' rows in turn, and a table that names those."""
    sizes = [table.values.shape[-1] for table in tables]
    whole, parts = Table(np.empty(sum(sizes))), given
    if isinstance(given, Mapping) and set(given) == set(labels):
        parts = [given[label] for label in labels]
    is_listed = isinstance(parts, list | tuple | np.ndarray) and len(parts) == len(sizes)
    if not (is_listed and all(map(is_collection, parts)) and len(parts[0]) != sum(sizes)):
        given = column if isinstance(column := adapt(given), Column) else given
        if not (may_share and isinstance(column, Column) and set(sizes) == {len(column)}):
            option = resolve_columns(role, given, None, sum(sizes))
            if any(column.index() is not None for column in option.columns):
                whole.index = _joined_index(option, labels, tables)
            return option, whole
        parts = [column] * len(sizes)
    own_parts = zip(parts, sizes, tables, strict=True)
    placed = [resolve_columns(role, x, None, n).aligned(rows) for x, n, rows in own_parts]
    names = [[column.name for column, _ in columns] for columns in placed]
    if any(len(n) != len(names[0]) or (len(n) > 1 and n != names[0]) for n in names):
        raise ValueError(
            f"Every group needs the same columns in {role}=, in the same order; got "
            f"{show(names)}."
        )
    join = _joined_keys if role == "serial" else _joined
    columns = [join(pieces) for pieces in zip(*placed, strict=True)]
    for joined, own in zip(columns, zip(*names, strict=True), strict=True):
        joined.name = own[0] if len(set(own)) == 1 else None
    return KeywordColumns(role, columns), whole


def _joined_index(
    option: KeywordColumns, labels: Labels, tables: list[Table]
) -> list[Any] | None:
    """Return the names of all the groups' rows, if those tell the rows apart."""
    if any(table.index is None for table in tables):
        return None
    by_group = [tuple(table.index) for table in tables]
    names = [name for own in by_group for name in own]
    if len(set(names)) == len(names):
        return names
    index = next(list(c.index()) for c in option.columns if c.index() is not None)
    is_in_step = index == names and len(set(by_group)) == len(by_group)
    if len(index) == len(names) and set(index) == set(names) and not is_in_step:
        role = option.name
        raise ValueError(
            f"The index of {role}= repeats its names, so it cannot show which rows belong "
            f"to which group. If its first {len(by_group[0]):,} rows are those of group "
            f"{labels[0]!r}, and so on in order, pass {role}.to_numpy(). If not, give each "
            f"group its own rows, as in {role}=[first, second]."
        )
    return None


def _joined_keys(pieces: Sequence[tuple[Column, Any]]) -> Column:
    """Join columns of times: dates on one scale, and others each by its own order."""
    is_categorical = any(column.is_categorical() for column, _ in pieces)
    if not is_categorical and (times := _joined_times(pieces)) is not None:
        return Column(times)
    return Column(np.concatenate([sort_keys(*piece) for piece in pieces]))


def _joined(pieces: Sequence[tuple[Column, Any]]) -> Column:
    is_categorical = any(column.is_categorical() for column, _ in pieces)
    if not is_categorical and (times := _joined_times(pieces)) is not None:
        return Column(times)
    items: list[Any] = []
    for column, places in pieces:
        own = column.piece(0, len(column))
        items += own if places is None else [None if i < 0 else own[i] for i in places]
    is_shared = all(column is pieces[0][0] for column, _ in pieces)
    if is_shared and (order := pieces[0][0].categories()):
        return Coded(
            items, np.arange(len(items)), order, is_ranked=pieces[0][0].is_ordered()
        )
    return Coded(items, np.arange(len(items)), []) if is_categorical else Column(items)


def _joined_times(pieces: Sequence[tuple[Column, Any]]) -> Times | None:
    parts = []
    for column, places in pieces:
        if (times := times_of(column)) is None:
            return None
        parts.append(
            times if places is None else np.append(times, not_a_time(times))[places]
        )
    return in_one_unit(parts, np.concatenate)
