"""A model of the means, ready to test its terms and to estimate its marginal means."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._common import special
from ..._common.arrays import dot, lazy
from ..._common.errors import Refusal
from ..._common.text import name_groups
from ..._common.typing import Array, Integers, Mask
from ..._input.columns.terms import term_name
from ..._input.observations import Observations
from ..._linear.model_matrix import MOST_COLUMNS, MOST_ENTRIES, ModelMatrix, SizeLimit
from ..._linear.nesting import Nesting, cell_codes, codes_of, labels_of
from ..._linear.robust import NO_RESIDUALS, FTest, RobustModel, Scale, is_constant
from ..._linear.units import Units, choose_units
from ..._linear.welch import welch_test
from ..._procedure.pairs import PairPlan
from .constant_cells import CONSTANT_BY_CHANCE, rests_on, rows_constant_by_chance
from .mixed import allow_for_slopes
from .pooled_level import LEAST_ALPHA, PooledLevel, one_way_level
from .skewness import added_variance, mean_skewness, needs_correction


class TermTest(NamedTuple):
    """A row of the table."""

    robust: FTest
    n_contrasts: int = 0
    #: The p-value of the usual F test, which pools the variances, and how often that test
    #: would reject a true null.
    pooled_pvalue: float = np.nan
    pooled_level: float = np.nan


class MeanEstimates(NamedTuple):
    """Means or their differences, in the response's unit; NaN where there is none."""

    values: Array
    standard_errors: Array
    dof: Array

    def limits(self, error_rate: Array | float) -> tuple[Array, Array]:
        margin = -special.stdtrit(self.dof, error_rate / 2) * self.standard_errors
        return self.values - margin, self.values + margin


def analyse(observed: Observations) -> "MeansModel":
    """Fit the model: by Welch's formulas for one factor, and otherwise in general."""
    if not observed.terms.terms:
        raise Refusal(
            "There are no groups or terms whose means could be compared. Pass several "
            "groups, or values with by=labels, or a formula such as 'y ~ arm'."
        )
    if is_constant(observed.y):
        raise Refusal("The response is constant, so there are no means to compare.")
    units = choose_units(observed, may_have_blocks=True)
    first, *others = observed.terms.variables
    if units.codes is None and not others and first.factor is not None:
        return OneWay(observed, units)
    return GeneralModel(observed, units)


class MeansModel(ABC):
    #: On the scale of `scale`; and each row's stratum, which is taken to have one variance.
    residuals: Array
    strata: Integers
    #: Whether the table's test is Welch's.
    is_welch = False
    #: Which random slopes the weights allow for and why, if that was a question.
    choice = ""

    def __init__(self, observed: Observations, units: Units, *, may_centre: bool) -> None:
        self.observed, self.units = observed, units
        self.scale = Scale.of(observed.y, may_centre=may_centre)

    @lazy
    def skewness(self) -> float:
        return mean_skewness(self.residuals, self.strata, self.scale.noise)

    @lazy
    def fewest_units(self) -> int:
        """The number of independent units in the smallest stratum."""
        return int(np.bincount(self.strata[self.units.example_rows()]).min())

    @property
    def corrects_skewness(self) -> bool:
        is_independent = self.units.codes is None
        return is_independent and needs_correction(self.skewness, self.fewest_units)

    @lazy
    def _variance_slopes(self) -> Array:
        """For each stratum, the slope of its variance on its mean."""
        squares = np.bincount(self.strata, self.residuals**2)
        dof = np.maximum(np.bincount(self.strata) - 1, 1)
        return np.asarray(self.skewness * np.sqrt(squares / dof))

    @abstractmethod
    def statistics_for_skewness(self, ss_type: int, statistics: Array) -> Array:
        """Return the terms' F statistics with the variances of their null hypotheses."""

    @abstractmethod
    def slopes_of_pairs(self, plan: PairPlan) -> Array:
        """Return the slope of each pair's variance on its difference, if that is skewed.

        It is on the scale of `scale`.
        """

    @abstractmethod
    def tests(self, ss_type: int, alpha: float) -> list[TermTest]:
        """Test each term. `alpha` is that at which the pooled test's rate is found."""

    @abstractmethod
    def marginal_means(self, plan: PairPlan) -> tuple[MeanEstimates, MeanEstimates]:
        """Return a plan's means, and its pairs' differences."""

    @abstractmethod
    def shares_resting_on(self, plan: PairPlan, rows: Mask) -> Array:
        """Return the share of each marginal mean's variance that some rows would give."""

    @property
    @abstractmethod
    def nesting(self) -> Nesting: ...


