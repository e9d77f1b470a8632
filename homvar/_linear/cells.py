"""Means and medians by cell, for a batch of responses as rows."""

import numpy as np

from .._common.arrays import lazy, stable_order
from .._common.typing import Array, Integers

#: Means are taken by a matrix product while that matrix has no more entries than this.
_SMALL_TABLE = 2**15


class Cells:
    def __init__(self, codes: Integers) -> None:
        self.codes, self.sizes = codes, np.bincount(codes)

    @lazy
    def _order(self) -> Integers:
        return stable_order(self.codes)

    @lazy
    def _starts(self) -> Integers:
        return np.asarray(np.cumsum(self.sizes) - self.sizes)

    @lazy
    def _averaging(self) -> Array:
        return np.asarray((self.codes[:, None] == np.arange(len(self.sizes))) / self.sizes)

    @lazy
    def _by_size(self) -> list[tuple[Integers, Integers]]:
        """For each size: the cells that have it, and a table of their rows."""
        tables: list[tuple[Integers, Integers]] = []
        for size in np.unique(self.sizes):
            (cells,) = np.nonzero(self.sizes == size)
            tables.append((cells, self._order[self._starts[cells, None] + np.arange(size)]))
        return tables

    def split(self, values: Array) -> list[Array]:
        """Return each cell's values, from one response."""
        return np.split(values[self._order], self._starts[1:])

    def means(self, values: Array) -> Array:
        if len(values) == 1:
            return np.asarray(np.bincount(self.codes, values[0]) / self.sizes)[None]
        if len(self.codes) * len(self.sizes) <= _SMALL_TABLE:
            return values @ self._averaging
        sums = np.add.reduceat(values.take(self._order, axis=1), self._starts, axis=1)
        return np.asarray(sums / self.sizes)

    def less_medians(self, values: Array) -> Array:
        medians = np.empty((len(values), len(self.sizes)))
        for cells, rows in self._by_size:
            ordered, size = values.take(rows, axis=1), rows.shape[1]
            ordered.sort()
            medians[:, cells] = (
                ordered[..., (size - 1) // 2] + ordered[..., size // 2]
            ) / 2
        return np.asarray(values - medians.take(self.codes, axis=1))
