"""The checks of the model for the means: common slopes, straight lines, and no products."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from ..._common.text import listed
from ..._common.typing import Array, Mask
from ..._designs.mean_adjusted import (
    MOST_COST,
    MeanModel,
)
from ..._input import Covariates
from ..._input.columns.added import has_a_long_tail
from ..._input.columns.terms import products
from ..._linear.cells import Cells
from ..._linear.least_squares import nested_f_test
from ..._samples import Stacked
from .base import Case, Cure, Retest
from .curves import (
    Residuals,
    curve_that_fits,
    has_three_values,
    pairs_of,
    powers_in_words,
    products_in_words,
    those_needed,
)
from .doubts import Remedy
from .mean_model import OfCovariates, can_refit, means_of, model_of

#: For normal data, this many median distances are two SDs.
_REACH = 3
#: Among more independent values or clusters than this, a check that passes is believed.
_A_HANDFUL = 50


class _OfAWiderModel(OfCovariates):
    """Whether a wider model of the means fits better."""

    min_size, cure_can_mislead = 3, True
    hangs_on = "the model of the mean"
    both_pvalues = "{own} as it is written, and {other} with the terms that it lacks"

    @classmethod
    def as_far_as_shown(cls, problem: str, pvalue: float) -> str:
        if pvalue < cls.alpha:
            return problem
        return f"The data cannot rule out that {problem[0].lower()}{problem[1:]}"

    @abstractmethod
    def _wide(self, case: Case) -> MeanModel:
        """Return that model."""

    def pvalues(self, case: Case) -> Array:
        """Test what the wider model explains.

        The default's one cure serves all of many features, and with heavy tails some of
        those have a far value that looks like a slope or a curve. So there, the evidence
        must also stand once the far residuals have been pulled in.
        """
        means, wide, store = means_of(case), self._wide(case), case.fit.residuals
        pvalues = means.improvement(wide, store).pvalue
        if not (case.data.shape and case.request.is_default):
            return pvalues
        gaps = Cells(wide.groups).less_medians(store.layout.join(store.stacks))
        reach = _REACH * np.median(np.abs(gaps), axis=-1, keepdims=True)
        pulled_in = means.model.residuals(
            np.where(reach > 0, gaps.clip(-reach, reach), gaps)
        )
        stacked = Stacked(store.layout, store.layout.split(pulled_in))
        return np.maximum(pvalues, means.improvement(wide, stacked).pvalue)

    def doubts(self, case: Case, pvalues: Array) -> Mask:
        """A handful of values or clusters cannot clear the model."""
        means = means_of(case)
        if case.data.shape or means.n_units > _A_HANDFUL:
            return np.zeros(len(pvalues), dtype=bool)
        return means.improvement(self._wide(case), case.fit.residuals).is_inconclusive

    def _stands_with_weights(
        self, case: Case, failed: Mask, suspects: Mask | bool = False
    ) -> Mask:
        """Confirm each failure by a weighted fit, as the plain F assumes equal variances.

        A group that the wider model fits exactly shows no variance there, so it keeps the
        one that it has now. But any of the `suspects` gets the largest of the others'.
        """
        if not failed.any():
            return failed
        model, wide, store = model_of(case), self._wide(case), case.fit.residuals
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
            failed[i] = nested_f_test(rest @ rest, dof.sum(), added, wide.dof) < self.alpha
        return failed


class Slopes(_OfAWiderModel):
    """Whether slopes of each group's own fit the means better than common ones."""

    name = "slopes"
    remedy_in_words = "giving each group its own slopes"
    consequence = "what common slopes leave over counts as spread"

    def applies(self, case: Case) -> bool:
        if not can_refit(case):
            return False
        k = len(case.fit.sizes)
        return (
            not case.structure.separate_slopes and model_of(case).cost(k) * k <= MOST_COST
        )

    def _wide(self, case: Case) -> MeanModel:
        """Groups that are too small for a curve of their own each get a straight line."""
        model = model_of(case)
        wide, covariates = model.with_slopes(separate=True), model.covariates
        if not covariates.added or wide.dof >= model.dof / 2:
            return wide
        straight = covariates.given.T
        in_group = model.groups == np.arange(len(case.fit.sizes))[:, None]
        columns = products(
            [straight - straight.mean(axis=1, keepdims=True), 1.0 * in_group]
        )
        numeric = np.hstack([covariates.numeric, columns.T])
        return model.with_covariates(attrs.evolve(covariates, numeric=numeric))

    def failures(self, case: Case, pvalues: Array) -> Mask:
        """A tiny group may show only its own slopes. But blocks leave only its error."""
        is_tiny = np.less_equal(
            case.fit.sizes, 1 + model_of(case).covariates.numeric.shape[1]
        )
        return self._stands_with_weights(case, pvalues < self.alpha, is_tiny)

    def problem(self, case: Case) -> str:
        return slopes_differ(is_clustered=case.structure.clustered)

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        request = case.request_with(separate_slopes=True)
        yield Remedy("slopes='separate'", "lets them differ", Retest(request, case.batch))

    def cures(self, case: Case) -> Iterator[Cure]:
        data = case.data.collected_as(separate_slopes=True)
        yield Cure(data, "the covariates were fitted in each group")
        assert data.columns is not None
        given = data.columns.covariates
        for degree in range(max((x.degree for x in given.added), default=1) - 1, 0, -1):
            kept = f"their powers up to {degree}" if degree > 1 else "none of their powers"
            done = f"the covariates were fitted in each group, with {kept}"
            yield Cure(data.with_covariates(given.up_to_degree(degree)), done)


