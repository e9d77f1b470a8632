"""The checks of the model for the means: common slopes, straight lines, even spread."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._common.arrays import dot
from ..._common.typing import Array, Mask
from ..._designs.mean_adjusted import (
    MOST_COST,
    FittedCovariates,
    MeanModel,
)
from ..._input import Covariates
from ..._linear.absorbing import LinearModel
from ..._linear.least_squares import nested_f_test
from ..._samples import Samples, Stacked, store_of
from .base import Case, Check, Cure, Retest
from .curves import curve_that_fits, has_three_values, powers_in_words
from .doubts import Remedy

#: One wild value moves all the residuals of its level. That inflates the F of their scores
#: by up to about this, times the model's rank over its residual degrees of freedom.
_SHARING = 10


def _means(case: Case) -> FittedCovariates:
    fitted = (case.fit.mean_fit or case.fit).fitted
    assert isinstance(fitted, FittedCovariates)
    return fitted


def _model(case: Case) -> MeanModel:
    return _means(case).model


def _can_refit(case: Case) -> bool:
    return case.structure.covariates and _model(case).is_cheap(len(case.fit.sizes))


def _are_independent(case: Case) -> bool:
    return not (case.structure.clustered or case.structure.serial)


class Slopes(Check):
    """Whether slopes of each group's own fit the means better than common ones."""

    name = "slopes"
    remedy_in_words = "giving each group its own slopes"
    consequence = "what common slopes leave over counts as spread"

    def applies(self, case: Case) -> bool:
        if not _can_refit(case):
            return False
        k = len(case.fit.sizes)
        return not case.structure.separate_slopes and _model(case).cost(k) * k <= MOST_COST

    def pvalues(self, case: Case) -> Array:
        model = _model(case)
        wide = model.with_slopes(separate=True)
        return _means(case).improvement_pvalue(wide, case.fit.residuals)

    def failures(self, case: Case, pvalues: Array) -> Mask:
        """Confirm each by a weighted fit, since the plain F assumes equal variances."""
        failed, store = pvalues < self.alpha, case.fit.residuals
        if not failed.any():
            return failed
        model = _model(case)
        groups, wide = model.groups, model.with_slopes(separate=True)
        dof = np.bincount(groups, 1 - wide.leverages)
        residuals = store.layout.join(store.stacks)
        for i in np.flatnonzero(failed):
            variances = np.bincount(groups, wide.residuals(residuals[i]) ** 2) / dof
            if dof.min() < 0.5 or not variances.min() > 1e-12 * variances.max():
                continue
            weights = variances[groups] ** -0.5
            weighted = LinearModel(groups, model.covariates, model.weights * weights)
            rest, added = weighted.residuals(residuals[i] * weights), wide.rank - model.rank
            failed[i] = nested_f_test(rest @ rest, dof.sum(), added, wide.dof) < self.alpha
        return failed

    def problem(self, case: Case) -> str:
        return "The covariates' effects on the mean differ between the groups"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        request = case.request_with(separate_slopes=True)
        yield Remedy("slopes='separate'", "lets them differ", Retest(request, case.batch))

    def cures(self, case: Case) -> Iterator[Cure]:
        data = case.data.collected_as(separate_slopes=True)
        yield Cure(data, "the covariates were fitted in each group")


