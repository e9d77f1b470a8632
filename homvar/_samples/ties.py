"""Data in which most of a group has one value, as when revenues are mostly zero."""

import numpy as np

from .._common.typing import Array, Mask
from . import Store


def has_mass_at_median(store: Store) -> Mask:
    """Tell for each feature whether half of some group's values equal its median.

    The distances from that median are then the values themselves. So a test on them, such
    as the Brown-Forsythe test, compares the groups' means and not their variances.
    """
    layout = store.layout
    if store.counts is layout and not any(map(_may_be_half_tied, store.in_any_order())):
        return np.zeros(store.shape, dtype=bool)
    stacks = zip(store.sorted, layout.by_stack(store.middles), strict=True)
    ties = layout.collect(np.sum(x == median, axis=-1, dtype=float) for x, median in stacks)
    return np.asarray((2 * ties >= store.counts.n).any(axis=-1))


def _may_be_half_tied(x: Array) -> bool:
    """Rule that out without sorting, for values that have no ties at all.

    If half of the values are equal, two of them are neighbours, or else they take nearly
    every second place, and so two of the first six that are two apart are equal.
    """
    return bool(
        (x[..., 1:] == x[..., :-1]).any() or (x[..., 2:6] == x[..., :-2][..., :4]).any()
    )
