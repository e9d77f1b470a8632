"""The one rule from resamples to a p-value, and what follows from it."""

import math
from typing import Any

import attrs
import numpy as np

from .._common import special
from .._common.arrays import EPSILON, lazy
from .._common.typing import Array, Integers, Mask, Tail
from .._samples import Store


@attrs.frozen(eq=False)
class Ties:
    """How near a resampled statistic must be to the observed one to count as equal."""

    relative: Array
    #: Statistics nearer to zero than this get the tolerance of one this large.
    unit: float

    @classmethod
    def of(cls, store: Store, unit: float) -> "Ties":
        """Allow for the arithmetic's rounding error, and for that of the data."""
        data = EPSILON * store.offsets.max(axis=-1) / np.sqrt(store.pooled_variance)
        return cls(np.minimum(np.maximum(16 * data, 1e-10), 1e-4), unit)

    def around(self, values: Array) -> Array:
        return self.relative * np.maximum(np.abs(values), self.unit)


@attrs.frozen(eq=False, slots=False)
class Tally:
    """For each feature, how many resamples were at least as extreme as the data."""

    tail: Tail
    ties: Ties
    #: The count; in a two-tailed test, that of the tail with fewer.
    extreme: Integers
    n_resamples: Integers
    n_degenerate: Integers
    #: 1 where the observed data count as one more resample. It is 0 when every arrangement
    #: was listed, or when the count stopped early.
    added: Integers
    #: Whether every arrangement was listed.
    exhaustive: bool
    #: The resampled statistics, which are kept for one data set only.
    values: Array | None
    #: Whether undefined resamples were left out, and not counted as extreme.
    dropped_undefined: bool = False

    df = None

    @classmethod
    def join(cls, parts: list["Tally"]) -> "Tally":
        """Return one tally of the features of several."""
        names = ("extreme", "n_resamples", "n_degenerate", "added")
        columns: Any = {x: np.concatenate([getattr(p, x) for p in parts]) for x in names}
        ties = Ties(np.concatenate([p.ties.relative for p in parts]), parts[0].ties.unit)
        return attrs.evolve(parts[0], ties=ties, **columns)

    @property
    def at_floor(self) -> Mask:
        """Where no resample was as extreme as the data, although more might be."""
        return np.asarray((self.extreme == 0) & (not self.exhaustive))

    @property
    def _sides(self) -> int:
        return 2 if self.tail == "both" else 1

    def _pvalue_for(self, extreme: Integers) -> Array:
        share: Array = np.maximum(self.added + extreme, 1) / (self.added + self.n_resamples)
        return np.minimum(self._sides * share, 1.0)

    @lazy
    def pvalue(self) -> Array:
        return np.where(self.n_resamples > 0, self._pvalue_for(self.extreme), np.nan)

    @property
    def error(self) -> Array:
        share = self.pvalue / self._sides
        variance = share * (1 - share) / self.n_resamples
        return np.asarray(self._sides * np.sqrt(variance) * (not self.exhaustive))

    def interval(self, confidence_level: float) -> tuple[Array, Array]:
        pvalue = self.pvalue
        if self.exhaustive:
            return pvalue, pvalue
        low, high = clopper_pearson(self.extreme, self.n_resamples, confidence_level)
        low, high = np.minimum(self._sides * low, 1), np.minimum(self._sides * high, 1)
        return np.minimum(low, pvalue), np.maximum(high, pvalue)

    def critical(self, alpha: float) -> tuple[Array, Array]:
        """Return the values below and above which the p-value is at most `alpha`."""
        if self.values is None:
            raise ValueError(
                "Critical values need the null distribution, which is not kept for many "
                "features. Test one feature alone, with rng=result.seed."
            )
        # Find the rank by the p-value's own formula, so that the two always agree.
        count = len(self.values)
        guess = math.floor(alpha / self._sides * (count + 1))
        ranks = np.arange(max(guess - 2, 0), min(guess + 2, count))
        ranks = ranks[self._pvalue_for(ranks) <= alpha]
        if not len(ranks):
            return np.array([-np.inf]), np.array([np.inf])
        rank, undefined = int(ranks[-1]), np.isnan(self.values)
        low = np.partition(np.where(undefined, -np.inf, self.values), rank)[[rank]]
        high = -np.partition(np.where(undefined, -np.inf, -self.values), rank)[[rank]]
        low -= np.nan_to_num(self.ties.around(low), posinf=0)
        high += np.nan_to_num(self.ties.around(high), posinf=0)
        never = np.array([np.inf])
        return (
            -never if self.tail == "upper" else low,
            never if self.tail == "lower" else high,
        )


def clopper_pearson(
    hits: Integers, trials: Integers, confidence_level: float
) -> tuple[Array, Array]:
    """Return the exact binomial interval."""
    tail = (1 - confidence_level) / 2
    low = special.betaincinv(np.maximum(hits, 1), trials - hits + 1, tail)
    high = special.betaincinv(hits + 1, np.maximum(trials - hits, 1), 1 - tail)
    return np.where(hits > 0, low, 0.0), np.where(hits < trials, high, 1.0)
