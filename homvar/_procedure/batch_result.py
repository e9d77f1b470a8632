"""`BatchResult`: what is kept of a batch. With no data, it is cheap to send back."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from .._common.typing import Array, Integers, Mask
from .._designs import Fit
from .._designs.base import Estimates
from .._designs.intervals import RatioInterval
from .._input import Batch
from ..calibrators._method import Method, Outcome, Reason


@attrs.define(eq=False)
class BatchResult:
    #: The test that was chosen first, and the number of features.
    method: Method[Any]
    count: int
    #: The first test's, and then any fallback's. Where two have a feature, the later
    #: counts.
    outcomes: list[Outcome] = attrs.Factory(list)
    #: If the guard ran: its p-values for a common shape, and the first test's p-values.
    shape_pvalues: Array | None = None
    unguarded_pvalues: Array | None = None
    #: If a notable share of some feature's resamples was undefined: the cause, or "".
    undefined_because: str | None = None

    feature_index: Integers = attrs.field(init=False)
    group_index: Sequence[int] = attrs.field(init=False)
    estimates: Estimates = attrs.field(init=False)
    #: In the data's own units, even if the fit was `rescaled`.
    variances: Array = attrs.field(init=False)
    means: Array = attrs.field(init=False)
    rescaled: bool = False
    #: How many values the design dropped.
    n_dropped: int = 0
    #: For one data set only: its rows, and their fit.
    fitted: tuple[Batch, Fit] | None = None

    # These are set by `add_details`.
    kurtosis: Array | float = np.nan
    skewness: Array | float = np.nan
    interval: RatioInterval | None = None
    notes: tuple[str, ...] = ()

    @property
    def pvalue(self) -> Array:
        if len(self.outcomes) == 1 and len(self.outcomes[0].index_in_batch) == self.count:
            return self.outcomes[0].pvalue
        pvalue = np.full(self.count, np.nan)
        for outcome in self.outcomes:
            pvalue[outcome.index_in_batch] = outcome.pvalue
        return pvalue

    def features_of(self, outcome: Outcome) -> Integers:
        """Return the indices, among all the features, of those that an outcome is for."""
        if len(outcome.index_in_batch) == self.count:
            return self.feature_index
        return self.feature_index[outcome.index_in_batch]

    def blocked(self) -> Mask:
        blocked = np.zeros(self.count, dtype=bool)
        for outcome in self.outcomes:
            blocked[outcome.index_in_batch] = outcome.blocked()
        return blocked

    def replace(self, outcome: Outcome | None, reason: Reason) -> None:
        """Let an outcome count for its features."""
        if outcome is not None:
            outcome.reason = reason
            kept = (
                o
                for o in self.outcomes
                if not np.isin(o.index_in_batch, outcome.index_in_batch).all()
            )
            self.outcomes = [*kept, outcome]
