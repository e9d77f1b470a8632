"""Exact p-values for normal data."""

import attrs
import numpy as np

from .._common.arrays import bisect
from .._common.typing import Array, Sizes
from .._references import FisherF
from .._samples import Samples, Summarized
from ..resampling._run import Run
from ._base import BuiltIn
from ._calibration import Calibration, TailArea, refer
from ._hypothesis import Hypothesis
from ._strategy import Strategy, serves


@attrs.frozen
class Exact(BuiltIn):
    """The exact null distribution for normal data, ``calibrate="exact"``.

    It is known for ``"bartlett"``, ``"lrt"`` and ``"f"`` at any sizes, and for
    ``"hartley"`` at equal sizes. It does not help with data that are not normal.

    Examples
    --------
    >>> import homvar
    >>> round(homvar.test(homvar.datasets.calcium_edetate(), "bartlett", "exact").pvalue, 6)
    0.007887
    """


@serves(Exact)
class ExactStrategy(Strategy[Exact]):
    name = "exact"

    def is_random(self, hypothesis: Hypothesis, sizes: Sizes) -> bool:
        return False

    def assumes_normality(self) -> bool:
        return True

    def refusal(self, hypothesis: Hypothesis, sizes: Sizes) -> str | None:
        if hypothesis.profile.exact_reference_for(sizes) is None:
            return "its exact distribution is not known for these group sizes"
        if _goes_through_f(hypothesis) and hypothesis.needs_values(sizes):
            return (
                "its one-sided exact distribution is known only if it needs just the "
                "variances"
            )
        return None

    def in_words(self, hypothesis: Hypothesis, sizes: Sizes) -> str:
        return "exact p-value for normal data"

    def calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        if not _goes_through_f(hypothesis):
            reference = hypothesis.profile.exact_reference_for(samples.sizes)
            assert reference is not None
            return refer(hypothesis, samples, value, reference)
        # With unequal sizes the two signs are not equally likely. But the signed root
        # rises with the variance ratio, so its tail is the F test's.
        through = _ThroughF(hypothesis, samples.sizes)
        ratio = samples.variances[..., 0] / samples.variances[..., 1]
        pvalue = TailArea.of(hypothesis.tail, ratio, through.ratios).pvalue
        observed = hypothesis.orient(samples, value)
        return Calibration(observed, TailArea(hypothesis.tail, observed, pvalue, through))


def _goes_through_f(hypothesis: Hypothesis) -> bool:
    return hypothesis.signed and not hypothesis.design.is_paired


@attrs.frozen
class _ThroughF:
    """The distribution of a statistic that rises with the ratio of two variances."""

    hypothesis: Hypothesis
    sizes: Sizes

    @property
    def ratios(self) -> FisherF:
        return FisherF(self.sizes[0] - 1, self.sizes[1] - 1)

    def _at(self, ratio: Array) -> Array:
        deviations = np.stack([np.sqrt(ratio), np.ones_like(ratio)], axis=-1)
        n = np.array(self.sizes, dtype=np.float64)
        return self.hypothesis.evaluate(Samples(Summarized(n, deviations)))

    def _ratio_at(self, x: Array) -> Array:
        low = np.full(np.shape(x), -100.0)
        return np.exp(bisect(lambda t: self._at(np.exp(t)) < x, low, -low))

    def sf(self, x: Array) -> Array:
        return self.ratios.sf(self._ratio_at(x))

    def cdf(self, x: Array) -> Array:
        return self.ratios.cdf(self._ratio_at(x))

    def isf(self, q: Array) -> Array:
        return self._at(np.atleast_1d(self.ratios.isf(q))).reshape(np.shape(q))
