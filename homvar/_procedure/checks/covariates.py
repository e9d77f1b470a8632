"""The checks of the model for the means: common slopes, straight lines, even spread."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from ..._common.arrays import dot
from ..._common.text import name_groups
from ..._common.typing import Array, Mask, Sizes
from ..._designs.mean_adjusted import (
    MOST_COST,
    FittedCovariates,
    MeanModel,
)
from ..._input import Covariates
from ..._input.columns.terms import products
from ..._linear.cells import Cells
from ..._linear.least_squares import nested_f_test
from ..._samples import Samples, Stacked, store_of
from .base import Case, Check, Cure, Retest
from .curves import curve_that_fits, has_three_values, powers_in_words
from .doubts import Remedy

#: One wild value moves all the residuals of its level. That inflates the F of their scores
#: by up to about this, times the model's rank over its residual degrees of freedom.
_SHARING = 10
#: For normal data, this many median distances are two SDs.
_REACH = 3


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


class _OfCovariates(Check):
    def has_enough(self, sizes: Sizes) -> bool:
        """The groups share the model, so a tiny one does not switch the check off."""
        return sum(sizes) >= self.min_size * min(len(sizes), 2)

    def refusal(self, case: Case, evidence: str) -> str:
        problem, sizes = self.problem(case), np.array(case.fit.sizes)
        is_small = sizes <= max(1 + _model(case).covariates.numeric.shape[1], sizes.min())
        remedy = "Use fewer covariates, or collect more values."
        if np.count_nonzero(~is_small) >= 2:
            small = name_groups(case.batch.labels_where(is_small), most=20)
            remedy = f"Leave out {small}, or use fewer covariates."
        return (
            f"The {self.name} check fails ({evidence}): either {problem[0].lower()}"
            f"{problem[1:]}, or a small group has a large variance. There are too few "
            f"values to tell which. {remedy} If you know the model to be right, "
            "homvar.test with stat='levene' takes it as it is."
        )


def _improvement_pvalues(case: Case, wide: MeanModel) -> Array:
    """Test what a wider model explains.

    The default's one cure serves all of many features, and with heavy tails some of those
    have a far value that looks like a slope or a curve. So there, the evidence must also
    stand once the far residuals have been pulled in.
    """
    means, store = _means(case), case.fit.residuals
    pvalues = means.improvement_pvalue(wide, store)
    if not (case.data.shape and case.request.is_default):
        return pvalues
    gaps = Cells(wide.groups).less_medians(store.layout.join(store.stacks))
    reach = _REACH * np.median(np.abs(gaps), axis=-1, keepdims=True)
    pulled_in = means.model.residuals(np.where(reach > 0, gaps.clip(-reach, reach), gaps))
    stacked = Stacked(store.layout, store.layout.split(pulled_in))
    return np.maximum(pvalues, means.improvement_pvalue(wide, stacked))


def _stands_with_weights(
    case: Case, wide: MeanModel, failed: Mask, alpha: float, suspects: Mask | bool = False
) -> Mask:
    """Confirm each failure by a weighted fit, since the plain F assumes equal variances.

    A group that the `wide` model fits exactly shows no variance there, so it keeps the one
    that it has now. But any of the `suspects` gets the largest of the other groups'.
    """
    model, store, failed = _model(case), case.fit.residuals, failed.copy()
    dof = np.bincount(groups := model.groups, 1 - wide.leverages)
    residuals, is_exact = store.layout.join(store.stacks), dof < 0.5
    for i in np.flatnonzero(failed):
        variances = np.bincount(groups, wide.residuals(residuals[i]) ** 2) / dof
        variances[is_exact] = store.variances[i, is_exact]
        variances[is_exact & suspects] = variances[~is_exact].max(initial=0)
        if not variances.min() > 1e-12 * variances.max():
            continue
        weights = variances[groups] ** -0.5
        weighted = model.reweighted(model.weights * weights)
        rest, added = weighted.residuals(residuals[i] * weights), wide.rank - model.rank
        failed[i] = nested_f_test(rest @ rest, dof.sum(), added, wide.dof) < alpha
    return failed


class Slopes(_OfCovariates):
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
        return _improvement_pvalues(case, self._wide(case))

    def _wide(self, case: Case) -> MeanModel:
        """Groups that are too small for a curve of their own each get a straight line."""
        model = _model(case)
        wide, covariates = model.with_slopes(separate=True), model.covariates
        if not covariates.powers or wide.dof >= model.dof / 2:
            return wide
        straight = covariates.numeric[:, : -len(covariates.powers)].T
        in_group = model.groups == np.arange(len(case.fit.sizes))[:, None]
        columns = products(
            [straight - straight.mean(axis=1, keepdims=True), 1.0 * in_group]
        )
        numeric = np.hstack([covariates.numeric, columns.T])
        return model.with_covariates(attrs.evolve(covariates, numeric=numeric))

    def failures(self, case: Case, pvalues: Array) -> Mask:
        """A tiny group may show only its own slopes. But blocks leave only its error."""
        if not (failed := pvalues < self.alpha).any():
            return failed
        n_columns = 1 + _model(case).covariates.numeric.shape[1]
        is_tiny = np.less_equal(case.fit.sizes, n_columns)
        return _stands_with_weights(case, self._wide(case), failed, self.alpha, is_tiny)

    def problem(self, case: Case) -> str:
        return "The covariates' effects on the mean differ between the groups"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        request = case.request_with(separate_slopes=True)
        yield Remedy("slopes='separate'", "lets them differ", Retest(request, case.batch))

    def cures(self, case: Case) -> Iterator[Cure]:
        data = case.data.collected_as(separate_slopes=True)
        yield Cure(data, "the covariates were fitted in each group")
        assert data.columns is not None
        given = data.columns.covariates
        for degree in range(max((x for _, x in given.powers), default=1) - 1, 0, -1):
            kept = f"their powers up to {degree}" if degree > 1 else "none of their powers"
            done = f"the covariates were fitted in each group, with {kept}"
            yield Cure(data.with_covariates(given.up_to_degree(degree)), done)


class OwnCurves(Slopes):
    """Whether a parabola of each group's own fits better, though a common one did not.

    Curves that bend opposite ways pass the checks of both curvature and slopes.
    """

    name = "curves"
    remedy_in_words = "giving each group its own curve"
    consequence = "what straight lines leave over counts as spread"

    def applies(self, case: Case) -> bool:
        if not (case.request.is_default and _can_refit(case)):
            return False
        covariates, k = _model(case).covariates, len(case.fit.sizes)
        if covariates.powers or not any(map(has_three_values, covariates.numeric.T)):
            return False
        n_columns = 1 + 2 * covariates.numeric.shape[1]
        return (
            sorted(case.fit.sizes)[-2:][0] >= 2 * n_columns
            and 2 * _model(case).cost(k) * k <= MOST_COST
        )

    def _wide(self, case: Case) -> MeanModel:
        model = _model(case)
        squares = model.covariates.with_powers(2)
        return MeanModel(model.groups, squares, model.weights, separate=True)

    def failures(self, case: Case, pvalues: Array) -> Mask:
        if not (failed := pvalues < self.alpha).any():
            return failed
        return _stands_with_weights(case, self._wide(case), failed, self.alpha)

    def problem(self, case: Case) -> str:
        return "The covariates' effects on the mean curve differently in the groups"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        assert case.batch.columns is not None
        call = "slopes='separate' and the squares of the covariates added to covariates="
        batch = case.batch_with(covariates=case.batch.columns.covariates.with_powers(2))
        retest = Retest(case.request_with(separate_slopes=True), batch)
        yield Remedy(call, "lets the curves differ", retest)

    def cures(self, case: Case) -> Iterator[Cure]:
        assert case.data.columns is not None
        given, model = case.data.columns.covariates, _model(case)
        highest, curved = _curve(case, model.with_slopes(separate=True))
        for degree in range(highest, 1, -1):
            data = case.data.with_covariates(given.with_powers(degree, curved))
            done = f"each group was given slopes and {_powers_of(given, degree, curved)}"
            yield Cure(data.collected_as(separate_slopes=True), done)


class Curvature(_OfCovariates):
    """Whether the numeric covariates' squares and cubes improve the fit of the means."""

    name = "curvature"
    remedy_in_words = "fitting the curve"
    consequence = "what a straight line leaves over counts as spread"

    def applies(self, case: Case) -> bool:
        return _can_refit(case) and _model(case).covariates.numeric.shape[1] > 0

    def pvalues(self, case: Case) -> Array:
        return _improvement_pvalues(case, self._wide(case))

    def _wide(self, case: Case) -> MeanModel:
        model = _model(case)
        return model.with_covariates(model.covariates.with_powers(3))

    def failures(self, case: Case, pvalues: Array) -> Mask:
        """A cubic of its own would fit any tiny group, however noisy."""
        if not ((failed := pvalues < self.alpha).any() and _model(case).separate):
            return failed
        return _stands_with_weights(case, self._wide(case), failed, self.alpha)

    def problem(self, case: Case) -> str:
        return "The covariates' effect on the mean is curved"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        assert case.batch.columns is not None
        given, (degree, curved) = case.batch.columns.covariates, _curve(case, _model(case))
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
        given, (highest, curved) = case.data.columns.covariates, _curve(case, _model(case))
        for degree in range(highest, 1, -1):
            data = case.data.with_covariates(given.with_powers(degree, curved))
            yield Cure(data, f"the model was given {_powers_of(given, degree, curved)}")


