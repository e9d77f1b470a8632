"""Null batches that are drawn from the data: the bootstrap's and the permutation's."""

import functools
import math

import attrs
import numpy as np

from .._common.arrays import SHORT_ROW, dot, first_to_last, lazy, sort
from .._common.typing import Array, Center, Integers, Mask
from .._samples import Layout, Samples, Store
from .._samples.uneven import Padded
from ._draws import Draws
from ._engine import NullSource, ResampleFunction
from ._indices import Sampler, permutations, with_replacement, within_groups
from ._long_permutations import LongPermutations
from ._seeds import stream

#: Smoothing adds a twelfth to the variance, and this takes it off again.
_SHRINK = math.sqrt(12 / 13)
#: From this group size on, finding a median by selection is much faster than sorting.
_LONG_GROUP = 1_000
#: BLAS sums the products of a row faster than NumPy does, from the first length on. Past
#: the second it might use threads, whose number would then change the last digits.
_LONG_ROW, _UNTHREADED_ROW = 64, 8_192


def long_dot(x: Array, y: Array) -> Array:
    """Like `dot`, but about twice as fast for long rows."""
    n = x.shape[-1]
    if n < _LONG_ROW or x.strides[-1] != x.itemsize:
        return dot(x, y)
    parts = (slice(i, i + _UNTHREADED_ROW) for i in range(0, n, _UNTHREADED_ROW))
    with np.errstate(all="ignore"):  # As in `dot`, an overflow is silent.
        products = sum(x[..., None, at] @ y[..., at, None] for at in parts)
    return np.asarray(products)[..., 0, 0]


def centered(store: Store, center: Center | None) -> tuple[list[Array], Array]:
    """Return the stacks minus their centres, and the size of what was subtracted.

    With `center` None the groups keep their differences in location.
    """
    # Values that tie across groups are then more often equal to the last digit.
    store = store.minus_pivots()
    pivots = store.pivots
    centers = pivots[..., :1] - pivots if center is None else store.centers(center)
    centers = np.broadcast_to(centers, (*store.shape, store.layout.k))
    sizes = store.offsets + np.abs(centers)
    return store.minus(centers), sizes.max(axis=-1, keepdims=True)


