"""The Box-Andersen adjustment."""

import attrs
import numpy as np

from .._common.typing import Array, Sizes
from .._samples.samples import Samples
from ..resampling._run import Run
from ..statistics import Statistic
from ._base import Analytic
from ._calibration import Calibration, refer
from ._hypothesis import Hypothesis


@attrs.frozen
class KurtosisAdjusted(Analytic):
    """Adjust a normal-theory test for the data's kurtosis, ``calibrate="kurtosis"``.

    With r = (kurtosis - 1) / 2, a statistic with a chi-squared reference is divided by
    r, and one that is built on F ratios of variances has its degrees of freedom
    divided by r. On Bartlett's statistic this is the test called Bar2.

    References
    ----------
    Box and Andersen (1955), Journal of the Royal Statistical Society B 17, 1-26.

    Examples
    --------
    >>> import homvar
    >>> data = homvar.datasets.calcium_edetate()
    >>> round(homvar.test(data, "bartlett", "kurtosis").pvalue, 4)
    0.1216
    """

    _calibrator_name = "kurtosis"

    def _assumes_normality(self) -> bool:
        return False

    def _pair_refusal(self, statistic: Statistic, sizes: Sizes) -> str | None:
        if not statistic._statistic_traits.kurtosis or statistic.reference(sizes) is None:
            return "it has no normal-theory reference to adjust for these group sizes"
        if max(sizes) == 2:
            return "groups of two say nothing about the kurtosis"
        return None

    def _why_no_pvalue(self) -> str:
        return (
            "The kurtosis adjustment is undefined: every residual has the same size, so "
            "the pooled kurtosis is 1. Use calibrate='permutation'."
        )

    def _way_in_words(self, hypothesis: Hypothesis, sizes: Sizes) -> str:
        return "Box-Andersen kurtosis adjustment"

    def _calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        inflation = (samples.kurtosis - 1) / 2
        inflation = np.where(inflation > 1e-9, inflation, np.nan)
        value, reference = hypothesis.statistic._kurtosis_adjusted(
            samples, value, inflation
        )
        assert reference is not None
        return refer(hypothesis, samples, value, reference)
