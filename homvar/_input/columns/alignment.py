"""Matching the rows of two containers: by position, or by the names that both give them."""

import itertools
from typing import Any

import numpy as np

from ..._common.libraries import is_instance
from ..._common.typing import Integers
from .times import as_time, exact_name


def match_rows(values: Any, other: Any, what: str, variable: str) -> Integers | None:
    """Return where each value's row is in the other container, or None for by position.

    `values` and `other` are the names of their rows. `what` is the other's role, and
    `variable` what the advice calls it. A value whose name the other lacks gets -1.
    """
    if values is None or other is None or values is other:
        return None
    if _are_equal(values, other):
        return None
    ours, theirs = comparable(values, other)
    places = {name: i for i, name in enumerate(theirs)}
    positions = np.fromiter((places.get(name, -1) for name in ours), np.intp, len(ours))
    if ours == theirs or (positions < 0).all():
        return None
    are_unique, repeats = len(places) == len(theirs), len(set(ours)) < len(ours)
    n_found = np.count_nonzero(positions >= 0)
    are_names = are_unique and 2 * n_found > len(ours)
    if len(ours) != len(theirs):
        # Repeated names may look up a subject's label, unless the index is just 0, 1, 2...
        is_whole = n_found == len(ours) and not repeats
        return (
            positions if are_names and (is_whole or not _is_default_index(theirs)) else None
        )
    if are_names and not (repeats or _is_default_index(ours) or _is_default_index(theirs)):
        return positions

    advice = f"To match the rows by position, pass {variable}.to_numpy()."
    if are_unique and not repeats:
        advice += f" To match them by index, pass {variable}.reindex(values.index)."
    raise ValueError(
        f"The values and {what} have indexes that pair the rows otherwise than their "
        f"positions do. {advice}"
    )


def _are_equal(first: Any, second: Any) -> bool:
    """Tell quickly whether two pandas indexes are the same, levels and all."""
    are_indexes = all(is_instance(x, "pandas", "Index") for x in (first, second))
    if not are_indexes or first.dtype.kind != second.dtype.kind:
        return False
    same_levels = first.nlevels == 1 or first.names == second.names
    return bool(same_levels and first.equals(second))


def comparable(first: Any, second: Any) -> tuple[list[Any], list[Any]]:
    """Return two sets of names in one spelling, as pandas would align them."""
    levels = [list(getattr(names, "names", ())) for names in (first, second)]
    ours, theirs = list(first), list(second)
    are_among = levels[1] and None not in levels[1] and set(levels[1]) <= set(levels[0])
    if are_among and len(levels[0]) > 1 and levels[0] != levels[1]:
        places = [levels[0].index(level) for level in levels[1]]
        ours = [tuple(name[i] for i in places) for name in ours]
    if not (ours and theirs) or _spelling(ours[0]) == _spelling(theirs[0]):
        return ours, theirs
    return list(map(_canonical, ours)), list(map(_canonical, theirs))


def _spelling(name: Any) -> Any:
    return tuple(map(type, name)) if isinstance(name, tuple) else type(name)


def _canonical(name: Any) -> Any:
    if isinstance(name, tuple):
        return _canonical(name[0]) if len(name) == 1 else tuple(map(_canonical, name))
    time = as_time(name, from_text=True)
    return name if time is None else ("time", *exact_name(time))


def union_of_names(indexes: list[Any]) -> tuple[Any, list[Integers]] | None:
    """For paired groups that lack some names: all names, and each one's row or -1."""
    if any(x is None for x in indexes) or all(_are_equal(x, indexes[0]) for x in indexes):
        return None
    spelled = [comparable(names, indexes[0])[0] for names in indexes]
    places = [{name: i for i, name in enumerate(names)} for names in spelled]
    union = dict(zip(itertools.chain(*spelled), itertools.chain(*indexes), strict=True))
    repeats = any(len(p) < len(names) for p, names in zip(places, spelled, strict=True))
    if repeats or all(len(names) == len(union) for names in spelled):
        return None
    numbered = list(map(_is_default_index, spelled))
    are_positions = all(numbered) or (any(numbered) and len(set(map(len, spelled))) == 1)
    if are_positions or not all(p.keys() & places[0].keys() for p in places):
        return None
    rows = [np.array([p.get(name, -1) for name in union]) for p in places]
    return list(union.values()), rows


def _is_default_index(names: list[Any]) -> bool:
    """Tell whether an index is 0, 1, 2, ..., which may stand for positions alone."""
    return names == list(range(len(names)))