def slopes_differ(*, is_clustered: bool) -> str:
    """Clusters with slopes of their own can fail the check too. Its cure is harmless."""
    which = "the groups or their clusters" if is_clustered else "the groups"
    return f"The covariates' effects on the mean differ between {which}"


class OwnCurves(Slopes):
    """Whether a parabola of each group's own fits better, though a common one did not.

    Curves that bend opposite ways pass the checks of both curvature and slopes.
    """

    name = "curves"
    remedy_in_words = "giving each group its own curve"
    consequence = "what straight lines leave over counts as spread"

    def applies(self, case: Case) -> bool:
        if not (case.request.is_default and can_refit(case)):
            return False
        covariates, k = model_of(case).covariates, len(case.fit.sizes)
        if (
            k < 2
            or covariates.has_curves
            or not any(map(has_three_values, covariates.given.T))
        ):
            return False
        n_columns = 1 + 2 * covariates.numeric.shape[1]
        return (
            sorted(case.fit.sizes)[-2:][0] > n_columns
            and 2 * model_of(case).cost(k) * k <= MOST_COST
        )

    def _wide(self, case: Case) -> MeanModel:
        model = model_of(case)
        squares = model.covariates.with_powers(2)
        return MeanModel(model.groups, squares, model.weights, separate=True)

    def failures(self, case: Case, pvalues: Array) -> Mask:
        return self._stands_with_weights(case, pvalues < self.alpha)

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
        given, model = case.data.columns.covariates, model_of(case)
        for curved, words in _curves(case, model.with_slopes(separate=True), given):
            data, done = (
                case.data.with_covariates(curved),
                f"each group was given slopes and {words}",
            )
            yield Cure(data.collected_as(separate_slopes=True), done)


