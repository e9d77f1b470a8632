"""Exact p-values for normal data."""

import attrs
import numpy as np

from .._common.arrays import bisect
from .._common.typing import Array, Sizes
from .._designs import NullKind
from .._designs.base import needs_values
from .._references import FisherF, TailArea
from .._samples import Samples, Summarized
from ..resampling._run import Run
from ..statistics._oriented import OrientedStatistic
from ._base import BuiltIn
from ._method import Method, Outcome, method_for


@attrs.frozen
class Exact(BuiltIn):
    """The exact null distribution for normal data, ``calibrate="exact"``.

    See Also
    --------
    ParametricCAT : The same by simulation, for any statistic.
    Bootstrap : A p-value for data that are not normal.

    Notes
    -----
    It is known for ``"bartlett"``, ``"lrt"`` and ``"f"`` at any sizes, and for
    ``"hartley"`` at equal sizes. It does not help with data that are not normal.

    The null distribution is computed numerically, so the p-value has no Monte Carlo error.

    Examples
    --------
    >>> import homvar
    >>> round(homvar.test(homvar.datasets.calcium_edetate(), "bartlett", "exact").pvalue, 6)
    0.007887
    """


@method_for(Exact)
class ExactMethod(Method[Exact]):
    name = "exact"
    null = NullKind.EXACT
    is_random = False
    assumes_normality = True

    @property
    def _uses_f_tail(self) -> bool:
        return self.statistic.signed and self.design.sees_raw_values

    def unmet_need(self) -> str | None:
        if self.statistic.exact_reference_for(self.sizes) is None:
            return "its exact distribution is not known for these group sizes"
        if self._uses_f_tail and needs_values(self.statistic, self.sizes):
            return (
                "its one-sided exact distribution is known only if it needs just the "
                "variances"
            )
        return None

    def in_words(self) -> str:
        return "exact p-value for normal data"

    def calibrate(self, samples: Samples, value: Array, run: Run) -> Outcome:
        if not self._uses_f_tail:
            reference = self.statistic.exact_reference_for(samples.sizes)
            return self.refer(samples, value, reference)
        # With unequal sizes the two signs are not equally likely. But the signed root
        # rises with the variance ratio, so its tail is the F test's.
        through = _MonotoneInF(self.statistic, samples.sizes)
        ratio = samples.variances[..., 0] / samples.variances[..., 1]
        pvalue = TailArea.of(self.statistic.tail, ratio, through.ratios).pvalue
        observed = self.statistic.orient(samples, value)
        null = TailArea(self.statistic.tail, observed, pvalue, through)
        return Outcome(self, observed, null)


@attrs.frozen
class _MonotoneInF:
    """The distribution of a statistic that rises with the ratio of two variances."""

    statistic: OrientedStatistic
    sizes: Sizes

    @property
    def ratios(self) -> FisherF:
        return FisherF(self.sizes[0] - 1, self.sizes[1] - 1)

    def _at(self, ratio: Array) -> Array:
        deviations = np.stack([np.sqrt(ratio), np.ones_like(ratio)], axis=-1)
        n = np.array(self.sizes, dtype=np.float64)
        return self.statistic.evaluate(Samples(Summarized(n, deviations)))

    def _ratio_at(self, x: Array) -> Array:
        low = np.full(np.shape(x), -100.0)
        return np.exp(bisect(lambda t: self._at(np.exp(t)) < x, low, -low))

    def sf(self, x: Array) -> Array:
        return self.ratios.sf(self._ratio_at(x))

    def cdf(self, x: Array) -> Array:
        return self.ratios.cdf(self._ratio_at(x))

    def isf(self, q: Array) -> Array:
        return self._at(np.atleast_1d(self.ratios.isf(q))).reshape(np.shape(q))
