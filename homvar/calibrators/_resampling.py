"""What the methods that resample or simulate share."""

from typing import TypeVar

import numpy as np

from .._common.options import optional_resamples
from .._common.typing import Array, Center
from .._designs import NullKind
from .._samples import Samples, Store, store_of
from ..resampling._engine import NullSource, tally
from ..resampling._pool import Pool
from ..resampling._run import Run
from ..resampling._tally import Ties
from ..resampling._uneven import UnevenPool
from ._method import Method, Outcome

_C = TypeVar("_C")
_CENTERS = {"mean": "means", "median": "medians", "trimmed": "20% trimmed means"}


class Resampling(Method[_C]):
    #: How many resamples there are, if all are listed.
    n_listed = 0

    @staticmethod
    def own_resamples(options: object) -> int | None:
        return optional_resamples(getattr(options, "n_resamples", None))

    def stopping_at(self, count: int | None) -> Method[_C]:
        if not self.n_listed and self.null in (NullKind.POOLED, NullKind.PERMUTED):
            self.early_stop = self.early_stop or count
        return self

    def is_scale_free(self, samples: Samples, value: Array) -> bool:
        """Tell whether `value`, the statistic of `samples`, is the same in other units."""
        if self.statistic.traits.invariant:
            return True
        larger = Samples(store_of(samples).scaled(np.full(len(samples), 4.0)))
        return bool(np.allclose(self.statistic.compute(larger), value, 1e-9, 0))

    def ties(self, samples: Samples, scale_free: bool) -> Ties:
        """Return the tolerance for ties.

        It is purely relative for a ratio or a statistic with units, since those can be
        tiny. Any other statistic is of order one, and its tolerance has a floor.
        """
        order_one = scale_free and not self.statistic.traits.ratio
        return Ties.of(store_of(samples), 1.0 if order_one else 0.0)

    def count(self, samples: Samples, value: Array, null: NullSource, run: Run) -> Outcome:
        """Count the resamples whose statistic is as extreme as that of the data."""
        if isinstance(null, Pool) and samples.n.ndim > 1:
            null = UnevenPool.of(null, samples.n)
        elif isinstance(null, Pool):
            null = null.suited_to(self.evaluate)
        observed = self.statistic.orient(samples, value)
        ties = self.ties(samples, self.is_scale_free(samples, value))
        count, is_all = self.n_listed or self.n_resamples, bool(self.n_listed)
        compared = null, self.evaluate, observed, self.statistic.tail, ties
        counts = tally(*compared, count, run, early_stop=self.early_stop, exhaustive=is_all)
        return Outcome(self, observed, counts)

    def pool_in_words(self, center: Center | None) -> str:
        pool = "the raw values" if center is None else f"residuals from {_CENTERS[center]}"
        if self.early_stop:
            return f"{pool}, stopped at {self.early_stop} exceedances"
        return pool


def why_constant(feature: Store, without_ties: str) -> str:
    tied = any((np.diff(x) == 0).any() for x in feature.sorted)
    return "the data have ties" if tied else without_ties
