"""Simulating nested clusters of many different sizes, in batches.

Data sets can be tested as one batch only if their clusters have the same sizes. When few of
a pilot's clusters share a size, data sets with the same sizes are nearly the same data set.

So each data set draws its clusters freely, and puts those of each group in order of size.
Data sets whose sizes are then alike form a batch, in which the i-th cluster of each is
resized to the batch's mean size for that place. A resized cluster keeps its mean, its
spread and nearly its shape, so that only its weight in the test changes.
"""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from ...._common.typing import Array, Integers, Sizes

#: A batch is divided while the SD of the size at some place is over this share of its
#: group's values. Each batch takes its own fit, so one of few data sets is allowed more.
_TOLERANCE = 0.07
_FEW_SETS, _TOLERANCE_FOR_FEW = 100, 0.15


def draw_resized(
    rng: np.random.Generator,
    clusters: Sequence[Array],
    counts: Sizes,
    sets: int,
    *,
    within: bool,
) -> Iterator[tuple[Array, Integers]]:
    """Yield batches of data sets that have `counts` clusters in their groups.

    Each is the values, with a row for each data set, and the sizes of a row's clusters.
    """
    clusters = sorted(clusters, key=len)
    sizes = np.array(list(map(len, clusters)))
    at_size = functools.cache(_Resizer(clusters, within).at_size)
    chosen = np.hstack([np.sort(rng.integers(len(sizes), size=(sets, n))) for n in counts])
    for rows in _alike(sizes[chosen], np.arange(sets), counts):
        common = np.rint(sizes[chosen[rows]].mean(axis=0)).astype(np.intp)
        places = zip(common.tolist(), chosen[rows].T, strict=True)
        yield np.hstack([at_size(size)[which] for size, which in places]), common


def _alike(sizes: Integers, rows: Integers, counts: Sizes) -> Iterator[Integers]:
    """Divide some rows of cluster sizes, where they differ most, until they are alike."""
    groups, own = np.repeat(np.arange(len(counts)), counts), sizes[rows]
    means = own.mean(axis=0)
    variation = own.std(axis=0) / np.bincount(groups, means)[groups]
    if variation.max() <= (_TOLERANCE if len(rows) > _FEW_SETS else _TOLERANCE_FOR_FEW):
        yield rows
        return
    is_larger = (own > means)[:, variation.argmax()]
    yield from _alike(sizes, rows[is_larger], counts)
    yield from _alike(sizes, rows[~is_larger], counts)


class _Resizer:
    """Gives each cluster of a pilot any number of values."""

    def __init__(self, clusters: Sequence[Array], within: bool) -> None:
        self._within = within
        self._sizes = np.array(list(map(len, clusters)))[:, None]
        self._starts = self._sizes.cumsum(axis=0) - self._sizes
        self._running_sums = np.hstack([0.0, *map(np.sort, clusters)]).cumsum()
        self._spreads = np.array([self._spread(x - x.mean()) for x in clusters])

    def _spread(self, residuals: Array) -> Array:
        """Return the mean distance from the mean, as the test will see it."""
        n = residuals.shape[-1]
        for_leverage = np.sqrt(n / (n - 1)) if self._within else 1.0
        return np.asarray(np.abs(residuals).mean(axis=-1, keepdims=True) * for_leverage)

    def at_size(self, size: int) -> Array:
        """Return a row for each cluster: the means of equal slices of its sorted values."""
        edges = self._starts + self._sizes * np.linspace(0, 1, size + 1)
        sums = np.interp(edges, np.arange(len(self._running_sums)), self._running_sums)
        values = np.diff(sums) * size / self._sizes
        means = values.mean(axis=1, keepdims=True)
        spreads = self._spread(values - means)
        stretch = self._spreads / np.where(spreads > 0, spreads, np.inf)
        return np.asarray(means + (values - means) * stretch)
