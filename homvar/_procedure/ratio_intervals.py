"""The ratios of variances of many features, gathered from their batches."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from .._common.options import alpha_of
from .._common.typing import Array, Integers
from .._designs.intervals import RatioInterval
from .batch_result import BatchResult
from .policy import Rule
from .request import Request


@attrs.frozen(eq=False)
class RatioIntervals:
    """The ratio of two variances for each of `count` features, with its interval.

    Features are tested in batches, and each batch has one `RatioInterval` for all of its
    own. This puts them back in the features' order, with NaN for one that was not tested.
    """

    #: For each batch, the indices of its features and their interval.
    parts: Sequence[tuple[Integers, RatioInterval]]
    count: int
    #: The p-values that the default's rule gave, or NaN; and the hypothesis that they test.
    pvalues: Array
    null_ratio: float
    side: str

    @classmethod
    def of(
        cls, request: Request, batches: Sequence[BatchResult], count: int
    ) -> "RatioIntervals":
        pvalues = np.full(count, np.nan)
        for batch in batches:
            if batch.rules is not None:
                is_by_rule = batch.rules != Rule.DISTANCES
                pvalues[batch.feature_index] = np.where(is_by_rule, batch.pvalue, np.nan)
        parts = [(b.feature_index, b.interval) for b in batches if b.interval]
        return cls(parts, count, pvalues, request.ratio, request.side if parts else "")

    @property
    def name(self) -> str:
        return " or ".join(dict.fromkeys(interval.name for _, interval in self.parts))

    def ratios(self) -> Array:
        return self._by_feature(lambda interval: interval.ratio)

    def log_errors(self) -> Array:
        """Return the standard errors of the log ratios."""
        errors = self._by_feature(lambda interval: interval.log_error())
        return np.where(np.isfinite(np.log(self.ratios())), errors, np.nan)

    def _by_feature(self, get: Callable[[RatioInterval], Array]) -> Array:
        column = np.full(self.count, np.nan)
        for features, interval in self.parts:
            column[features] = get(interval)
        return column

    def limits(self, confidence_level: float, alternative: str) -> tuple[Array, Array]:
        # Solving for limits has a high fixed cost, so the batches of a kind go together.
        limits = np.full((2, self.count), np.nan)
        for kind in {type(interval) for _, interval in self.parts}:
            parts = [part for part in self.parts if type(part[1]) is kind]
            features = np.concatenate([own for own, _ in parts])
            joined = RatioInterval.join([interval for _, interval in parts])
            limits[:, features] = joined.limits(confidence_level, alternative)
        if alternative != self.side:
            return limits[0], limits[1]
        # The interval claims no difference that the default's rule has not found.
        is_not_rejected = (self.pvalues > alpha_of(confidence_level)) & ~np.isnan(limits[0])
        null = np.where(is_not_rejected, self.null_ratio, np.nan)
        return np.fmin(limits[0], null), np.fmax(limits[1], null)
