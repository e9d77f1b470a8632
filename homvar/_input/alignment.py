"""Matching the rows of two containers: by position, or by the names that both give them."""

from typing import Any

import numpy as np

from .._common.errors import warn
from .._common.libraries import is_instance
from .._common.typing import Integers


def match_rows(values: Any, other: Any, what: str, variable: str) -> Integers | None:
    """Return where each value's row is in the other container, or None for by position.

    `values` and `other` are the names of their rows. `what` is the other's role, and
    `variable` what the advice calls it.
    """
    if values is None or other is None or values is other:
        return None
    if is_instance(values, "pandas", "Index") and values.equals(other):
        return None
    ours, theirs = list(values), list(other)
    places = {name: i for i, name in enumerate(theirs)}
    found = np.fromiter((places.get(name, -1) for name in ours), np.intp, len(ours))
    if ours == theirs or (found < 0).all():
        return None
    unique, covered = len(places) == len(theirs), bool((found >= 0).all())
    repeats = len(set(ours)) < len(ours)
    if len(ours) != len(theirs):
        # Repeated names can look up a subject's label, but a plain count names nothing.
        return found if unique and covered and not (repeats and _counts(theirs)) else None
    if unique and covered and not (repeats or _counts(ours) or _counts(theirs)):
        return found

    advice = f"To match the rows by position, pass {variable}.to_numpy()."
    if unique and not repeats:
        advice += f" To match them by index, pass {variable}.reindex(values.index)."
    if covered:
        raise ValueError(
            f"The values and {what} have indexes that pair the rows otherwise than their "
            f"positions do. {advice}"
        )
    warn(
        f"The indexes of the values and of {what} agree only in part, and the rows are "
        f"being matched by position. {advice}"
    )
    return None


def _counts(names: list[Any]) -> bool:
    """Tell whether an index is 0, 1, 2, ..., which may stand for positions alone."""
    return names == list(range(len(names)))