@attrs.frozen(eq=False, slots=False)
class Pool(NullSource):
    """The values to resample, with shape ``(N, features)``, and the way to draw them."""

    layout: Layout
    sampler: Sampler
    values: Array
    #: By feature, the size of what was subtracted, whose rounding error remains.
    offsets: Array
    #: The width of the smoothing noise for each feature, if there is any.
    widths: Array | None = None
    #: Whether to find each value's group alone, and not a whole permutation.
    groups_only: bool = False

    @classmethod
    def of(
        cls,
        store: Store,
        sampler: Sampler,
        center: Center | None,
        smooth: bool = False,
        copies: Integers | None = None,
    ) -> "Pool":
        """Pool the groups, minus their centres. `copies` repeats each value that often."""
        layout = store.layout
        stacks, offsets = centered(store, center)
        values = layout.join(stacks)
        if isinstance(store, Padded):  # Every feature has the same number of values.
            values = values[layout.join(store.present) > 0].reshape(len(values), -1)
        if copies is not None:
            values = values.repeat(copies, axis=-1)
            sampler = functools.partial(with_replacement, pool_size=values.shape[-1])
        values = np.ascontiguousarray(np.sort(values).T)
        if not smooth:
            return cls(layout, sampler, values, offsets)
        widths = np.sqrt(store.pooled_sum_of_squares / store.counts.total)
        return cls(layout, sampler, values * _SHRINK, offsets, widths * _SHRINK)

    @classmethod
    def by_group(cls, store: Store) -> "Pool":
        """Keep the groups apart, so that each is resampled from itself."""
        layout, store = store.layout, store.minus_pivots()
        middles = layout.by_stack(store.middles)
        values = layout.join(x - m for x, m in zip(store.sorted, middles, strict=True))
        offsets = store.offsets + np.abs(store.middles)
        return cls(layout, within_groups, np.ascontiguousarray(values.T), offsets)

    def suited_to(self, function: ResampleFunction) -> "Pool":
        """Draw only each value's group, if rows are long and `function` needs no order."""
        if self.sampler is not permutations or not LongPermutations.suits(self.layout):
            return self
        dealt = attrs.evolve(self, groups_only=True)
        trial = LongPermutations(self.layout, stream(0, 0), 1)
        function(Samples(Resamples(dealt, trial, slice(0, 1))))
        return self if trial.was_ordered else dealt

    @property
    def features(self) -> int:
        return int(self.values.shape[1])

    @property
    def block(self) -> int:
        """A group takes one byte to name, so twice as many resamples fit the cache."""
        return super().block * (2 if self.groups_only else 1)

    @lazy
    def powers(self) -> tuple[Array, Array]:
        """A row of the first feature's values and one of their squares; and their sums."""
        powers = np.array([self.values[:, 0], self.values[:, 0] ** 2])
        return powers, powers.sum(axis=1)

    def draw(self, seed: int, start: int, stop: int) -> Draws:
        rng = stream(seed, start)
        if self.groups_only:
            return LongPermutations(self.layout, rng, stop - start)
        indices = self.sampler(rng, self.layout, start, stop)
        if self.widths is None:
            return Draws(self.layout, len(self.values), indices, None)
        jitter = rng.random(indices.size)
        jitter -= 0.5
        return Draws(self.layout, len(self.values), indices, self.layout.arrange(jitter))

    def batch(self, draws: Draws, rows: slice) -> Store:
        if self.groups_only and self.features == 1:
            return PermutedSums(self, draws, rows)
        is_long = max(self.layout.sizes) >= _LONG_GROUP
        if is_long and self.features == 1 and self.widths is None:
            return SplitResamples(self, draws, rows)
        # For each resample and feature, a matrix product replaces N scattered reads by
        # k N multiplications, which are far cheaper. Its weights take time to build, so
        # enough features must share them.
        products = self.layout.k <= 16 and self.features >= 3 * self.layout.k
        return (ProductSums if products else Resamples)(self, draws, rows)

    def for_features(self, keep: Mask) -> "Pool":
        widths = None if self.widths is None else self.widths[keep]
        values = self.values.compress(keep, axis=1)
        return attrs.evolve(self, values=values, offsets=self.offsets[keep], widths=widths)


class Resamples(Store):
    """Resamples by features, whose values are read from the pool when they are needed."""

    def __init__(self, pool: Pool, draws: Draws, rows: slice) -> None:
        self._pool, self._draws, self._rows = pool, draws, rows
        super().__init__(pool.layout, (rows.stop - rows.start, pool.features))
        self.offsets = pool.offsets

    def _gather(self, indices: Integers) -> Array:
        values, indices = self._pool.values, indices[self._rows]
        short = self.layout.has_short_rows
        if self._pool.features > SHORT_ROW or (short and math.prod(self.shape) > SHORT_ROW):
            return first_to_last(values.take(indices.T, axis=0, mode="clip"))
        return values.T.take(indices, axis=1, mode="wrap").swapaxes(0, 1)

    @lazy
    def stacks(self) -> list[Array]:
        values, jitter = self._gather(self._draws.indices), self._draws.jitter
        if jitter is not None and self._pool.widths is not None:
            noise = np.empty_like(values)
            widths = self._pool.widths[:, None]
            values += np.multiply(jitter[self._rows, None], widths, noise)
        return self.layout.split(values)

    def in_any_order(self) -> list[Array]:
        if self._pool.groups_only and not self.has_built_values():
            return self.sorted
        return super().in_any_order()

    @lazy
    def sorted(self) -> list[Array]:
        if self._draws.jitter is not None:
            return [sort(x) for x in self.stacks]
        return self.layout.split(self._gather(self._draws.sorted_indices))

    @lazy
    def squares(self) -> Array:
        return self.layout.collect(long_dot(x, x) for x in self.in_any_order())


