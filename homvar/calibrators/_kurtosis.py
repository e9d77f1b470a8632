"""The Box-Andersen adjustment."""

import attrs
import numpy as np

from .._common.typing import Array
from .._designs import NullKind
from .._references import chi_squared_df
from .._samples import Samples
from ..resampling._run import Run
from ._base import BuiltIn
from ._method import Method, Outcome, method_for


@attrs.frozen
class KurtosisAdjusted(BuiltIn):
    """Adjust a normal-theory test for the data's kurtosis, ``calibrate="kurtosis"``.

    See Also
    --------
    Bootstrap : A safer correction for small groups.
    Shoemaker : A statistic with this adjustment built in.

    Notes
    -----
    With r = (kurtosis - 1) / 2, a statistic with a chi-squared reference is divided by
    r, and one that is built on F ratios of variances has its degrees of freedom
    divided by r. On Bartlett's statistic this is the test that Boos and Brownie (1986)
    call Bar2.

    It assumes that the groups share a kurtosis. Small skewed samples understate it, and the
    test then rejects too often.

    References
    ----------
    Boos and Brownie (1986). Bootstrap methods for testing homogeneity of variances.
    Institute of Statistics Mimeo Series 1969; also Technometrics 31 (1989), 69-82.

    Box and Andersen (1955). Permutation theory in the derivation of robust criteria and the
    study of departures from assumption. Journal of the Royal Statistical Society B 17,
    1-26.

    Examples
    --------
    >>> import homvar
    >>> data = homvar.datasets.calcium_edetate()
    >>> round(homvar.test(data, "bartlett", "kurtosis").pvalue, 4)
    0.1216
    """


@method_for(KurtosisAdjusted)
class KurtosisAdjustedMethod(Method[KurtosisAdjusted]):
    name = "kurtosis"
    null = NullKind.KURTOSIS_ADJUSTED
    takes_uneven = True
    is_random = False

    def unmet_need(self) -> str | None:
        reference = self.statistic.reference(self.sizes)
        if not self.statistic.traits.normal_theory or reference is None:
            return "it has no normal-theory reference to adjust for these group sizes"
        divisible = chi_squared_df(reference) is not None
        if not (divisible or self.statistic.adjusts_for_kurtosis):
            return "its reference is not chi-squared, and it has no adjust_for_kurtosis"
        if max(self.sizes) == 2:
            return "groups of two say nothing about the kurtosis"
        return None

    def why_no_pvalue(self) -> str:
        return (
            "The kurtosis adjustment is undefined: every residual has the same size, so "
            "the pooled kurtosis is 1. Use calibrate='permutation'."
        )

    def in_words(self) -> str:
        return "Box-Andersen kurtosis adjustment"

    def calibrate(self, samples: Samples, value: Array, run: Run) -> Outcome:
        inflation = (samples.kurtosis - 1) / 2
        inflation = np.where(inflation > 1e-9, inflation, np.nan)
        adjust = self.statistic.statistic.adjust_for_kurtosis
        value, reference = adjust(samples, value, inflation)
        return self.refer(samples, value, reference)
