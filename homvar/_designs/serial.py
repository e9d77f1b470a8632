"""Series in time. The error is that of the scores' lowest frequencies.

This is the equal-weighted cosine estimator (Müller, 2007). The number of cosines and the
pooling over the groups are homvar's own.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._common import special
from .._common.arrays import dot
from .._common.errors import name_groups
from .._common.typing import Array, Labels, Sizes
from .._input import Batch
from .._samples import Samples, Store
from .base import Fit, Refusal
from .error_term import PooledError, SandwichError, views
from .scored import ScoredDesign, by_group

#: A series is short beside its memory when each cosine stands for fewer independent values
#: than this, and the cost of dependence is beyond this chance.
_PER_COSINE, _CHANCE = 14, 0.025
#: Longer series are multiplied with their cosines a stretch at a time.
_STRETCH = 4096


class Serial(ScoredDesign):
    objection = "it would treat the values of a series as independent"
    keyword, data_in_words = "serial=", "time series"
    error: "SeriesError | PairedSeriesError"

    def settle(self, rows: Batch, residuals: Store) -> Store:
        sizes = rows.sizes
        least = 4
        self.error = (
            PairedSeriesError(sizes) if self.structure.paired else SeriesError(sizes)
        )
        if self.structure.paired:
            least = len(sizes) + cosine_count(sizes[0])
            self.data_in_words = "paired time series"
        if short := [g for g, n in zip(rows.labels, sizes, strict=True) if n < least]:
            raise Refusal(
                f"A series needs at least {least} values here, and there are fewer in "
                f"{name_groups(short)}. Leave such a group out, or collect longer series."
            )
        return self.levelled(residuals)

    def _cost(self, store: Store) -> float:
        """Return how many values are worth an independent one, in a typical feature."""
        distances = Samples(store).distances()
        means = np.where(distances.means > 0, distances.means, 1.0)
        costs = self.error.inflation(distances.map(np.divide, means))
        return float(np.median(np.fmax(costs, 1.0)))

    def facts(self, store: Store, labels: Labels) -> Iterator[tuple[str, str]]:
        yield from super().facts(store, labels)
        sizes = by_group(store.layout.n / self._cost(store), labels)
        yield "Effective n", f"about {sizes}, as independent values"

    def notes_on(self, fit: Fit) -> Iterator[str]:
        yield from super().notes_on(fit)
        cost, n = self._cost(fit.store), min(fit.sizes)
        dof = self.error.dof(None)
        if special.chdtrc(
            dof, cost * dof
        ) < _CHANCE and n / cost < _PER_COSINE * cosine_count(n):
            yield (
                f"The series are short beside their memory: {n:,} values are worth about "
                f"{n / cost:,.0f} independent ones. If the spread wanders slowly, any "
                "test then rejects a true null too often, this one included. Longer "
                "series mend that, as do several independent ones in each group, with "
                "cluster=."
            )


class SeriesError(PooledError):
    def __init__(self, sizes: Sizes) -> None:
        self.precisions = np.array(sizes, dtype=np.float64)
        self.pooled_dof = sum(map(cosine_count, sizes))

    def mean_square(self, scores: Samples) -> Array:
        found = (cosines(z, cosine_count(z.shape[-1])) for z in views(scores))
        return np.asarray(sum(dot(c, c) for c in found) / self.pooled_dof)

    def inflation(self, scores: Samples) -> Array:
        return self.mean_square(scores) / scores.pooled_variance


class PairedSeriesError(SandwichError):
    def __init__(self, sizes: Sizes) -> None:
        self.precisions = np.array(sizes, dtype=np.float64)
        self._n, self._count = sizes[0], cosine_count(sizes[0])

    def parts(self, scores: Samples, count: int) -> Array:
        rows = self._count + count - 1
        found = [cosines(z, rows) for z in views(scores)]
        return np.stack(found, axis=-1) / math.sqrt(self._n * rows)

    def dof(self, contrast: Array | None) -> float:
        return self._count

    def inflation(self, scores: Samples) -> Array:
        z, parts = np.stack(list(scores), axis=-1), self.parts(scores, 1)
        independent = (
            (z - z.mean(axis=-1, keepdims=True)).var(axis=-2, ddof=1).mean(axis=-1)
        )
        return np.asarray(self._n * parts.var(axis=-1).sum(axis=-1) / independent)


def cosine_count(n: int) -> int:
    return max(2, round(math.cbrt(n)))


def cosines(z: Array, count: int) -> Array:
    """Return sqrt(2 / n) sum(z[t] cos(pi j (t + 1/2) / n)), for j from 1 to `count`."""
    n = z.shape[-1]
    frequencies = np.pi / n * np.arange(1, count + 1)
    angles = np.outer(np.arange(min(n, _STRETCH)) + 0.5, frequencies)
    if n <= _STRETCH:
        return np.asarray(z @ np.cos(angles) * math.sqrt(2 / n))
    # By cos(a + b) = cos a cos b - sin a sin b, one short table serves every stretch.
    table, whole = np.hstack([np.cos(angles), np.sin(angles)]), n - n % _STRETCH
    stretches = z[..., :whole].reshape(*z.shape[:-1], -1, _STRETCH)
    rest = z[..., None, whole:] @ table[: n - whole]
    sums = np.concatenate([stretches @ table, rest], axis=-2)
    starts = np.outer(np.arange(0, whole + 1, _STRETCH), frequencies)
    terms = sums[..., :count] * np.cos(starts) - sums[..., count:] * np.sin(starts)
    return np.asarray(terms.sum(axis=-2) * math.sqrt(2 / n))
