"""The compact letter display: levels that share a letter are not shown to differ."""

import string

import numpy as np

from .._common.typing import Array, Integers, Mask


def letters_of(
    k: int, places: Integers, pvalues: Array, alpha: float, first_is_larger: Mask
) -> list[str]:
    """Return the letters of k groups, from the tests of all their pairs.

    The largest gets "a". Groups whose pairs have no test are left out, and get no letter.
    """
    first, second = places.T
    differ, untested = np.zeros((2, k, k), dtype=bool)
    differ[first, second] = differ[second, first] = pvalues <= alpha
    untested[first, second] = untested[second, first] = np.isnan(pvalues)
    kept = np.arange(k)
    while (n_untested := untested[np.ix_(kept, kept)].sum(axis=1)).any():
        kept = kept[n_untested < n_untested.max()]
    n_smaller = np.bincount(np.where(first_is_larger, first, second), minlength=k)
    largest_first = np.argsort(-n_smaller[kept], kind="stable")
    letters = np.full(k, "", object)
    if len(kept):
        letters[kept] = compact_letters(differ[np.ix_(kept, kept)], largest_first)
    return list(letters)


def compact_letters(differ: Mask, order: Integers) -> list[str]:
    """Give groups letters, so that two share one exactly when they do not `differ`.

    Each letter is a largest set of groups that are all alike, grown greedily in `order`.
    """
    alike = ~differ[np.ix_(order, order)]
    # A pair that is alike is uncovered until some set holds both of its groups.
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
    # How many letters each two groups share.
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
