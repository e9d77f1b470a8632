"""The designs that test a statistic's mean scores against an error term of their own."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import attrs
import numpy as np

from .._common.arrays import dot
from .._common.errors import Refusal
from .._common.text import label
from .._common.typing import Array, Labels
from .._input import Batch, Names, Structure
from .._linear.spread import log_gamma_fit
from .._samples import Samples, Stacked, Store
from ..statistics import Statistic
from ..statistics._names import SCORED
from ..statistics._oriented import OrientedStatistic
from ..statistics._quasi import ShapeScores
from . import base
from .base import (
    Design,
    Estimates,
    Facts,
    Fit,
    FittedDesign,
    Independent,
    NullKind,
    TrendLevels,
)
from .error_term import (
    FIRST_LESS_SECOND,
    Contrast,
    ErrorTerm,
    InflatedError,
    PooledError,
    SandwichError,
)
from .intervals import LogRatio, RatioInterval
from .mean_adjusted import FittedCovariates, MeanAdjusted
from .regression_error import RegressionError
from .separate_errors import SeparateErrors

#: Dependent rows share their noise so readily that the mean is fitted with weights if one
#: row's spread is even this many times another's.
_FAR_APART = 1.3


class ScoredDesign(Design, ABC):
    allows = frozenset({NullKind.REFERENCE})
    needs_scores = True
    #: The keyword that asks for it.
    keyword: ClassVar[str]

    def __init__(self, structure: Structure, is_default: bool = False) -> None:
        super().__init__(structure)
        #: The default test widens the error where it is known to be too small.
        self.is_default = is_default

    def for_test(self, is_default: bool) -> Design:
        is_same = is_default == self.is_default
        return self if is_same else type(self)(self.structure, is_default)

    def fit(self, batch: Batch, ratio: float) -> Fit:
        has_model = self.structure.covariates or self.structure.within
        design = (MeanAdjusted if has_model else Independent)(self.structure)
        means = design.fit(batch, ratio)
        fitted = self.fit_error(means)
        store = fitted.residuals_to_score(means.store)
        if self.structure.adjust_spread and not isinstance(fitted.error, RegressionError):
            store = fitted.without_the_covariates_spread(means)
        if self.structure.separate_errors and isinstance(fitted.test_error, PooledError):
            first = Samples(store.subset(np.zeros(1, np.intp)))
            dofs = fitted.test_error.separate(first)[1]
            units = fitted.independent_units(means.sizes)
            fitted.test_error = SeparateErrors(fitted.test_error, units, dofs)
        if fitted.inflation > 1:
            fitted.test_error = InflatedError(fitted.test_error, fitted.inflation)
        return attrs.evolve(means, store=store, fitted=fitted, mean_fit=means)

    @abstractmethod
    def fit_error(self, means: Fit) -> "FittedScores":
        """Return the design with its error term, for the rows that `means` has kept."""


class FittedScores(FittedDesign):
    design: ScoredDesign
    #: If the residuals were rescaled before they were scored: what that did to the groups'
    #: variances, and what the test's error variance must be multiplied by.
    variance_factors: Array | float = 1.0
    inflation = 1.0

    def __init__(self, design: ScoredDesign, means: FittedDesign, error: ErrorTerm) -> None:
        super().__init__(design)
        #: `means` is the fitted model of the means, whose residuals are scored.
        self.structure, self.means, self.error = design.structure, means, error
        #: The error of the test and its interval, which the default may widen.
        self.test_error = error
        self.qualifier = means.qualifier
        self.estimates_covariance = isinstance(error, SandwichError)
        self.in_words = means.in_words if design.structure.covariates else ""

    def residuals_to_score(self, residuals: Store) -> Store:
        """Correct the residuals for a leverage that would itself make the groups differ."""
        means = self.means
        return residuals if means.suits_references else means.exchangeable(residuals)

    def without_the_covariates_spread(self, means: Fit) -> Store:
        """Divide out the covariates' effect on the spread, for values that are dependent.

        It is fitted beside the groups' effect, which is less sure the more they overlap.
        """
        assert isinstance(self.means, FittedCovariates)
        model, plain, layout = self.means.model_of_spread(), means.store, means.store.layout
        regression = RegressionError(model, means.batch.labels)

        def log_spread(residuals: Array) -> Array:
            logs = log_gamma_fit(regression.whole.fitted_values, np.abs(residuals))
            return logs - regression.group_effects(logs)[:, model.groups]

        corrected = self.means.exchangeable(plain)
        values, _ = self.means.standardized(
            layout.join(plain.stacks),
            layout.join(corrected.stacks),
            log_spread,
            _FAR_APART,
        )
        values *= np.sqrt(corrected.pooled_sum_of_squares / dot(values, values))[:, None]
        factors = np.broadcast_to(self.variance_factors, plain.variances.shape)
        values *= np.sqrt(factors)[:, model.groups]
        adjusted = Stacked(layout, layout.split(values), plain.offsets)
        self.variance_factors = np.nan_to_num(
            adjusted.variances / corrected.variances, nan=1.0
        )
        self.inflation *= regression.most_inflation
        return adjusted

    def adapt(self, statistic: OrientedStatistic, trend: TrendLevels) -> OrientedStatistic:
        if statistic.scored is None:
            raise Refusal(
                f"{self.design.keyword} needs a score for each value, and "
                f"{statistic.name!r} has none. Leave out stat=, or use one that has: "
                f"{SCORED}."
            )
        levels, data = None if trend is None else np.array(trend), self.design.data_in_words
        purpose = f"for {data}" if trend is None else f"for a trend in {data}"
        contrast = Contrast(statistic.scored, self.test_error, levels)
        return statistic.replaced_by(contrast, purpose)

    def shape_statistic(self) -> Statistic:
        return Contrast(ShapeScores(), self.error)

    def estimates(self, fit: Fit, *, is_alone: bool) -> Estimates:
        assert fit.mean_fit is not None
        estimates = self.means.estimates(fit.mean_fit, is_alone=is_alone)
        correction = self._reml_correction(fit, estimates)
        adjusted = self.adjusted_variances(fit, estimates.variances / correction)
        return estimates._replace(variances=adjusted * correction)

    def _reml_correction(self, fit: Fit, estimates: Estimates) -> Array | float:
        """Return REML's variances over the residuals', which understate differences."""
        if estimates.reml is None:
            return 1.0
        plain = self.means.unbiased(fit.residuals).variances
        scales = base.null_scales(fit.ratio, len(fit.sizes))
        return np.asarray(estimates.reml.variances * scales**2 / plain)

    def adjusted_variances(self, fit: Fit, variances: Array) -> Array:
        """Return the variances to report, given those of the residuals."""
        return variances * self.variance_factors

    def interval(self, fit: Fit, estimates: Estimates, is_normal: bool) -> RatioInterval:
        return self.distance_interval(fit, estimates)

    def distance_interval(self, fit: Fit, estimates: Estimates) -> LogRatio:
        name = "squared ratio of mean distances from the median"
        return self._interval(fit, estimates, Samples(fit.store).distances(), 2, name)

    def squares_interval(self, fit: Fit, estimates: Estimates) -> LogRatio:
        name = "ratio of mean squared residuals"
        interval = self._interval(fit, estimates, squared_residuals(fit.store), 1, name)
        if not self.design.is_default:
            return interval
        # Where a few large squares rule a mean, its log strays further than its relative
        # error says. This allowance is homvar's own, and was set by simulation.
        error = interval.error
        return attrs.evolve(interval, error=error * (1 + np.minimum(error * error, 1)))

    def _interval(
        self, fit: Fit, estimates: Estimates, scores: Samples, power: int, name: str
    ) -> LogRatio:
        """Estimate the ratio of variances as that of the mean scores, to a `power`."""
        logs, relative = self.log_mean_scores(scores)
        ratio = np.exp(power * (logs[:, 0] - logs[:, 1])) * fit.ratio
        error = power * np.sqrt(self.test_error.variance(relative, FIRST_LESS_SECOND))
        if estimates.reml is not None:
            first, second = np.transpose(self._reml_correction(fit, estimates))
            least = estimates.reml.interval(np.array([0]), np.array([1])).error
            ratio, error = ratio * first / second, np.fmax(error, least)
        dof = self.test_error.dof(FIRST_LESS_SECOND)
        return LogRatio(ratio, error, dof, name=f"{name}, {self.interval_in_words}")

    @property
    def interval_in_words(self) -> str:
        return f"for {self.design.data_in_words}"

    def log_mean_scores(self, scores: Samples) -> tuple[Array, Samples]:
        """Return each group's log mean score, and the scores over that mean."""
        return np.log(scores.means), scores.map(np.divide, scores.means)

    def notes(self, null: NullKind, calibrator: str) -> Iterator[str]:
        if (
            self.structure.covariates
            and isinstance(means := self.means, FittedCovariates)
            and np.ptp(means.dof / means.layout.dof) > 0.15
        ):
            yield (
                "The covariates take far more of some groups' degrees of freedom than of "
                "others'. That changes the shape of their residuals, so on skewed data "
                "the test can reject a true null two or three times too often. Use fewer "
                "covariates, or fewer levels."
            )

    def notes_on_values(self, fit: Fit) -> Iterator[str]:
        return self.means.notes_on_values(fit)

    def facts(self, fit: Fit, names: Names, others: list[FittedDesign]) -> Facts:
        if self.structure.covariates:
            yield from self.means.facts(fit, names, others)
        if self.structure.adjust_spread:
            yield "Adjusted", "the variances are those of groups with the same covariates"


def squared_residuals(store: Store) -> Samples:
    return Samples(store).residuals().map(np.square)


def counts_by_group(counts: Any, labels: Labels) -> str:
    """List a whole number for each group, or their range for many groups."""
    if len(labels) == 1:
        return count_or_range(counts)
    if len(labels) > 10:
        return f"{count_or_range(counts)} in each"
    pairs = zip(counts, labels, strict=True)
    return ", ".join(f"{count_or_range(n)} in {label(g)}" for n, g in pairs)


def count_or_range(counts: Any) -> str:
    """Write one whole number, or the range of several that differ."""
    least, most = (f"{x:,.0f}" for x in (np.min(counts), np.max(counts)))
    return least if least == most else f"{least} to {most}"
