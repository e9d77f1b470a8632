"""Resample, in one batch, features whose missing values leave them unlike group sizes.

Take two genes with ten values each, one in groups of 4 and 6 and the other of 5 and 5. A
seed gives both the same ten random indices per resample, and they differ only in where
those are cut into groups. So the indices are drawn once. Then the four groups are stacked
by size and summarized as if they were one data set's, and the summaries are reshaped to
two features of two groups. Each feature gets the very resamples that it would get alone.
"""

from typing import NamedTuple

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
    """The groups of all the features as one list, from `sizes` by feature and group."""

    def __init__(self, sizes: Integers) -> None:
        k = sizes.shape[1]
        self.sizes, self.counts = sizes, Counts(sizes.astype(np.float64))
        self.layout = Layout(tuple(sizes.ravel().tolist()))
        # A resample lists groups of one size side by side, in order of first appearance.
        first = (sizes[:, :, None] == sizes[:, None, :]).argmax(axis=2)
        order = np.argsort(first, axis=1, kind="stable")
        #: The positions at which each feature cuts a resample into its groups.
        self.cuts = np.take_along_axis(sizes, order, axis=1).cumsum(axis=1)
        starts = (np.take_along_axis(self.cuts, np.argsort(order), axis=1) - sizes).ravel()
        shapes = zip(self.layout.stack_groups, self.layout.shapes, strict=True)
        #: For each group size: those groups' positions in a resample, and their features.
        self.positions = [starts[own, None] + np.arange(n) for own, (_, n) in shapes]
        self.features = [own[:, None] // k for own in self.layout.stack_groups]


class _Draws(NamedTuple):
    """The random numbers of a run of resamples, by position and resample."""

    indices: Integers
    #: The noise of a smoothed bootstrap.
    jitter: Array | None
    #: For each pattern of cuts: the permutations that it drew again, and their new indices.
    redrawn: dict[bytes, tuple[Integers, Integers]]


@attrs.frozen(eq=False)
class UnevenPool(NullSource):
    """Resamples from `pool`, the features' pooled values. `layout` is the first one's."""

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

    def draw(self, seed: int, start: int, stop: int) -> _Draws:
        if self.pool.sampler is not permutations:
            draws = self.pool.draw(seed, start, stop)
            jitter = None if draws.jitter is None else np.ascontiguousarray(draws.jitter.T)
            return _Draws(np.ascontiguousarray(draws.indices.T), jitter, {})
        # A permutation sorts random keys, which hold the indices in their low bits. If two
        # keys tie across a cut, it is drawn again, but only for the features cut there.
        rng = stream(seed, start)
        keys, low_bits = sorted_keys(rng, self.layout, stop - start)
        state, redrawn = rng.bit_generator.state, {}
        rows, ties = np.nonzero((keys[:, :-1] ^ keys[:, 1:]) & ~low_bits == 0)
        keys &= low_bits
        for cuts in self.groups.cuts:
            if len(again := rows[(ties[:, None] + 1 == cuts).any(axis=1)]):
                rng.bit_generator.state = state
                redrawn[cuts.tobytes()] = redraw_ties(rng, keys, again)
        return _Draws(np.ascontiguousarray(keys.T), None, redrawn)

    def batch(self, draws: _Draws, rows: slice) -> Store:
        """Return the group summaries of some of the resamples drawn."""
        pool, groups, values = self.pool, self.groups, self._resampled(draws, rows)
        if draws.jitter is not None and pool.widths is not None:
            values += pool.widths[:, None, None] * draws.jitter[:, rows]
        values, width = values.reshape(-1, values.shape[-1]), pool.width
        places = zip(groups.features, groups.positions, strict=True)
        stacks = [values.take(f * width + at, 0).transpose(2, 0, 1) for f, at in places]
        offsets = np.broadcast_to(pool.offsets, groups.sizes.shape).ravel()
        stacked = Stacked(groups.layout, stacks, offsets)
        return UnevenSummaries(stacked, self.layout, groups.counts)

    def _resampled(self, draws: _Draws, rows: slice) -> Array:
        """Return the values by feature, position and resample."""
        pooled = self.pool.values.T
        values = pooled.take(draws.indices[:, rows], axis=1)
        for feature in range(self.features) if draws.redrawn else ():
            if found := draws.redrawn.get(self.groups.cuts[feature].tobytes()):
                for row, indices in zip(*found, strict=True):
                    if rows.start <= row < rows.stop:
                        values[feature, :, row - rows.start] = pooled[feature, indices]
        return values

    def for_features(self, keep: Mask) -> "UnevenPool":
        groups = _AllGroups(self.groups.sizes[keep])
        return UnevenPool(self.layout, self.pool.for_features(keep), groups)


class UnevenSummaries(Store):
    """Reshape the groups' summaries to (resample, feature, group).

    The values have no such shape, so a statistic that asks for them gets `ValuesNeeded`.
    """

    def __init__(self, groups: Store, layout: Layout, counts: Counts) -> None:
        super().__init__(layout, (*groups.shape, len(counts.n)), counts)
        self._groups = groups

    def _reshaped(self, summary: Array) -> Array:
        by_group = summary.T.reshape(self.shape[1], self.layout.k, -1)
        # This layout is the fastest to sum.
        group_first = np.ascontiguousarray(by_group.swapaxes(0, 1))
        return read_only(first_to_last(group_first.swapaxes(1, 2)))

    @lazy
    def stacks(self) -> list[Array]:
        raise ValuesNeeded("These resamples have summaries only.")

    def trimmed_means(self, proportion: float | Array) -> Array:
        raise ValuesNeeded("These resamples have summaries only.")

    def holds_values(self) -> bool:
        return True

    @lazy
    def median_distances(self) -> Store:
        distances = store_of(Samples(self._groups).distances())
        return UnevenSummaries(distances, self.layout, self.counts)

    @lazy
    def averages(self) -> Array:
        return self._reshaped(self._groups.averages)

    @lazy
    def sums_of_squares(self) -> Array:
        return self._reshaped(self._groups.sums_of_squares)

    @lazy
    def middles(self) -> Array:
        return self._reshaped(self._groups.middles)

    @lazy
    def deviation_sums(self) -> Array:
        return self._reshaped(self._groups.deviation_sums)

    @lazy
    def fourth_powers(self) -> Array:
        return self._reshaped(self._groups.fourth_powers)


def summaries_only(store: Store) -> Store:
    """Hide one data set's values, to try whether a statistic can do without them."""
    return UnevenSummaries(store, store.layout, Counts(store.layout.n[None].copy()))
