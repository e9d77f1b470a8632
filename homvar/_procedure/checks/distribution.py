"""The checks on the shape of the data: unlike shapes, and heavy tails."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._common import special
from ..._common.typing import Array, Mask
from ..._designs.base import QUASI, shape_pvalues
from ..._designs.error_term import Contrast
from ..._samples.ties import has_mass_at_median
from ...calibrators import Asymptotic
from ...resampling._run import Run
from ...statistics._oriented import OrientedStatistic
from ...statistics._scores import Hotelling, Trend
from .. import policy
from ..request import DEFAULT_STATISTIC
from ..run_batch import OBRIEN, run_test
from .base import Case, Check, Retest
from .doubts import Remedy


class Shape(Check):
    """Whether the groups differ in shape, for a statistic that assumes they do not."""

    name, min_size, alpha = "shape", 20, 0.05
    is_always_listed = doubts_either_way = True
    remedy_in_words = "a test that needs no common shape"
    consequence = "this test compares the variances only when they do not"

    def applies(self, case: Case) -> bool:
        method = case.method
        if method is None or case.data.shape or not method.statistic.traits.same_shape:
            return False
        return not policy.is_guarded(case.request, case.fit.sizes)

    def pvalues(self, case: Case) -> Array:
        return shape_pvalues(case.fit.fitted, case.fit.store)

    def failures(self, case: Case, pvalues: Array) -> Mask:
        # Where the covariates' leverage is high, the other test would be no safer.
        return (pvalues < self.alpha) & case.fit.fitted.suits_references

    def is_doubtful(self, case: Case, pvalue: float) -> bool:
        assert case.method is not None
        has_second = policy.has_second_opinion(case.request, case.method)
        may_differ = has_second and pvalue < policy.MAY_DIFFER
        has_mass = has_mass_at_median(case.fit.observed)[0] and not math.isnan(pvalue)
        return case.fit.fitted.suits_references and bool(may_differ or has_mass)

    def problem(self, case: Case) -> str:
        if has_mass_at_median(case.fit.observed)[0]:
            return "Most of a group has one value, so the groups may differ in shape"
        differ = "differ" if self.pvalues(case)[0] < self.alpha else "may differ"
        return f"The groups {differ} in shape"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        """Offer the test that the guard would go by."""
        assert case.method is not None
        statistic = case.fit.fitted.shape_free_statistic(case.request.trend)
        stat = "homvar.Levene(center='mean', transform='square')"
        if policy.has_second_opinion(case.request, case.method):
            others = (self._pvalue(case, other) for other in (QUASI, OBRIEN))
            which = policy.whose_pvalue(np.array(case.pvalue), *others)
            # If the guard would keep the test, one of the others agrees with it.
            if which == policy.SECOND_OPINION or (
                which == policy.FIRST and not case.rejects
            ):
                statistic = OBRIEN
            stat = repr(statistic.name)
        reset = "" if case.request.calibrator is None else " (without calibrate=)"
        request = case.request.with_test(statistic, Asymptotic())
        yield Remedy(
            f"stat={stat}{reset}", "needs no common shape", Retest(request, case.batch)
        )

    def _pvalue(self, case: Case, statistic: OrientedStatistic) -> Array:
        request = case.request.with_test(statistic, Asymptotic())
        return run_test(request, case.batch, Run(0))[1].pvalue


def look_heavy(n: Any, kurtosis: Array, skewness: Array, is_strict: bool = True) -> Mask:
    """Tell where n values are skewed or heavy-tailed, beyond what chance gives."""
    most = 3 + np.clip(1.65 * np.sqrt(24 / n), 0.5, 1.5) if is_strict else 6
    return np.asarray((kurtosis > most) | (np.abs(skewness) > 2 * np.sqrt(6 / n)))


class Tails(Check):
    """Whether the data are heavy-tailed or skewed, for any statistic but the default's."""

    name, min_size, alpha, only_rejections = "tails", 2, 0.1, True
    remedy_in_words = "using the default test, which allows for that,"
    consequence = "this test then rejects a true null too often"

    def applies(self, case: Case) -> bool:
        if case.method is None or max(case.fit.sizes) < 3:
            return False
        statistic = case.method.statistic.statistic
        # A design or a trend wraps the statistic that was asked for.
        if isinstance(statistic, Contrast | Hotelling | Trend):
            statistic = statistic.statistic
        return statistic != DEFAULT_STATISTIC.statistic

    def pvalues(self, case: Case) -> Array:
        """Return the large-sample p-value for normal kurtosis and skewness."""
        n = sum(case.fit.sizes)
        heavy = special.ndtr((3 - case.fit.store.kurtosis) / math.sqrt(24 / n))
        skewness = np.abs(case.fit.store.standardized_skewness)
        skewed = 2 * special.ndtr(-skewness / math.sqrt(6 / n))
        return np.asarray(np.minimum(2 * np.fmin(heavy, skewed), 1))

    def failures(self, case: Case, pvalues: Array) -> Mask:
        method, store = case.method, case.fit.store
        assert method is not None
        is_strict = method.statistic.traits.normal_theory and method.assumes_normality
        n = sum(case.fit.sizes)
        return look_heavy(n, store.kurtosis, store.standardized_skewness, is_strict)

    def problem(self, case: Case) -> str:
        if case.data.shape:
            return "The residuals are skewed, or have a high kurtosis"
        return (
            "The residuals look skewed or heavy-tailed: their kurtosis is "
            f"{case.fit.store.kurtosis[0]:.2f}, where normal data have 3"
        )

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        request = case.request.with_test(None, None)
        call = "the default test, with no stat= or calibrate="
        yield Remedy(
            call, "keeps its false-positive rate on such data", Retest(request, case.batch)
        )
