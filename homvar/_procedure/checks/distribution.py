"""The checks on the shape of the data: unlike shapes, and heavy tails."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._common import special
from ..._common.typing import Array, Mask
from ..._designs.base import shape_pvalues
from ..._designs.error_term import Contrast
from ...statistics._scores import Hotelling, Trend
from ..request import DEFAULT_STATISTIC
from .base import Case, Check, Retest
from .doubts import Remedy

#: Over this kurtosis the tails are heavy, and the check of shape has little power.
_HEAVY = 6


class Shape(Check):
    """Whether the groups differ in shape, for a named statistic that assumes they do not.

    The default does without that assumption, and gives the p-value only as information.
    """

    name, min_size, alpha, alpha_of_doubt = "shape", 20, 0.05, 0.2
    is_always_listed = doubts_either_way = True
    remedy_in_words = "a test that needs no common shape"
    consequence = "this test compares the variances only when they do not"

    def applies(self, case: Case) -> bool:
        method = case.method
        return (
            not (method is None or case.data.shape) and method.statistic.traits.same_shape
        )

    def pvalues(self, case: Case) -> Array:
        return shape_pvalues(case.fit.fitted, case.fit.store)

    def failures(self, case: Case, pvalues: Array) -> Mask:
        return (pvalues < self.alpha) & (not case.request.is_default)

    def is_doubtful(self, case: Case, pvalue: float) -> bool:
        is_blind = case.fit.store.kurtosis[0] > _HEAVY and not math.isnan(pvalue)
        return not case.request.is_default and bool(
            pvalue < self.alpha_of_doubt or is_blind
        )

    def problem(self, case: Case) -> str:
        if (pvalue := self.pvalues(case)[0]) >= self.alpha_of_doubt:
            return (
                "With tails so heavy, no check can tell whether the groups differ in shape"
            )
        return f"The groups {'differ' if pvalue < self.alpha else 'may differ'} in shape"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        yield _the_default(case, "needs no common shape")


def _the_default(case: Case, benefit: str) -> Remedy[Retest]:
    retest = Retest(case.request.with_test(None, None), case.batch)
    return Remedy("the default test, with no stat= or calibrate=", benefit, retest)


def look_heavy(n: Any, kurtosis: Array, skewness: Array, is_strict: bool = True) -> Mask:
    """Tell where n values are skewed or heavy-tailed, beyond what chance gives."""
    most = 3 + np.clip(1.65 * np.sqrt(24 / n), 0.5, 1.5) if is_strict else _HEAVY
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
        yield _the_default(case, "keeps its false-positive rate on such data")