class OneWay(MeansModel):
    """One factor and independent values, which need only each group's summaries."""

    def __init__(self, observed: Observations, units: Units) -> None:
        super().__init__(observed, units, may_centre=True)
        (factor,) = observed.terms.variables
        self._labels, self.strata = labels_of(factor), codes_of(factor)
        y = self.scale.apply(observed.y)
        self._n = np.bincount(self.strata).astype(np.float64)
        self._means = np.bincount(self.strata, y) / self._n
        self.residuals = y - self._means[self.strata]
        squares = np.bincount(self.strata, self.residuals**2)
        self._squares = np.where(squares > self._n * self.scale.noise**2, squares, 0)
        # Welch's test weights each group by one over its variance, so a constant group
        # beside others that vary needs the general test.
        is_mixed = self._squares.any() and not self._squares.all()
        too_large = len(self._n) > MOST_COLUMNS or len(self._n) * len(y) > MOST_ENTRIES
        self.is_welch = not is_mixed or self._n.min() < 2 or too_large

    @property
    def nesting(self) -> Nesting:
        return Nesting(self.observed.terms, len(self.strata))

    def tests(self, ss_type: int, alpha: float) -> list[TermTest]:
        n, means, n_contrasts = self._n, self._means, len(self._n) - 1
        if not n_contrasts:
            return [TermTest(FTest(reason="it has only one level"))]
        if not self._squares.any():
            return [TermTest(FTest(reason=NO_RESIDUALS), n_contrasts)]
        dof, variances = n.sum() - len(n), self._squares / (n - 1)
        between = n @ (means - n @ means / n.sum()) ** 2 / n_contrasts
        pooled = special.fdtrc(n_contrasts, dof, between / (self._squares.sum() / dof))
        has_level = n.min() > 1 and alpha >= LEAST_ALPHA
        level = one_way_level(n, variances, alpha) if has_level else np.nan
        return [TermTest(self._robust_test(variances), n_contrasts, pooled, level)]

    def _robust_test(self, variances: Array) -> FTest:
        if not self.is_welch:
            return GeneralModel(self.observed, self.units).robust_tests(2)[0]
        if constant := list(itertools.compress(self._labels, self._squares == 0)):
            reason = f"Welch's test needs some spread in {name_groups(constant)}"
            if self._n.min() < 2:
                reason += ". small_groups='omit' leaves out a group of one value"
            return FTest(reason=reason)
        statistic, dof, pvalue = welch_test(self._means, variances / self._n, self._n - 1)
        return FTest(statistic, (len(self._n) - 1, dof), pvalue)

    def statistics_for_skewness(self, ss_type: int, statistics: Array) -> Array:
        n, means = self._n, self._means
        if not self.is_welch:
            general = GeneralModel(self.observed, self.units)
            return general.statistics_for_skewness(ss_type, statistics)
        variances = self._squares / (n - 1)
        moved = variances + self._variance_slopes * (n @ means / n.sum() - means)
        if len(n) == 2:  # Only the sum matters, as it does for the pair.
            return np.asarray(statistics * np.sum(variances / n) / np.sum(moved / n))
        # A variance near zero would give its group all the weight.
        moved = np.maximum(moved, variances / 2)
        return np.array([welch_test(means, moved / n, n - 1)[0]])

    def slopes_of_pairs(self, plan: PairPlan) -> Array:
        n, slopes = self._n[plan.places], self._variance_slopes[plan.places]
        return np.asarray((slopes / n**2) @ [1, -1] / np.sum(1 / n, axis=1))

    def marginal_means(self, plan: PairPlan) -> tuple[MeanEstimates, MeanEstimates]:
        (origin, unit, _), dof = self.scale, self._n - 1
        variances = self._squares / dof / self._n
        errors = np.sqrt(np.where(variances > 0, variances, np.nan))
        means = MeanEstimates(
            self._means * unit + origin + self.observed.origin, errors * unit, dof
        )
        parts = variances[plan.places]
        variance = np.where(parts.sum(axis=1) > 0, parts.sum(axis=1), np.nan)
        welch_dof = variance**2 / np.sum(parts**2 / dof[plan.places], axis=1)
        first, second = self._means[plan.places].T
        return means, MeanEstimates(
            (first - second) * unit, np.sqrt(variance) * unit, welch_dof
        )

    def shares_resting_on(self, plan: PairPlan, rows: Mask) -> Array:
        return np.asarray(np.bincount(self.strata, rows) / self._n)


