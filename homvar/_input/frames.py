"""Data frames and groupbys, read without importing pandas or polars."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np

from .._common.options import show, suggest
from .labels import is_unlabelled, plain
from .numbers import is_collection


def is_frame(value: Any) -> bool:
    return hasattr(type(value), "columns") and hasattr(type(value), "__getitem__")


def is_groupby(value: Any) -> bool:
    return hasattr(type(value), "ngroup")


def refuse_unreadable(value: Any) -> None:
    kind = type(value).__name__
    if kind in ("LazyFrame", "LazyGroupBy"):
        raise TypeError(f"A {kind} holds no data yet. Pass frame.collect().")
    if kind == "GroupBy" and not is_groupby(value):
        raise TypeError(
            "A polars GroupBy has no fixed order of groups. Pass the frame itself, with "
            "values='column' and by='labels'."
        )


def column_names(table: Any) -> list[Hashable]:
    return list(table if isinstance(table, Mapping) else table.columns)


def _is_among(name: Any, names: Collection[Hashable]) -> bool:
    try:
        return name in names
    except TypeError:  # It cannot be hashed, so it is data.
        return False


def find_names(table: Any, wanted: Any) -> list[Hashable] | None:
    """Return `wanted` as a list of the table's columns, or None if it is something else."""
    names = set(column_names(table))
    if _is_among(wanted, names):
        return [wanted]
    listed = isinstance(wanted, list | tuple) and len(wanted) > 0
    return list(wanted) if listed and all(_is_among(n, names) for n in wanted) else None


def require_names(table: Any, wanted: Any, option: str) -> list[Hashable]:
    """Like `find_names`, for any collection of names; and raise if they are not names."""
    listed = list(wanted) if is_collection(wanted) else [wanted]
    if found := find_names(table, wanted) or find_names(table, listed):
        return found
    names = column_names(table)
    known = set(names)
    unknown = next((name for name in listed if not _is_among(name, known)), listed)
    if not isinstance(unknown, str) and len(listed) > 1:
        unknown = listed
    hint = suggest(unknown, [name for name in names if isinstance(name, str)])
    raise ValueError(
        f"{option} must name columns of the frame, which has {show(names)}; got "
        f"{show(unknown)}.{hint}"
    )


def column(table: Any, name: Hashable) -> Any:
    values = table[name]
    if is_frame(values):
        raise ValueError(f"The frame has several columns named {name!r}. Rename them.")
    return values


def check_alignment(values: Any, labels: Any) -> None:
    """Refuse pandas objects whose rows are the same but come in different orders."""
    first, second = (getattr(x, "index", None) for x in (values, labels))
    both = hasattr(first, "equals") and hasattr(second, "equals")
    if both and not first.equals(second) and first.isin(second).all():  # type: ignore[union-attr]
        raise ValueError(
            "The values and by= have the same index in a different order, and rows are "
            "matched by position. Pass by=labels.reindex(values.index)."
        )


def ungroup(groupby: Any) -> tuple[dict[Hashable, Any], list[Hashable], int]:
    """Return a groupby's parts in order, its key columns, and its unlabelled rows."""
    parts = [(key, part) for key, part in groupby if len(part)]
    index = groupby.size()
    index = (
        index.set_index(list(index.columns[:-1])).index if is_frame(index) else index.index
    )
    parts = [
        (key[0] if index.nlevels == 1 and isinstance(key, tuple) else key, p)
        for key, p in parts
    ]
    codes = np.asarray(groupby.ngroup(), dtype=np.float64)
    levels = getattr(index, "levels", [index])
    if any(hasattr(level.dtype, "categories") for level in levels):
        ranks = {key: i for i, key in enumerate(index.sort_values())}
        order = [ranks.get(key, -1) for key, _ in parts]
    else:
        order = np.unique(codes[codes >= 0], return_index=True)[1].tolist()
    ordered = (parts[i] for i in np.argsort(order))
    kept = {plain(key): part for key, part in ordered if not is_unlabelled(key)}
    return kept, list(index.names), len(codes) - sum(map(len, kept.values()))
