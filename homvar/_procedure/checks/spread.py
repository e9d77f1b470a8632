"""The check that the covariates act on the mean alone, and not on the spread."""

from collections.abc import Iterator

import numpy as np

from ..._common.arrays import dot
from ..._common.typing import Array, Mask, Sizes
from ..._linear.least_squares import nested_f_test
from ..._samples import Samples, Stacked, store_of
from .base import Case, Cure, Retest
from .doubts import Remedy
from .mean_model import OfCovariates, can_refit, means_of, model_of

#: One wild value moves all the residuals of its level. That inflates the F of their scores
#: by up to about this, times the model's rank over its residual degrees of freedom.
_SHARING = 10


def _are_independent(case: Case) -> bool:
    return not (case.structure.clustered or case.structure.serial)


class Spread(OfCovariates):
    """Whether the distances from the medians change with the covariates."""

    name, alpha_of_doubt, alpha_of_cure = "spread", 0.2, 0.2
    remedy_in_words = "allowing for that"
    consequence = "removing only their effect on the mean may credit that to the groups"

    def has_enough(self, sizes: Sizes) -> bool:
        """A lone group's variance is the average over its covariates, whatever they do."""
        return len(sizes) > 1 and super().has_enough(sizes)

    def applies(self, case: Case) -> bool:
        # With clusters or series no keyword allows for it, so only the default can.
        has_remedy = _are_independent(case) or case.request.is_default
        return has_remedy and not case.structure.adjust_spread and can_refit(case)

    def pvalues(self, case: Case) -> Array:
        pvalues = _on_scores(case, Samples(case.fit.residuals).distances(), 1.0)
        if not case.request.is_default:
            return pvalues
        # Where most values are zero, their residuals only trace the fitted covariates.
        zeros = sum(np.count_nonzero(x == 0, axis=-1) for x in case.fit.batch.groups())
        return np.where(2 * zeros > sum(case.fit.sizes), np.nan, pvalues)

    def failures(self, case: Case, pvalues: Array) -> Mask:
        n_columns = means_of(case).model_of_spread().rank
        return self._confirmed(case, pvalues, self.alpha, n_columns)

    def doubts(self, case: Case, pvalues: Array) -> Mask:
        n_columns = means_of(case).model_of_spread().rank - len(case.fit.sizes)
        return self._confirmed(case, pvalues, self.alpha_of_cure, n_columns)

    def _confirmed(self, case: Case, pvalues: Array, alpha: float, n_columns: int) -> Mask:
        """Confirm each, allowing for leverage, unequal variances and shared levels."""
        if not (are_small := pvalues < alpha).any():
            return are_small
        model, store = model_of(case), case.fit.residuals
        standardized = store.layout.join(store.stacks) / np.sqrt(1 - model.leverages)
        stacked = Stacked(store.layout, store.layout.split(standardized))
        scores = Samples(stacked).distances()
        relative = scores.map(np.divide, np.where(scores.means > 0, scores.means, 1))
        inflation = 1 + _SHARING * n_columns / model.dof
        return are_small & (_on_scores(case, relative, inflation) < alpha)

    def problem(self, case: Case) -> str:
        return "The spread seems to change with the covariates"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        retest = Retest(case.request_with(adjust_spread=True), case.batch)
        if _are_independent(case):
            yield Remedy("adjust_spread=True", "allows for it", retest)
        else:
            call = "homvar.variance_model"
            yield Remedy(
                call, "allows for it", retest, is_quotable=False, after_function=None
            )

    def cures(self, case: Case) -> Iterator[Cure]:
        data = case.data.collected_as(adjust_spread=True)
        done = "adjust_spread=True was tried too, and the larger p-value counts"
        if not _are_independent(case):
            done = (
                "the test was made with that divided out too, and the larger p-value counts"
            )
        yield Cure(data, done, is_rival=True)


def _on_scores(case: Case, scores: Samples, inflation: float) -> Array:
    """Return the p-value for the covariates in a regression of scores, given the groups."""
    model, store = means_of(case).model_of_spread(), store_of(scores)
    rest = model.residuals(store.layout.join(store.stacks))
    before, after = store.pooled_sum_of_squares, dot(rest, rest)
    return nested_f_test(before, after, model.rank - len(scores), model.dof, inflation)
