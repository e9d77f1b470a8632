"""The compact letter display."""

import string

import numpy as np

from .._common.typing import Integers, Mask


def compact_letters(differ: Mask, order: Integers) -> list[str]:
    """Give groups letters, so that two share one exactly when they do not `differ`.

    Each letter is a largest set of groups that are all alike, grown greedily in `order`.
    """
    alike = ~differ[np.ix_(order, order)]
    uncovered, sets = alike.copy(), []
    for first in range(len(order)):
        while uncovered[first].any():
            others = np.flatnonzero(uncovered[first])
            members = np.zeros(len(order), dtype=bool)
            members[[first, others[-1]]] = True
            candidates = alike[first] & alike[others[-1]] & ~members
            while candidates.any():
                members[chosen := candidates.argmax()] = True
                candidates &= alike[chosen] & ~members
            uncovered[np.ix_(members, members)] = False
            sets.append(members)
    table = np.array(sorted(sets, key=lambda members: np.flatnonzero(members).tolist()))
    shared = table.T.astype(np.int32) @ table.astype(np.int32)
    needed = []
    for members in table:  # Drop a letter that others have made needless.
        block = np.ix_(members, members)
        if shared[block].min() > 1:
            shared[block] -= 1
        else:
            needed.append(members)
    few = len(needed) <= len(string.ascii_letters)
    names = string.ascii_letters if few else [f"a{i + 1}" for i in range(len(needed))]
    columns = np.array(needed).T[np.argsort(order)]
    return [("" if few else " ").join(names[i] for i in np.flatnonzero(c)) for c in columns]
