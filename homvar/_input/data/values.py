"""Where the values of many features are kept, until a batch of them is tested."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ..._common.arrays import as_index, stable_order
from ..._common.typing import Array, Integers
from ..containers import is_sparse


@attrs.frozen(eq=False)
class GroupArrays:
    """An array or a sparse matrix for each group, of shape (features, n)."""

    groups: list[Any]
    #: Where each group's observations are among the rows of the input.
    rows: list[Integers] | None = None

    @classmethod
    def end_to_end(cls, groups: list[Any]) -> "GroupArrays":
        """Return groups whose rows follow one another."""
        ends = np.cumsum([x.shape[1] for x in groups])
        return cls(groups, np.split(np.arange(ends[-1]), ends[:-1]))

    def select(self, features: Integers, group_index: Sequence[int]) -> list[Any]:
        """Return some groups of some features, with NaN for a missing value."""
        where = as_index(features)
        return [self.groups[i][where] for i in group_index]

    def rows_of(self, feature: int, group_index: Sequence[int]) -> Integers:
        """Return where a feature's values are among the rows of the input."""
        assert self.rows is not None
        blocks = map(dense, self.select(np.array([feature]), group_index))
        pairs = zip(group_index, blocks, strict=True)
        return np.concatenate([self.rows[i][~np.isnan(x[0])] for i, x in pairs])

    def only(self, group_index: Sequence[int]) -> "GroupArrays":
        rows = self.rows and [self.rows[i] for i in group_index]
        return GroupArrays([self.groups[i] for i in group_index], rows)


@attrs.frozen(eq=False)
class LongValues:
    """One long column, sorted by feature and group, with no padding."""

    values: Array
    rows: Integers
    #: With shape (features, groups).
    starts: Integers
    counts: Integers

    @classmethod
    def of(
        cls, values: Array, rows: Integers, cells: Integers, shape: tuple[int, int]
    ) -> "LongValues":
        """Keep the `rows` of `values`, each in the cell of that flat index."""
        rows = rows[stable_order(cells)]
        counts = np.bincount(cells, minlength=shape[0] * shape[1])
        starts = np.cumsum(counts) - counts
        return cls(values[rows], rows, starts.reshape(shape), counts.reshape(shape))

    def select(self, features: Integers, group_index: Sequence[int]) -> list[Any]:
        blocks = []
        for i in group_index:
            starts, counts = self.starts[features, i, None], self.counts[features, i, None]
            places = np.arange(counts.max())
            block = self.values.take(starts + places, mode="clip")
            block[places >= counts] = np.nan
            blocks.append(block)
        return blocks

    def rows_of(self, feature: int, group_index: Sequence[int]) -> Integers:
        starts, ends = self.starts[feature], self.starts[feature] + self.counts[feature]
        return np.concatenate([self.rows[starts[i] : ends[i]] for i in group_index])

    def only(self, group_index: Sequence[int]) -> "LongValues":
        kept = list(group_index)
        return attrs.evolve(self, starts=self.starts[:, kept], counts=self.counts[:, kept])


def dense(block: Any) -> Array:
    array: Array = block.toarray() if is_sparse(block) else block
    return array


def without_missing(block: Any, n: int) -> Array:
    """Return the `n` values that each feature of a block has."""
    x = dense(block)
    return x if x.shape[1] == n else x[~np.isnan(x)].reshape(len(x), n)