class SplitResamples(Resamples):
    """Long resamples of one feature, split at each group's median but not sorted."""

    @lazy
    def _halves(self) -> list[Array]:
        values, stacks = self._pool.values[:, 0], []
        for indices in self.layout.split(self._draws.indices[self._rows]):
            # The pool is sorted, so the middle index gives the middle value.
            kind = np.int32 if len(values) < 2**31 else np.intp
            own: Integers = indices.astype(kind, order="C")
            own.partition(own.shape[-1] // 2)
            stacks.append(values.take(own, mode="wrap")[:, None])
        return stacks

    def has_built_values(self) -> bool:
        return "_halves" in vars(self) or super().has_built_values()

    def in_any_order(self) -> list[Array]:
        return self._halves if "_halves" in vars(self) else super().in_any_order()

    @lazy
    def middles(self) -> Array:
        def median(x: Array) -> Array:
            half, is_odd = divmod(x.shape[-1], 2)
            upper = x[..., half]
            return upper if is_odd else (x[..., :half].max(axis=-1) + upper) / 2

        return self.layout.collect(map(median, self._halves))

    @lazy
    def deviation_sums(self) -> Array:
        return self.halves_difference(self._halves)


class PermutedSums(Resamples):
    """Long permutations of one feature, whose sums need only each value's group.

    The largest group has what the others leave of the pool's sums.
    """

    _draws: LongPermutations

    @lazy
    def sorted(self) -> list[Array]:
        values, stacks = self._pool.values[:, 0], []
        for groups, shape in zip(self.layout.stack_groups, self.layout.shapes, strict=True):
            stack = np.empty((shape[0], *self.shape, shape[1]))
            for own, group in zip(stack, groups.tolist(), strict=True):
                places = self._draws.members(group, self._rows)
                values.take(places[:, None], mode="wrap", out=own)
            stacks.append(np.moveaxis(stack, 0, -2))
        return stacks

    @lazy
    def _largest(self) -> int:
        return int(self.layout.n.argmax())

    @lazy
    def _sums_and_squares(self) -> Array:
        groups, (powers, totals) = self._draws.groups[self._rows], self._pool.powers
        sums = np.zeros((self.layout.k, len(groups), 2))
        for group in range(self.layout.k):
            if group != self._largest:
                is_member = (groups == group).astype(np.float64)
                sums[group] = long_dot(is_member[:, None], powers)
        sums[self._largest] = totals - sums.sum(axis=0)
        return sums.T[:, :, None]

    @lazy
    def sums(self) -> Array:
        return super().sums if self.has_built_values() else self._sums_and_squares[0]

    @lazy
    def squares(self) -> Array:
        return super().squares if self.has_built_values() else self._sums_and_squares[1]

    def size_of_terms(self) -> Array:
        terms = self.squares.copy()
        terms[..., self._largest] = self.squares.sum(axis=-1)
        return terms


class ProductSums(Resamples):
    """Resamples of many features, whose sums are products of weights with the pool."""

    def _product(self, weights: Array, values: Array) -> Array:
        return first_to_last(weights[:, self._rows] @ values)

    @lazy
    def sums(self) -> Array:
        pool, draws = self._pool, self._draws
        if self.has_built_values():
            return super().sums
        sums = self._product(draws.counts, pool.values)
        if pool.widths is not None:
            sums += self._outer(draws.jitter_terms[1], pool.widths)
        return sums

    @lazy
    def squares(self) -> Array:
        pool, draws = self._pool, self._draws
        if self.has_built_values():
            return super().squares
        squares = self._product(draws.counts, pool.values * pool.values)
        if pool.widths is not None:
            squares += self._product(draws.jitter_terms[0], pool.values * (2 * pool.widths))
            squares += self._outer(draws.jitter_terms[2], pool.widths**2)
        return squares

    def _outer(self, by_group: Array, by_feature: Array) -> Array:
        return first_to_last(by_group[self._rows].transpose(2, 0, 1) * by_feature)

    @lazy
    def middles(self) -> Array:
        if self._pool.widths is not None:
            return super().middles
        lower, upper = (self._pool.values[i[:, self._rows]] for i in self._draws.middles)
        lower += upper
        lower *= 0.5
        return first_to_last(lower)

    @lazy
    def deviation_sums(self) -> Array:
        if self._pool.widths is not None:
            return super().deviation_sums
        return self._product(self._draws.halves, self._pool.values)

    def select(self, where: Mask, groups: list[Mask]) -> list[Array]:
        pool, draws = self._pool, self._draws
        rows, features = np.nonzero(where)
        rows = rows + self._rows.start
        values = pool.values[draws.indices[rows], features[:, None]]
        if draws.jitter is not None and pool.widths is not None:
            values += draws.jitter[rows] * pool.widths[features, None]
        return [x[g] for x, g in zip(self.layout.split(values), groups, strict=True)]
