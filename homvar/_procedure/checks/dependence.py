"""The check that clusters or series are about as dependent in one group as in another."""

from collections.abc import Iterator

import numpy as np

from ..._common import special
from ..._common.typing import Array
from ..._designs.error_term import FIRST_LESS_SECOND, Contrast, PooledError
from ..._designs.scored import FittedScores
from ..._input import Batch
from ..._linear.welch import welch_contrast, welch_test
from ..._samples import Samples
from ..request import Request
from ..run_batch import fit_and_choose
from .base import Case, Check, Retest
from .doubts import Remedy


class Dependence(Check):
    name, alpha_of_doubt, only_comparisons = "dependence", 0.4, True
    remedy_in_words = "giving each group its own error"
    consequence = "the test pools their errors, which assumes equal dependence"

    def applies(self, case: Case) -> bool:
        fitted = case.fit.fitted
        if case.method is not None and case.method.uses_own_variances:
            return False
        return isinstance(fitted, FittedScores) and isinstance(fitted.error, PooledError)

    def pvalues(self, case: Case) -> Array:
        """Apply Bartlett's test to each group's own error, over what pooling gives it."""
        fitted = case.fit.fitted
        assert isinstance(fitted, FittedScores)
        assert isinstance(fitted.error, PooledError)
        relative = fitted.log_mean_scores(Samples(case.fit.store).distances())[1]
        own, dof = fitted.error.separate(relative)
        ratios, total = own / fitted.error.mean_variances(relative), dof.sum()
        statistic = total * np.log(ratios @ dof / total) - np.log(ratios) @ dof
        correction = 1 + (np.sum(1 / dof) - 1 / total) / (3 * (len(dof) - 1))
        statistic = np.maximum(statistic, 0) / correction
        return np.asarray(special.chdtrc(len(dof) - 1, statistic))

    def problem(self, case: Case) -> str:
        what = "neighbouring values" if case.structure.serial else "a cluster's values"
        return f"In some groups {what} seem more alike than in others"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        call, test = "a separate error for each group", _with_separate_errors
        yield Remedy(call, "", Retest(case.request, case.batch, test), is_quotable=False)

    def afterword(self, case: Case) -> str:
        more = "longer series" if case.structure.serial else "more clusters"
        return f"Treat the result as unsettled: it takes {more}, in groups of similar size."


def _with_separate_errors(request: Request, batch: Batch) -> float:
    """Return the p-value of Welch's test on the mean scores."""
    fit, method = fit_and_choose(request, batch)
    statistic = method.statistic.statistic
    assert isinstance(statistic, Contrast)
    scores = statistic.scores(Samples(fit.store))
    (variances,), dof = statistic.error.separate(scores)
    # A few clusters whose scores are low by chance also scatter too little. So each error
    # is taken at the largest mean score, and at no less than pooling gives.
    assert isinstance(statistic.error, PooledError)
    means = scores.means[0]
    if (means > 0).all():
        variances = variances * (means.max() / means) ** 2
    variances = np.fmax(variances, statistic.error.mean_variances(scores)[0])
    if statistic.levels is None and len(dof) > 2:
        _, _, pvalue = welch_test(scores.means[0], variances, dof)
        return pvalue
    contrast = FIRST_LESS_SECOND
    if statistic.levels is not None:
        contrast = statistic.error.slope(scores, statistic.levels).ravel()
    upper = welch_contrast(scores.means[0], variances, dof, contrast)
    if not method.statistic.signed:
        return 2 * min(upper, 1 - upper)
    return upper if method.statistic.tail == "upper" else 1 - upper
