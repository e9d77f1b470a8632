"""Null batches that are drawn from the data: the bootstrap's and the permutation's."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from .._common.arrays import SHORT_ROW, dot, first_to_last, lazy, sort, total
from .._common.typing import Array, Center, Integers, Mask
from .._samples.derived import Derived
from .._samples.layout import Layout
from .._samples.samples import Samples
from ._engine import BLOCK
from ._indices import Sampler, within_groups
from ._seeds import stream

#: Smoothing adds a twelfth to the variance, and this takes it off again.
_SHRINK = math.sqrt(12 / 13)


class Draws:
    """The random part of a block of resamples, which every feature shares."""

    def __init__(self, layout: Layout, indices: Integers, jitter: Array | None) -> None:
        self.layout, self.indices, self.jitter = layout, indices, jitter

    @lazy
    def sorted_indices(self) -> Integers:
        """Indices in order within each group, so that a sorted pool gives sorted values."""
        layout = self.layout
        if layout.has_short_rows and len(self.indices) > SHORT_ROW:
            indices = self.indices.astype(np.min_scalar_type(layout.total), order="F")
            for x in layout.split(indices):
                x[...] = sort(x)
        else:
            indices = self.indices.astype(
                np.int32 if layout.total < 2**31 else int, order="C"
            )
            for x in layout.split(indices):
                x.sort()
        return indices

    def _matrix(self, indices: Integers, weights: NDArray[Any]) -> Array:
        """Return, by group, resample and place in the pool, the weight that fell there."""
        layout, (rows, count) = self.layout, indices.shape
        groups = np.repeat(layout.order, layout.pooled_sizes)
        cells = (groups * rows + np.arange(rows)[:, None]) * count + indices.astype(np.intp)
        weights = np.broadcast_to(weights, cells.shape)
        sums = np.bincount(cells.ravel(), weights.ravel(), layout.k * rows * count)
        return np.asarray(sums, dtype=np.float64).reshape(layout.k, rows, count)

    @lazy
    def counts(self) -> Array:
        return self._matrix(self.indices, np.ones(1))

    @lazy
    def halves(self) -> Array:
        """+1 for a value above its group's middle, and -1 for one below."""
        signs = [np.sign(np.arange(n) - (n - 1) / 2) for n in self.layout.pooled_sizes]
        return self._matrix(self.sorted_indices, np.concatenate(signs))

    @lazy
    def middles(self) -> tuple[Integers, Integers]:
        """The places in the pool of the two middle values, by group and resample."""
        sizes, back = self.layout.pooled_sizes, np.argsort(self.layout.order)
        starts, places = np.cumsum(sizes) - sizes, self.sorted_indices.T
        return places[(starts + (sizes - 1) // 2)[back]], places[
            (starts + sizes // 2)[back]
        ]

    @lazy
    def jitter_terms(self) -> tuple[Array, Array, Array]:
        """The jitter by place in the pool, and its sums and sums of squares by group."""
        assert self.jitter is not None
        stacks = self.layout.split(self.jitter)
        sums = self.layout.collect(total(u) for u in stacks)
        squares = self.layout.collect(dot(u, u) for u in stacks)
        return self._matrix(self.indices, self.jitter), sums[:, None], squares[:, None]


@attrs.frozen(eq=False)
class Pool:
    """The values to resample, with shape ``(N, features)``, and the way to draw them."""

    layout: Layout
    sampler: Sampler
    values: Array
    offsets: Array
    #: The width of the smoothing noise for each feature, if there is any.
    widths: Array | None = None

    @classmethod
    def of(
        cls, samples: Samples, sampler: Sampler, center: Center | None, smooth: bool = False
    ) -> "Pool":
        """Pool the groups, less their centres."""
        layout = samples._layout
        if center is None:
            centers = samples._pivots[..., :1] - samples._pivots
        else:
            centers = samples._centers(center)
        values = layout.join(samples._less(centers))
        values = np.ascontiguousarray(np.sort(values).T)
        offsets = (samples._offsets + np.abs(centers)).max(axis=-1, keepdims=True)
        if not smooth:
            return cls(layout, sampler, values, offsets)
        widths = np.sqrt(samples._within / layout.total)
        return cls(layout, sampler, values * _SHRINK, offsets, widths * _SHRINK)

    @classmethod
    def apart(cls, samples: Samples) -> "Pool":
        """Keep the groups apart, so that each is resampled from itself."""
        layout = samples._layout
        middles = layout.spread(samples._middles)
        values = layout.join(x - m for x, m in zip(samples._sorted, middles, strict=True))
        offsets = samples._offsets + np.abs(samples._middles)
        return cls(layout, within_groups, np.ascontiguousarray(values.T), offsets)

    @property
    def features(self) -> int:
        return int(self.values.shape[1])

    @property
    def block(self) -> int:
        return max(1, BLOCK // self.layout.total)

    def draw(self, seed: int, start: int, stop: int) -> Draws:
        rng = stream(seed, start)
        indices = self.sampler(rng, self.layout, start, stop)
        if self.widths is None:
            return Draws(self.layout, indices, None)
        jitter = rng.random(indices.size)
        jitter -= 0.5
        return Draws(self.layout, indices, self.layout.arrange(jitter))

    def batch(self, draws: Draws, rows: slice) -> Samples:
        # A product costs k N multiplications a resample and feature, each far cheaper
        # than one of the N reads that it replaces. Its matrices must pay off, too.
        products = self.layout.k <= 16 and self.features >= 3 * self.layout.k
        return (Multiplied if products else Gathered)(self, draws, rows)

    def narrow(self, keep: Mask) -> "Pool":
        widths = None if self.widths is None else self.widths[keep]
        values = self.values.compress(keep, axis=1)
        return Pool(self.layout, self.sampler, values, self.offsets[keep], widths)


class Gathered(Derived):
    """Resamples by features, whose values are read from the pool when they are needed."""

    def __init__(self, pool: Pool, draws: Draws, rows: slice) -> None:
        self._pool, self._draws, self._rows = pool, draws, rows
        super().__init__(pool.layout, (rows.stop - rows.start, pool.features), pool.offsets)

    def _gather(self, indices: Integers) -> Array:
        values, indices = self._pool.values, indices[self._rows]
        short = self._layout.has_short_rows
        if self._pool.features > SHORT_ROW or (
            short and math.prod(self._shape) > SHORT_ROW
        ):
            return first_to_last(values.take(indices.T, axis=0, mode="clip"))
        return values.T.take(indices, axis=1, mode="clip").swapaxes(0, 1)

    @lazy
    def _stacks(self) -> list[Array]:
        values, jitter = self._gather(self._draws.indices), self._draws.jitter
        if jitter is not None and self._pool.widths is not None:
            noise = np.empty_like(values)
            values += np.multiply(
                jitter[self._rows, None], self._pool.widths[:, None], noise
            )
        return self._layout.split(values)

    @lazy
    def _sorted(self) -> list[Array]:
        if self._draws.jitter is not None:
            return [sort(x) for x in self._stacks]
        return self._layout.split(self._gather(self._draws.sorted_indices))


class Multiplied(Gathered):
    """Resamples of many features, whose sums are products of weights with the pool."""

    def _product(self, weights: Array, values: Array) -> Array:
        return first_to_last(weights[:, self._rows] @ values)

    @lazy
    def _sums(self) -> Array:
        pool, draws = self._pool, self._draws
        if self._has_values():
            return super()._sums
        sums = self._product(draws.counts, pool.values)
        if pool.widths is not None:
            sums += self._outer(draws.jitter_terms[1], pool.widths)
        return sums

    @lazy
    def _squares(self) -> Array:
        pool, draws = self._pool, self._draws
        if self._has_values():
            return super()._squares
        squares = self._product(draws.counts, pool.values * pool.values)
        if pool.widths is not None:
            squares += self._product(draws.jitter_terms[0], pool.values * (2 * pool.widths))
            squares += self._outer(draws.jitter_terms[2], pool.widths**2)
        return squares

    def _outer(self, by_group: Array, by_feature: Array) -> Array:
        return first_to_last(by_group[self._rows].transpose(2, 0, 1) * by_feature)

    @lazy
    def _middles(self) -> Array:
        if self._pool.widths is not None:
            return super()._middles
        lower, upper = (self._pool.values[i[:, self._rows]] for i in self._draws.middles)
        lower += upper
        lower *= 0.5
        return first_to_last(lower)

    @lazy
    def _gaps(self) -> Array:
        if self._pool.widths is not None:
            return super()._gaps
        return self._product(self._draws.halves, self._pool.values)

    def _select(self, where: Mask) -> list[Array]:
        pool, draws = self._pool, self._draws
        rows, features = np.nonzero(where)
        rows = rows + self._rows.start
        values = pool.values[draws.indices[rows], features[:, None]]
        if draws.jitter is not None and pool.widths is not None:
            values += draws.jitter[rows] * pool.widths[features, None]
        return self._layout.split(values)