class Curvature(Check):
    """Whether the numeric covariates' squares and cubes improve the fit of the means."""

    name = "curvature"
    remedy_in_words = "fitting the curve"
    consequence = "what a straight line leaves over counts as spread"

    def applies(self, case: Case) -> bool:
        return _can_refit(case) and _model(case).covariates.numeric.shape[1] > 0

    def pvalues(self, case: Case) -> Array:
        model = _model(case)
        wide = model.with_covariates(model.covariates.with_powers(3))
        return _means(case).improvement_pvalue(wide, case.fit.residuals)

    def problem(self, case: Case) -> str:
        return "The covariates' effect on the mean is curved"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        assert case.batch.columns is not None
        given, (degree, curved) = case.batch.columns.covariates, self._curve(case)
        call = f"adding {_powers_of(given, degree, curved)} to covariates="
        batch = case.batch_with(covariates=given.with_powers(degree, curved))
        yield Remedy(
            call,
            "fits the curve",
            Retest(case.request, batch),
            after_function=f"after {call}",
        )

    def cures(self, case: Case) -> Iterator[Cure]:
        assert case.data.columns is not None
        given, (highest, curved) = case.data.columns.covariates, self._curve(case)
        for degree in range(highest, 1, -1):
            data = case.data.with_covariates(given.with_powers(degree, curved))
            yield Cure(data, f"the model was given {_powers_of(given, degree, curved)}")

    def _curve(self, case: Case) -> tuple[int, list[int]]:
        """Return the degree that fits, and the numeric covariates that need it."""
        model, store = _model(case), case.fit.residuals
        columns = enumerate(model.covariates.numeric.T)
        candidates = [i for i, x in columns if has_three_values(x)]

        def with_powers(degree: int, which: Sequence[int]) -> MeanModel:
            return model.with_covariates(model.covariates.with_powers(degree, which))

        residuals = store.layout.join(store.stacks)[0]
        degree, curved = curve_that_fits(with_powers, candidates, residuals, model.dof)
        # Another feature may be curved in another covariate.
        return degree, candidates if case.data.shape else curved


def _powers_of(covariates: Covariates, degree: int, which: Sequence[int]) -> str:
    return powers_in_words([covariates.numeric_titles[i] for i in which], degree)


class Spread(Check):
    """Whether the distances from the medians change with the covariates."""

    name, alpha_of_doubt, alpha_of_cure = "spread", 0.2, 0.2
    remedy_in_words = "allowing for that"
    consequence = "removing only their effect on the mean may credit that to the groups"

    def applies(self, case: Case) -> bool:
        is_plain = _are_independent(case) and not case.structure.adjust_spread
        return is_plain and _can_refit(case)

    def pvalues(self, case: Case) -> Array:
        pvalues = _on_scores(_model(case), Samples(case.fit.residuals).distances(), 1.0)
        if not case.request.is_default:
            return pvalues
        # Where most values are zero, their residuals only trace the fitted covariates.
        zeros = sum(np.count_nonzero(x == 0, axis=-1) for x in case.fit.batch.groups())
        return np.where(2 * zeros > sum(case.fit.sizes), np.nan, pvalues)

    def failures(self, case: Case, pvalues: Array) -> Mask:
        return self._confirmed(case, pvalues, self.alpha, _model(case).rank)

    def doubts(self, case: Case, pvalues: Array) -> Mask:
        n_columns = _model(case).rank - len(case.fit.sizes)
        return self._confirmed(case, pvalues, self.alpha_of_cure, n_columns)

    def _confirmed(self, case: Case, pvalues: Array, alpha: float, n_columns: int) -> Mask:
        """Confirm each, allowing for leverage, unequal variances and shared levels."""
        if not (are_small := pvalues < alpha).any():
            return are_small
        model, store = _model(case), case.fit.residuals
        standardized = store.layout.join(store.stacks) / np.sqrt(1 - model.leverages)
        stacked = Stacked(store.layout, store.layout.split(standardized))
        scores = Samples(stacked).distances()
        relative = scores.map(np.divide, np.where(scores.means > 0, scores.means, 1))
        inflation = 1 + _SHARING * n_columns / model.dof
        return are_small & (_on_scores(model, relative, inflation) < alpha)

    def problem(self, case: Case) -> str:
        return "The spread seems to change with the covariates"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        request = case.request_with(adjust_spread=True)
        yield Remedy("adjust_spread=True", "allows for it", Retest(request, case.batch))

    def cures(self, case: Case) -> Iterator[Cure]:
        data = case.data.collected_as(adjust_spread=True)
        done = "adjust_spread=True was tried too, and the larger p-value counts"
        yield Cure(data, done, is_rival=True)


def _on_scores(model: MeanModel, scores: Samples, inflation: float) -> Array:
    """Return the p-value for the covariates in a regression of scores, given the groups."""
    common, store = model.with_slopes(separate=False), store_of(scores)
    if (common.weights != 1).any():
        common = common.reweighted(np.ones(len(common.weights)))
    rest = common.residuals(store.layout.join(store.stacks))
    before, added = store.pooled_sum_of_squares, common.rank - len(scores)
    return nested_f_test(before, dot(rest, rest), added, common.dof, inflation)
