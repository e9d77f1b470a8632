"""A bootstrap of distances from the median whose cost does not grow with large groups.

Small groups are resampled as usual. A large group's mean distance is drawn from its normal
limit instead, and its sum of squares is the one expected.
"""

import functools

import attrs
import numpy as np

from .._common.arrays import first_to_last
from .._common.typing import Array, Mask, Sizes
from .._samples import Layout, Samples, Store
from ._draws import Draws
from ._engine import NullSource
from ._indices import with_replacement
from ._pool import Pool, Resamples
from ._seeds import stream

#: A group of this size or more is not resampled.
_LARGE = 1_000
#: If the smaller groups still hold more than `_MANY_VALUES`, the limit drops to this.
_LARGE_AMONG_MANY, _MANY_VALUES = 50, 50_000


@functools.lru_cache(maxsize=4)
def large_size(sizes: Sizes) -> int:
    """Return the size from which a group's mean distance comes from its normal limit."""
    many = sum(n for n in sizes if n < _LARGE) > _MANY_VALUES
    return _LARGE_AMONG_MANY if many else _LARGE


def numbers_drawn(sizes: Sizes) -> int:
    """Return how many numbers a resample takes."""
    limit = large_size(sizes)
    return sum(n if n < limit else 1 for n in sizes)


@attrs.frozen(eq=False)
class NormalLimit(NullSource):
    #: The whole pool, which is dealt to the small groups only.
    pool: Pool
    layout: Layout
    is_large: Mask
    #: The mean and the variance of the pool's distances from its median, by feature.
    mean: Array
    variance: Array

    @classmethod
    def of(cls, pool: Pool) -> "NormalLimit":
        full, values = pool.layout, pool.values
        if pool.widths is not None:  # Evenly spread noise stands for the smoothing.
            noise = np.arange(full.total) * (5**0.5 - 1) / 2 % 1 - 0.5
            values = values + noise[:, None] * pool.widths
        distances = np.abs(values - np.median(values, axis=0))
        is_large = full.n >= large_size(full.sizes)
        small = Layout.of(tuple(np.array(full.sizes)[~is_large].tolist()))
        sampler = functools.partial(with_replacement, pool_size=full.total)
        pool = attrs.evolve(pool, layout=small, sampler=sampler)
        return cls(pool, full, is_large, distances.mean(axis=0), distances.var(axis=0))

    @property
    def features(self) -> int:
        return self.pool.features

    @property
    def width(self) -> int:
        return self.pool.width + self.layout.k - self.pool.layout.k

    def draw(self, seed: int, start: int, stop: int) -> tuple[Draws, Array]:
        normal = stream(seed, 2, start).standard_normal((stop - start, self.is_large.sum()))
        return self.pool.draw(seed, start, stop), normal

    def batch(self, draws: tuple[Draws, Array], rows: slice) -> Store:
        small = Samples(Resamples(self.pool, draws[0], rows)).distances()
        n, shape = self.layout.n[self.is_large], (self.layout.k, *small.batch_shape)
        means, squares = first_to_last(np.empty(shape)), first_to_last(np.empty(shape))
        means[..., ~self.is_large] = small.means
        squares[..., ~self.is_large] = small.sums_of_squares
        errors = np.sqrt(self.variance[:, None] / n)
        means[..., self.is_large] = self.mean[:, None] + draws[1][rows, None] * errors
        squares[..., self.is_large] = self.variance[:, None] * (n - 1)
        distances = Store(self.layout, small.batch_shape)
        distances.averages, distances.sums_of_squares = means, squares
        return _OnlyDistances(distances)

    def for_features(self, keep: Mask) -> "NormalLimit":
        pool = self.pool.for_features(keep)
        mean = self.mean[keep]
        variance = self.variance[keep]
        return attrs.evolve(self, pool=pool, mean=mean, variance=variance)


class _OnlyDistances(Store):
    def __init__(self, distances: Store) -> None:
        super().__init__(distances.layout, distances.shape)
        self.median_distances = distances

    def holds_values(self) -> bool:
        return True
