"""`BatchResult`: what is kept of a batch. With no data, it is cheap to send back."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from .._common.typing import Array, Integers, Mask
from .._designs import Fit
from .._designs.intervals import RatioInterval
from .._input import Batch
from ..calibrators._method import Method, Outcome, Reason


@attrs.define(eq=False)
class BatchResult:
    #: The first choice, and the number of features.
    method: Method[Any]
    count: int
    #: Where two have a feature, the later one counts.
    outcomes: list[Outcome] = attrs.Factory(list)
    #: The p-values of each check that was made, with NaN for a feature that it left out.
    checks: dict[str, Array] = attrs.Factory(dict)
    #: If a notable share of some feature's resamples was undefined: the cause, or "".
    undefined_because: str | None = None

    feature_index: Integers = attrs.field(init=False)
    group_index: Sequence[int] = attrs.field(init=False)
    variances: Array = attrs.field(init=False)
    kurtosis: Array | float = np.nan
    skewness: Array | float = np.nan
    interval: RatioInterval | None = None
    notes: tuple[str, ...] = ()
    #: How many values the design dropped.
    n_dropped: int = 0
    rescaled: bool = False
    depends_on_location: bool = False

    #: For one data set: its constant groups, its log contrasts with errors, and its data.
    constant: Sequence[int] = ()
    contrasts: tuple[Array, Array] | None = None
    fitted: tuple[Batch, Fit] | None = None

    @property
    def pvalue(self) -> Array:
        pvalue = np.full(self.count, np.nan)
        for outcome in self.outcomes:
            pvalue[outcome.places] = outcome.pvalue
        return pvalue

    def blocked(self) -> Mask:
        blocked = np.zeros(self.count, dtype=bool)
        for outcome in self.outcomes:
            blocked[outcome.places] = outcome.blocked()
        return blocked

    def replace(self, outcome: Outcome | None, reason: Reason) -> None:
        """Let an outcome count for its features."""
        if outcome is not None:
            outcome.reason = reason
            kept = (o for o in self.outcomes if not np.isin(o.places, outcome.places).all())
            self.outcomes = [*kept, outcome]
