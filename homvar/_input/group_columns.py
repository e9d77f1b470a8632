"""A column that goes with separate groups: given group by group, or for all in turn."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._common.options import is_collection, show
from .._common.typing import Labels
from .adapters import Column, adapt
from .adapters.base import Coded
from .columns import Option, resolve
from .table import Table


def option_of_groups(
    role: str, given: Any, labels: Labels, tables: list[Table], *, may_share: bool
) -> tuple[Option, Table]:
    """Return the columns for all the groups' rows in turn, and a table that names those."""
    sizes = [table.values.shape[-1] for table in tables]
    whole, parts = Table(np.empty(sum(sizes))), given
    if isinstance(given, Mapping) and set(given) == set(labels):
        parts = [given[label] for label in labels]
    is_listed = isinstance(parts, list | tuple | np.ndarray) and len(parts) == len(sizes)
    if not (is_listed and all(map(is_collection, parts)) and len(parts[0]) != sum(sizes)):
        given = column if isinstance(column := adapt(given), Column) else given
        if not (may_share and isinstance(column, Column) and set(sizes) == {len(column)}):
            if all(table.index is not None for table in tables):
                names = [name for table in tables for name in table.index]
                whole.index = names if len(set(names)) == len(names) else None
            return resolve(role, given, None, sum(sizes)), whole
        parts = [column] * len(sizes)
    placed = [
        resolve(role, part, None, n).placed(table)
        for part, n, table in zip(parts, sizes, tables, strict=True)
    ]
    names = [[column.name for column, _ in columns] for columns in placed]
    if len(set(map(len, names))) > 1 or (
        len(names[0]) > 1 and any(n != names[0] for n in names)
    ):
        raise ValueError(
            f"Every group needs the same columns in {role}=, in the same order; got "
            f"{show(names)}."
        )
    return Option(role, [_joined(pieces) for pieces in zip(*placed, strict=True)]), whole


def _joined(pieces: Sequence[tuple[Column, Any]]) -> Column:
    items: list[Any] = []
    for column, places in pieces:
        own = column.piece(0, len(column))
        items += own if places is None else [own[i] for i in places]
    if all(column is pieces[0][0] for column, _ in pieces) and (
        order := pieces[0][0].categories()
    ):
        return Coded(items, np.arange(len(items)), order)
    if any(column.is_categorical() for column, _ in pieces):
        return Coded(items, np.arange(len(items)), [])
    return Column(items)
