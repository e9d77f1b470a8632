"""Exact p-values for normal data."""

import attrs
import numpy as np

from .._common.arrays import bisect
from .._common.typing import Array, Sizes
from .._references import FisherF
from .._samples.samples import Samples
from ..resampling._run import Run
from ..statistics import Statistic
from ._base import Analytic
from ._calibration import Calibration, Referral, refer
from ._hypothesis import Hypothesis


@attrs.frozen
class Exact(Analytic):
    """The exact null distribution for normal data, ``calibrate="exact"``.

    It is known for ``"bartlett"``, ``"lrt"`` and ``"f"`` at any sizes, and for
    ``"hartley"`` at equal sizes. It does not help with data that are not normal.

    Examples
    --------
    >>> import homvar
    >>> round(homvar.test(homvar.datasets.calcium_edetate(), "bartlett", "exact").pvalue, 6)
    0.007887
    """

    _calibrator_name = "exact"

    def _pair_refusal(self, statistic: Statistic, sizes: Sizes) -> str | None:
        if statistic._exact_reference(sizes) is None:
            return "its exact distribution is not known for these group sizes"
        return None

    def _way_in_words(self, hypothesis: Hypothesis, sizes: Sizes) -> str:
        return "exact p-value for normal data"

    def _calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        if not hypothesis.signed:
            reference = hypothesis.statistic._exact_reference(samples.sizes)
            assert reference is not None
            return refer(hypothesis, samples, value, reference)
        # With unequal sizes the two signs are not equally likely. But the signed root
        # rises with the variance ratio, so its tail is the F test's.
        through = _ThroughF(hypothesis, samples.sizes)
        ratio = samples.variances[..., 0] / samples.variances[..., 1]
        pvalue = Referral.of(hypothesis.tail, ratio, through.ratios).pvalue
        observed = hypothesis.orient(samples, value)
        return Calibration(observed, Referral(hypothesis.tail, observed, pvalue, through))


@attrs.frozen
class _ThroughF:
    """The distribution of a statistic that rises with the ratio of two variances."""

    hypothesis: Hypothesis
    sizes: Sizes

    @property
    def ratios(self) -> FisherF:
        return FisherF(self.sizes[0] - 1, self.sizes[1] - 1)

    def _at(self, ratio: Array) -> Array:
        first, second = (np.arange(n) / np.arange(n).std(ddof=1) for n in self.sizes)
        scale = np.sqrt(ratio)[..., None]
        return self.hypothesis.evaluate(Samples([first * scale, second + 0 * scale]))

    def _ratio_at(self, x: Array) -> Array:
        low = np.full(np.shape(x), -100.0)
        return np.exp(bisect(lambda t: self._at(np.exp(t)) < x, low, -low))

    def sf(self, x: Array) -> Array:
        return self.ratios.sf(self._ratio_at(x))

    def cdf(self, x: Array) -> Array:
        return self.ratios.cdf(self._ratio_at(x))

    def isf(self, q: Array) -> Array:
        return self._at(np.atleast_1d(self.ratios.isf(q))).reshape(np.shape(q))