class Curvature(_OfAWiderModel):
    """Whether the numeric covariates' squares and cubes improve the fit of the means."""

    name = "curvature"
    remedy_in_words = "fitting the curve"
    consequence = "what a straight line leaves over counts as spread"

    def applies(self, case: Case) -> bool:
        return can_refit(case) and model_of(case).covariates.numeric.shape[1] > 0

    def _wide(self, case: Case) -> MeanModel:
        model = model_of(case)
        return model.with_covariates(model.covariates.with_powers(3))

    def failures(self, case: Case, pvalues: Array) -> Mask:
        """A cubic of its own would fit any tiny group, however noisy."""
        failed = pvalues < self.alpha
        return (
            self._stands_with_weights(case, failed) if model_of(case).separate else failed
        )

    def problem(self, case: Case) -> str:
        return "The covariates' effect on the mean is curved"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        assert case.batch.columns is not None
        curved, words = next(_curves(case, model_of(case), case.batch.columns.covariates))
        call, batch = f"adding {words} to covariates=", case.batch_with(covariates=curved)
        yield Remedy(
            call,
            "fits the curve",
            Retest(case.request, batch),
            after_function=f"after {call}",
        )

    def cures(self, case: Case) -> Iterator[Cure]:
        assert case.data.columns is not None
        for curved, words in _curves(case, model_of(case), case.data.columns.covariates):
            yield Cure(case.data.with_covariates(curved), f"the model was given {words}")


class Products(_OfAWiderModel):
    """Whether the products of pairs of numeric covariates improve the fit of the means."""

    name = "products"
    remedy_in_words = "fitting their products"
    consequence = "what their separate effects leave over counts as spread"

    def applies(self, case: Case) -> bool:
        return case.request.is_default and can_refit(case) and bool(_pairs(case))

    def _wide(self, case: Case) -> MeanModel:
        model = model_of(case)
        return model.with_covariates(model.covariates.with_products(_pairs(case)))

    def failures(self, case: Case, pvalues: Array) -> Mask:
        return self._stands_with_weights(case, pvalues < self.alpha)

    def problem(self, case: Case) -> str:
        return "The covariates interact in their effect on the mean"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        assert case.batch.columns is not None
        wider, words = _products(case, case.batch.columns.covariates)
        call, batch = f"adding {words} to covariates=", case.batch_with(covariates=wider)
        retest = Retest(case.request, batch)
        yield Remedy(call, "lets them interact", retest, after_function=f"after {call}")

    def cures(self, case: Case) -> Iterator[Cure]:
        assert case.data.columns is not None
        wider, words = _products(case, case.data.columns.covariates)
        yield Cure(case.data.with_covariates(wider), f"the model was given {words}")


def _pairs(case: Case) -> list[tuple[int, int]]:
    return pairs_of(list(model_of(case).covariates.given.T))


def _residuals(case: Case) -> Residuals:
    store = case.fit.residuals
    return Residuals(store.layout.join(store.stacks)[0], means_of(case).units)


def _products(case: Case, given: Covariates) -> tuple[Covariates, str]:
    """Return the covariates with the products that they need, and those in words."""
    model, pairs = model_of(case), _pairs(case)
    if not case.data.shape:  # Another feature may need another product.
        pairs = those_needed(
            lambda x: model.with_covariates(model.covariates.with_products(x)),
            pairs,
            _residuals(case),
        )
    return given.with_products(pairs), products_in_words(given.numeric_titles, pairs)


def _curves(
    case: Case, model: MeanModel, given: Covariates
) -> Iterator[tuple[Covariates, str]]:
    """Yield the covariates with the curve that fits, and then with simpler ones."""
    columns = model.covariates.given.T
    candidates = [i for i, x in enumerate(columns) if has_three_values(x)]
    skewed = [i for i in candidates if has_a_long_tail(given.given[:, i])]

    def curved(degree: int, which: Sequence[int], *, with_logs: bool) -> MeanModel:
        wider = model.covariates.with_powers(degree, which, with_logs=with_logs)
        return model.with_covariates(wider)

    curve = curve_that_fits(curved, candidates, skewed, _residuals(case), model.dof)
    which = candidates if case.data.shape else curve.which  # Features may differ in that.
    for degree in range(curve.degree, 1, -1):
        wider = given.with_powers(degree, which, with_logs=curve.with_logs)
        words = powers_in_words([given.numeric_titles[i] for i in which], degree)
        if curve.with_logs:
            words = listed(wider.numeric_titles[len(given.numeric_titles) :] or [words])
        yield wider, words
