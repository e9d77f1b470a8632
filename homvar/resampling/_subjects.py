"""Null batches for paired data: each subject's values, dealt to the conditions anew."""

import itertools
import math

import attrs
import numpy as np

from .._common.typing import Array, Center, Integers, Mask, Sizes
from .._samples import Layout, Stacked, Store
from ._engine import NullSource
from ._pool import centered
from ._seeds import stream


def count_shuffles(sizes: Sizes) -> float:
    k, n = len(sizes), sizes[0]
    return math.inf if n * math.lgamma(k + 1) > 30 else math.factorial(k) ** n


@attrs.frozen(eq=False)
class WithinSubjects(NullSource):
    layout: Layout
    #: With shape (features, conditions, subjects).
    values: Array
    offsets: Array
    #: Whether to list the shuffles in order, and not draw them.
    complete: bool

    @classmethod
    def of(cls, store: Store, center: Center | None, complete: bool) -> "WithinSubjects":
        (values,), offsets = centered(store, center)
        return cls(store.layout, np.ascontiguousarray(values), offsets, complete)

    @property
    def features(self) -> int:
        return len(self.values)

    def draw(self, seed: int, start: int, stop: int) -> Integers:
        """Return where each value comes from, by resample, condition and subject."""
        _, k, n = self.values.shape
        if self.complete:
            orders = np.array(list(itertools.permutations(range(k))))
            digits = np.arange(start, stop)[:, None] // len(orders) ** np.arange(n)
            conditions = orders[digits % len(orders)].swapaxes(1, 2)
        else:
            in_order = np.broadcast_to(np.arange(k)[:, None], (stop - start, k, n))
            conditions = stream(seed, start).permuted(in_order, axis=1)
        places: Integers = conditions * n + np.arange(n)
        return places

    def batch(self, draws: Integers, rows: slice) -> Store:
        values = self.values.reshape(self.features, -1).take(draws[rows], axis=1)
        return Stacked(self.layout, [values.swapaxes(0, 1)], self.offsets)

    def for_features(self, keep: Mask) -> "WithinSubjects":
        return attrs.evolve(self, values=self.values[keep], offsets=self.offsets[keep])