def _curve(case: Case, model: MeanModel) -> tuple[int, list[int]]:
    """Return the degree that fits, and the numeric covariates that need it."""
    columns, store = enumerate(model.covariates.numeric.T), case.fit.residuals
    candidates = [i for i, x in columns if has_three_values(x)]

    def with_powers(degree: int, which: Sequence[int]) -> MeanModel:
        return model.with_covariates(model.covariates.with_powers(degree, which))

    residuals = store.layout.join(store.stacks)[0]
    degree, curved = curve_that_fits(with_powers, candidates, residuals, model.dof)
    # Another feature may be curved in another covariate.
    return degree, candidates if case.data.shape else curved


def _powers_of(covariates: Covariates, degree: int, which: Sequence[int]) -> str:
    return powers_in_words([covariates.numeric_titles[i] for i in which], degree)


class Spread(_OfCovariates):
    """Whether the distances from the medians change with the covariates."""

    name, alpha_of_doubt, alpha_of_cure = "spread", 0.2, 0.2
    remedy_in_words = "allowing for that"
    consequence = "removing only their effect on the mean may credit that to the groups"

    def applies(self, case: Case) -> bool:
        # With clusters or series no keyword allows for it, so only the default can.
        has_remedy = _are_independent(case) or case.request.is_default
        return has_remedy and not case.structure.adjust_spread and _can_refit(case)

    def pvalues(self, case: Case) -> Array:
        pvalues = _on_scores(case, Samples(case.fit.residuals).distances(), 1.0)
        if not case.request.is_default:
            return pvalues
        # Where most values are zero, their residuals only trace the fitted covariates.
        zeros = sum(np.count_nonzero(x == 0, axis=-1) for x in case.fit.batch.groups())
        return np.where(2 * zeros > sum(case.fit.sizes), np.nan, pvalues)

    def failures(self, case: Case, pvalues: Array) -> Mask:
        n_columns = _means(case).model_of_spread().rank
        return self._confirmed(case, pvalues, self.alpha, n_columns)

    def doubts(self, case: Case, pvalues: Array) -> Mask:
        n_columns = _means(case).model_of_spread().rank - len(case.fit.sizes)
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
        return are_small & (_on_scores(case, relative, inflation) < alpha)

    def problem(self, case: Case) -> str:
        return "The spread seems to change with the covariates"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        request = case.request_with(adjust_spread=True)
        call = "adjust_spread=True" if _are_independent(case) else "homvar.variance_model"
        retest = Retest(request, case.batch)
        yield Remedy(call, "allows for it", retest, is_quotable=_are_independent(case))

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
    model, store = _means(case).model_of_spread(), store_of(scores)
    rest = model.residuals(store.layout.join(store.stacks))
    before, after = store.pooled_sum_of_squares, dot(rest, rest)
    return nested_f_test(before, after, model.rank - len(scores), model.dof, inflation)