class GeneralModel(MeansModel):
    """Any terms and any units, with the sandwich as the error."""

    def __init__(
        self, observed: Observations, units: Units, left_out: Sequence[int] = ()
    ) -> None:
        """Rows that are `left_out` count only towards the covariates' means."""
        self.left_out = left_out
        self.matrix = ModelMatrix(observed.terms, len(observed.y), SizeLimit())
        super().__init__(observed, units, may_centre=self.matrix.has_intercept)
        self._model = RobustModel(self.matrix, units, left_out)
        y = self.scale.apply(observed.y)
        #: The hypotheses are those of this fit, so that random slopes do not change them.
        self._with_intercepts = self._model.fit(y, self.scale.noise)
        self.fit, self.choice, self.why_no_test = allow_for_slopes(
            self._model, y, self._with_intercepts
        )
        self.residuals, self.strata = self.fit.raw_residuals, self._model.strata
        if left_out:
            self.residuals[list(left_out)] = 0
        if units.n_blocks:
            self.residuals = units.factors[units.n_blocks - 1].less_means(self.residuals)

    @property
    def nesting(self) -> Nesting:
        return self.matrix.nesting

    def _hypotheses(self, ss_type: int) -> list[Array]:
        if ss_type == 3 and (empty := self.matrix.term_with_an_empty_cell()):
            raise Refusal(
                f"{term_name(empty)} has an empty cell, so sums of squares of type 3 would "
                "depend on the coding. Use ss_type=2."
            )
        comparisons = (
            self.matrix.comparison(x, ss_type) for x in self.observed.terms.terms
        )
        first, last = self._with_intercepts.fitter, self.fit.fitter
        directions = [first.added_by(*columns) for columns in comparisons]
        return [x if last is first else last.hypothesis_of(first, x) for x in directions]

    def robust_tests(self, ss_type: int) -> list[FTest]:
        return self._test(self._hypotheses(ss_type), ss_type)

    def _test(self, hypotheses: list[Array], ss_type: int) -> list[FTest]:
        if self.why_no_test:
            return [FTest(reason=self.why_no_test)] * len(hypotheses)
        tests = self.fit.test(hypotheses)
        if (rows := rows_constant_by_chance(self.observed)).any():
            fitter = self._model.unweighted
            for i, term in enumerate(self.observed.terms.terms):
                directions = fitter.added_by(*self.matrix.comparison(term, ss_type))
                if rests_on(rows, fitter.basis @ directions, cell_codes(term, len(rows))):
                    tests[i] = FTest(reason=CONSTANT_BY_CHANCE)
        return tests

    def tests(self, ss_type: int, alpha: float) -> list[TermTest]:
        fit, hypotheses = self.fit, self._hypotheses(ss_type)
        has_pooled_test = self.units.codes is None and fit.has_error
        levels = None
        if has_pooled_test and alpha >= LEAST_ALPHA and PooledLevel.is_feasible(fit.strata):
            levels = PooledLevel(fit)
        dof, rows = fit.fitter.residual_dof, []
        for directions, robust in zip(
            hypotheses, self._test(hypotheses, ss_type), strict=True
        ):
            n_contrasts = directions.shape[1]
            row = TermTest(self._naming_a_far_row(robust), n_contrasts)
            if has_pooled_test and n_contrasts:
                mean_square = np.sum((fit.effects @ directions) ** 2) / n_contrasts
                f = mean_square / (fit.residuals @ fit.residuals / dof)
                row = row._replace(
                    pooled_pvalue=special.fdtrc(n_contrasts, dof, f),
                    pooled_level=np.nan if levels is None else levels.of(directions, alpha),
                )
            rows.append(row)
        return rows

    def statistics_for_skewness(self, ss_type: int, statistics: Array) -> Array:
        slopes, corrected = self._variance_slopes[self.strata], []
        for directions, f in zip(self._hypotheses(ss_type), statistics, strict=True):
            effects = self.fit.effects @ directions
            added = added_variance(self.fit.fitter.basis @ directions, effects, slopes)
            corrected.append(1 / (1 / f + added / (effects @ effects)))
        return np.array(corrected)

    def slopes_of_pairs(self, plan: PairPlan) -> Array:
        fitter, slopes = self.fit.fitter, self._variance_slopes[self.strata]
        weights = fitter.predictions(self.matrix.marginal_rows(plan.levels))[0]
        by_row = weights @ fitter.basis.T
        contrasts = (by_row[first] - by_row[second] for first, second in plan.places)
        return np.array([(w * w) @ (w * slopes) / (w @ w) for w in contrasts])

    def _naming_a_far_row(self, test: FTest) -> FTest:
        """Reword the reason for no test, if a covariate and not a cell isolates a row."""
        if test.exact_row is None:
            return test
        n_rows = len(self.observed.y)
        for term in self.observed.terms.terms:
            cells = cell_codes(term, n_rows)
            if np.count_nonzero(cells == cells[test.exact_row]) == 1:
                return test
        return FTest(
            reason=f"the test rests on {self.observed.name_rows(test.exact_row)}, which "
            "the model fits exactly (its leverage is 1), so its error cannot be seen. "
            "Check that row's covariates, or leave it out"
        )

    def marginal_means(self, plan: PairPlan) -> tuple[MeanEstimates, MeanEstimates]:
        if self.why_no_test:
            raise ValueError(f"There are no marginal means: {self.why_no_test}.")
        fit, (origin, unit, _) = self.fit, self.scale
        weights, unknown = fit.fitter.predictions(self.matrix.marginal_rows(plan.levels))

        # A mean by itself is its difference from a last row of zeros.
        count = len(weights)
        weights, unknown = (np.pad(x, ((0, 1), (0, 0))) for x in (weights, unknown))
        alone = np.column_stack([np.arange(count), np.full(count, count)])
        unknown = unknown[:, np.abs(unknown).max(axis=0) > 1e-9]
        predictions = weights @ fit.effects
        # Two levels that the model cannot tell apart have the same row, and no difference.
        same_row = np.unique(weights.round(11) + 0.0, axis=0, return_inverse=True)[
            1
        ].ravel()

        def estimates(pairs: Integers, origin: float) -> MeanEstimates:
            first, second = pairs.T
            gaps = np.abs(unknown[first] - unknown[second]).max(axis=1, initial=0)
            is_estimable = (gaps < 1e-6) & (same_row[first] != same_row[second])
            values, errors, dof = np.full((3, len(pairs)), np.nan)
            values[is_estimable] = (predictions[first] - predictions[second])[is_estimable]
            errors[is_estimable], dof[is_estimable] = fit.standard_errors(
                weights, pairs[is_estimable]
            )
            return MeanEstimates(values * unit + origin, errors * unit, dof)

        return estimates(alone, origin + self.observed.origin), estimates(plan.places, 0.0)

    def shares_resting_on(self, plan: PairPlan, rows: Mask) -> Array:
        fitter = self._model.unweighted
        weights, _ = fitter.predictions(self.matrix.marginal_rows(plan.levels))
        own = fitter.basis[rows]
        return np.asarray(dot(weights @ (own.T @ own), weights) / dot(weights, weights))
