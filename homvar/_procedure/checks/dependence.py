"""The check that clusters or series are about as dependent in one group as in another."""

from collections.abc import Iterator

import numpy as np

from ..._common import special
from ..._common.typing import Array
from ..._designs.error_term import PooledError
from ..._designs.scored import FittedScores
from ..._samples import Samples
from .base import Case, Check, Cure, Retest
from .doubts import Remedy


class Dependence(Check):
    name, alpha_of_doubt, only_comparisons = "dependence", 0.4, True
    alpha_of_cure = 0.2
    remedy_in_words = "giving each group its own error"
    consequence = "the test pools their errors, which assumes equal dependence"

    def applies(self, case: Case) -> bool:
        fitted = case.fit.fitted
        if case.method is not None and case.method.uses_own_variances:
            return False
        return isinstance(fitted, FittedScores) and isinstance(fitted.error, PooledError)

    def pvalues(self, case: Case) -> Array:
        """Test the residuals and their distances, and combine them by Bonferroni's rule.

        The residuals show far better how alike a group's values are. Only the distances
        show that its clusters differ in spread.
        """
        fitted, samples = case.fit.fitted, Samples(case.fit.store)
        assert isinstance(fitted, FittedScores)
        assert isinstance(fitted.error, PooledError)
        residuals = samples.residuals().map(np.divide, np.sqrt(samples.variances))
        distances = fitted.log_mean_scores(samples.distances())[1]
        pvalues = [_bartlett(fitted.error, scores) for scores in (residuals, distances)]
        return np.asarray(np.minimum(2 * np.fmin(*pvalues), 1))

    def problem(self, case: Case) -> str:
        what = "neighbouring values" if case.structure.serial else "a cluster's values"
        return f"In some groups {what} seem more alike than in others"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        retest = Retest(case.request_with(separate_errors=True), case.batch)
        yield Remedy("a separate error for each group", "", retest, is_quotable=False)

    def cures(self, case: Case) -> Iterator[Cure]:
        data = case.data.collected_as(separate_errors=True)
        yield Cure(data, "each group's own error was used where it is the larger")

    def afterword(self, case: Case) -> str:
        more = "longer series" if case.structure.serial else "more clusters"
        return f"Treat the result as unsettled: it takes {more}, in groups of similar size."


def _bartlett(error: PooledError, scores: Samples) -> Array:
    """Apply Bartlett's test to each group's own error, over what pooling gives it."""
    own, dof = error.separate(scores)
    ratios, total = own / error.mean_variances(scores), dof.sum()
    statistic = total * np.log(ratios @ dof / total) - np.log(ratios) @ dof
    correction = 1 + (np.sum(1 / dof) - 1 / total) / (3 * (len(dof) - 1))
    return np.asarray(special.chdtrc(len(dof) - 1, np.maximum(statistic, 0) / correction))
