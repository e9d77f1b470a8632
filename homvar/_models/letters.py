"""The compact letter display: levels that share a letter are not shown to differ."""

import math
import string
from collections.abc import Hashable

import numpy as np

from .._common.typing import Array, Integers, Labels, Mask


def letters_of(
    labels: Labels, places: Integers, pvalues: Array, first_is_larger: Mask, level: float
) -> dict[Hashable, str] | None:
    """Return each group's letters, if all pairs were compared. The largest gets "a"."""
    k, (first, second) = len(labels), places.T
    if len(places) < math.comb(k, 2):
        return None
    differ, untested = np.zeros((2, k, k), dtype=bool)
    differ[first, second] = differ[second, first] = pvalues <= round(1 - level, 15)
    untested[first, second] = untested[second, first] = np.isnan(pvalues)
    kept = np.arange(k)
    while (counts := untested[np.ix_(kept, kept)].sum(axis=1)).any():
        kept = kept[counts < counts.max()]
    wins = np.bincount(np.where(first_is_larger, first, second), minlength=k)
    order = np.argsort(-wins[kept], kind="stable")
    letters = compact_letters(differ[np.ix_(kept, kept)], order) if len(kept) else []
    named = dict(zip(kept.tolist(), letters, strict=True))
    return {name: named.get(i, "") for i, name in enumerate(labels)}


def compact_letters(differ: Mask, order: Integers) -> list[str]:
    """Give groups letters, so that two share one exactly when they do not `differ`.

    Each letter is a largest set of groups that are all alike, grown greedily in `order`.
    """
    alike = ~differ[np.ix_(order, order)]
    uncovered, sets = alike.copy(), []
    for first in range(len(order)):
        while uncovered[first].any():
            others = np.flatnonzero(uncovered[first])
            in_set = np.zeros(len(order), dtype=bool)
            in_set[[first, others[-1]]] = True
            candidates = alike[first] & alike[others[-1]] & ~in_set
            while candidates.any():
                in_set[chosen := candidates.argmax()] = True
                candidates &= alike[chosen] & ~in_set
            uncovered[np.ix_(in_set, in_set)] = False
            sets.append(in_set)
    table = np.array(sorted(sets, key=lambda in_set: np.flatnonzero(in_set).tolist()))
    shared = table.T.astype(np.int32) @ table.astype(np.int32)
    needed = []
    for in_set in table:  # Drop a letter that others have made needless.
        block = np.ix_(in_set, in_set)
        if shared[block].min() > 1:
            shared[block] -= 1
        else:
            needed.append(in_set)
    few = len(needed) <= len(string.ascii_letters)
    names = string.ascii_letters if few else [f"a{i + 1}" for i in range(len(needed))]
    columns = np.array(needed).T[np.argsort(order)]
    return [("" if few else " ").join(names[i] for i in np.flatnonzero(c)) for c in columns]
