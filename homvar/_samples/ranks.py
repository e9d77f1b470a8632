"""Ranks among all the groups, with rounding error counted as a tie."""

import numpy as np

from .._common.arrays import EPSILON
from .._common.typing import Array, Integers, Mask
from .store import Stacked, Store


def ranks(store: Store) -> Store:
    """Return each value's rank among all the groups' values; ties share their mean rank."""
    layout = store.layout
    pooled = np.ascontiguousarray(layout.join(store.values()))
    order = np.argsort(pooled)
    ordered = np.take_along_axis(pooled, order, axis=-1)
    scale = store.tie_scale().max(axis=-1, keepdims=True)
    first, last = _tied_runs(ordered, 4 * EPSILON * (scale + np.abs(ordered)))
    np.put_along_axis(pooled, order, (first + last) / 2 + 1, axis=-1)
    return Stacked(layout, layout.split(pooled))


def _tied_runs(ordered: Array, tolerance: Array) -> tuple[Integers, Integers]:
    """Return the first and last position of the run of ties that each value is in."""
    steps = np.diff(ordered)
    tied = steps <= tolerance[..., 1:]
    first, last = _runs(tied)
    if (steps * tied).sum(axis=-1).max() > tolerance.min():
        # Dense data can link distinct values in a chain. There only equal ones tie.
        top, bottom = (np.take_along_axis(ordered, end, -1) for end in (last, first))
        width = top - bottom
        chained = (width > 2 * tolerance)[..., 1:]
        if chained.any():
            first, last = _runs(np.where(chained, steps == 0, tied))
    return first, last


def _runs(tied: Mask) -> tuple[Integers, Integers]:
    """Return each run's first and last position, given which neighbours are tied."""
    count = tied.shape[-1] + 1
    first = np.zeros((*tied.shape[:-1], count), dtype=np.intp)
    last = np.full_like(first, count - 1)
    first[..., 1:] = np.where(tied, 0, np.arange(1, count))
    last[..., :-1] = np.where(tied, count - 1, np.arange(count - 1))
    np.maximum.accumulate(first, axis=-1, out=first)
    np.minimum.accumulate(last[..., ::-1], axis=-1, out=last[..., ::-1])
    return first, last
