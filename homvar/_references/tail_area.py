"""P-values that are read from a distribution."""

from typing import Any

import attrs
import numpy as np

from .._common import special
from .._common.typing import Array, Tail
from .classical import Reference, degrees_of_freedom, lower_quantile


@attrs.frozen(eq=False)
class TailArea:
    """P-values that were read from a distribution. `Tally` is its resampling twin."""

    tail: Tail
    statistic: Array
    pvalue: Array
    reference: Reference | None
    #: The Monte Carlo error of the statistic, if simulation went into it.
    noise: Array | None = None
    n_resamples: int = 0
    n_degenerate: int = 0
    values: Array | None = None

    at_floor = False

    @classmethod
    def of(cls, tail: Tail, statistic: Array, reference: Reference) -> "TailArea":
        return cls(tail, statistic, _tail_area(reference, tail, statistic), reference)

    @property
    def df(self) -> tuple[Any, ...] | None:
        return degrees_of_freedom(self.reference)

    @property
    def error(self) -> Array:
        if self.noise is None:
            return np.zeros(len(self.pvalue))
        low, high = self.interval(special.erf(0.5**0.5))
        return (high - low) / 2

    def interval(self, confidence_level: float) -> tuple[Array, Array]:
        if self.noise is None or self.reference is None:
            return self.pvalue, self.pvalue
        step = special.ndtri((1 + confidence_level) / 2) * self.noise
        ends = self.statistic + step, self.statistic - step
        a, b = (_tail_area(self.reference, self.tail, x) for x in ends)
        return np.minimum(a, b), np.maximum(a, b)

    def critical(self, alpha: float) -> tuple[Array, Array]:
        """Return the values below and above which the p-value is at most `alpha`."""
        if self.reference is None:
            raise ValueError(
                "This calibrator gives p-values only, so there is no critical value. "
                "Compare result.pvalue with alpha."
            )
        q = np.array(alpha / 2 if self.tail == "both" else alpha)
        low = -np.inf if self.tail == "upper" else lower_quantile(self.reference, q)
        high = np.inf if self.tail == "lower" else self.reference.isf(q)
        return np.asarray(low), np.asarray(high)


def _tail_area(reference: Reference, tail: Tail, x: Array) -> Array:
    if tail == "both":
        return np.asarray(np.minimum(2 * np.minimum(reference.sf(x), reference.cdf(x)), 1))
    return np.asarray(reference.sf(x) if tail == "upper" else reference.cdf(x), np.float64)
