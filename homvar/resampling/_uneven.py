"""Resamples of features that have the same number of values, in groups of different sizes.

A seed gives such features the same random numbers, which each divides among its groups in
its own way. The groups of all the features are stacked by size, as if they were one data
set's, so the cost does not depend on how many patterns of sizes there are.
"""

import attrs
import numpy as np

from .._common.arrays import first_to_last, lazy, read_only
from .._common.typing import Array, Integers, Mask
from .._samples import Layout, Samples, Stacked, Store, ValuesNeeded, store_of
from .._samples.layout import Counts
from ._engine import NullSource
from ._indices import permutations, redraw_ties, sorted_keys
from ._pool import Pool
from ._seeds import stream


class _AllGroups:
    """Every group of every feature, and which columns of a resample fall to it."""

    def __init__(self, sizes: Integers) -> None:
        k = sizes.shape[1]
        self.sizes, self.counts = sizes, Counts(sizes.astype(np.float64))
        self.layout = Layout(tuple(sizes.ravel().tolist()))
        # Each feature's pooled order: groups of one size together, as they first appear.
        first = (sizes[:, :, None] == sizes[:, None, :]).argmax(axis=2)
        order = np.argsort(first, axis=1, kind="stable")
        self.ends = np.take_along_axis(sizes, order, axis=1).cumsum(axis=1)
        starts = (np.take_along_axis(self.ends, np.argsort(order), axis=1) - sizes).ravel()
        shapes = zip(self.layout.stack_groups, self.layout.shapes, strict=True)
        #: For each stack, its groups' columns; and their features.
        self.columns = [starts[groups, None] + np.arange(n) for groups, (_, n) in shapes]
        self.features = [groups[:, None] // k for groups in self.layout.stack_groups]


@attrs.frozen(eq=False)
class UnevenPool(NullSource):
    """A `Pool` for such features. `layout` is that of any one of them."""

    layout: Layout
    pool: Pool
    groups: _AllGroups

    @classmethod
    def of(cls, pool: Pool, n: Array) -> "UnevenPool":
        sizes = n.astype(np.intp)
        layout = Layout.of(tuple(sizes[0].tolist()))
        return cls(layout, attrs.evolve(pool, layout=layout), _AllGroups(sizes))

    @property
    def features(self) -> int:
        return self.pool.features

    def draw(self, seed: int, start: int, stop: int) -> "_Draws":
        if self.pool.sampler is not permutations:
            draws = self.pool.draw(seed, start, stop)
            jitter = None if draws.jitter is None else np.ascontiguousarray(draws.jitter.T)
            return _Draws(np.ascontiguousarray(draws.indices.T), jitter, {})
        rng = stream(seed, start)
        keys, low_bits = sorted_keys(rng, self.layout, stop - start)
        state, redrawn = rng.bit_generator.state, {}
        rows, edges = np.nonzero((keys[:, :-1] ^ keys[:, 1:]) & ~low_bits == 0)
        keys &= low_bits
        for feature, ends in enumerate(self.groups.ends):
            if len(again := rows[(edges[:, None] + 1 == ends).any(axis=1)]):
                rng.bit_generator.state = state
                redrawn[self._edges_key(feature)] = redraw_ties(rng, keys, again)
        return _Draws(np.ascontiguousarray(keys.T), None, redrawn)

    def _edges_key(self, feature: int) -> bytes:
        """Return a key for a feature's group edges, on which its redrawn rows depend."""
        return bytes(self.groups.ends[feature].tobytes())

    def batch(self, draws: "_Draws", rows: slice) -> Store:
        pool, groups = self.pool, self.groups
        values = self._gathered(draws, rows)
        if draws.jitter is not None and pool.widths is not None:
            values += pool.widths[:, None, None] * draws.jitter[:, rows]
        values = values.reshape(-1, values.shape[-1])
        stacks = [
            values.take(features * pool.width + columns, axis=0).transpose(2, 0, 1)
            for features, columns in zip(groups.features, groups.columns, strict=True)
        ]
        offsets = np.broadcast_to(pool.offsets, groups.sizes.shape).ravel()
        return UnevenSummaries(
            Stacked(groups.layout, stacks, offsets), self.layout, groups.counts
        )

    def _gathered(self, draws: "_Draws", rows: slice) -> Array:
        """Return the values by feature, column and resample."""
        pooled = self.pool.values.T
        values = pooled.take(draws.indices[:, rows], axis=1)
        for feature in range(self.features) if draws.redrawn else ():
            if found := draws.redrawn.get(self._edges_key(feature)):
                for row, indices in zip(*found, strict=True):
                    if rows.start <= row < rows.stop:
                        values[feature, :, row - rows.start] = pooled[feature, indices]
        return values

    def for_features(self, keep: Mask) -> "UnevenPool":
        return UnevenPool(
            self.layout, self.pool.for_features(keep), _AllGroups(self.groups.sizes[keep])
        )


@attrs.frozen(eq=False)
class _Draws:
    #: By column and resample.
    indices: Integers
    jitter: Array | None
    #: The permutations that a tie at a feature's own edges made it draw again.
    redrawn: dict[bytes, tuple[Integers, Integers]]


class UnevenSummaries(Store):
    """The summaries of one store's many groups, as those of features with a few each."""

    def __init__(self, groups: Store, layout: Layout, counts: Counts) -> None:
        super().__init__(layout, (*groups.shape, len(counts.n)), counts)
        self._groups = groups

    def _regrouped(self, summary: Array) -> Array:
        by_group = summary.T.reshape(self.shape[1], self.layout.k, -1)
        return read_only(
            first_to_last(np.ascontiguousarray(by_group.swapaxes(0, 1)).swapaxes(1, 2))
        )

    @lazy
    def stacks(self) -> list[Array]:
        raise ValuesNeeded("These resamples have summaries only.")

    def trimmed_means(self, proportion: float | Array) -> Array:
        raise ValuesNeeded("These resamples have summaries only.")

    def holds_values(self) -> bool:
        return True

    @lazy
    def median_distances(self) -> Store:
        return UnevenSummaries(
            store_of(Samples(self._groups).distances()), self.layout, self.counts
        )

    @lazy
    def averages(self) -> Array:
        return self._regrouped(self._groups.averages)

    @lazy
    def sums_of_squares(self) -> Array:
        return self._regrouped(self._groups.sums_of_squares)

    @lazy
    def middles(self) -> Array:
        return self._regrouped(self._groups.middles)

    @lazy
    def deviation_sums(self) -> Array:
        return self._regrouped(self._groups.deviation_sums)

    @lazy
    def fourth_powers(self) -> Array:
        return self._regrouped(self._groups.fourth_powers)


def summaries_only(store: Store) -> Store:
    """Return one data set as a `UnevenSummaries`, to try a statistic on."""
    return UnevenSummaries(store, store.layout, Counts(store.layout.n[None].copy()))
