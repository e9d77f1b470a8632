"""Covariates that act on the spread as well as on the mean.

A gamma model takes the covariates' effect out of the residuals' sizes, and the scores of
what is left are regressed on the covariates and the groups. It is akin to the double GLM of
Smyth (1989) and to Soave and Sun (2017); the combination is homvar's own.
"""

import functools
import math

import numpy as np

from .._common.arrays import dot, mean
from .._common.errors import Refusal
from .._common.text import name_groups
from .._common.typing import Array, Labels
from .._linear.absorbing import LinearModel
from .._linear.leverage import kept_shares
from .._linear.spread import log_gamma_fit, standardize
from .._samples import Samples, Stacked, Store, store_of
from .base import Fit, null_scales
from .error_term import ErrorTerm, above_noise
from .mean_adjusted import FittedCovariates, MeanModel
from .scored import FittedScores, ScoredDesign

#: The default fits the mean again with weights, so many times, if the covariates make one
#: row's spread over this many times another's.
_ROUNDS, _FAR_APART = 2, 3
#: No weight is further than this, in logarithms, below the largest.
_MOST_LOG_WEIGHT = 7
#: Squares alone are not trusted if a group has fewer values than this, and under half as
#: many as another.
_FEW = 50


class SpreadAdjusted(ScoredDesign):
    why_not_others = "it would pool values whose spreads differ with the covariates"
    keyword = "adjust_spread=True"
    data_in_words = "adjusted spreads"

    def fit_error(self, means: Fit) -> "FittedSpread":
        assert isinstance(means.fitted, FittedCovariates)
        error = RegressionError(means.fitted.model, means.batch.labels)
        fitted = FittedSpread(self, means.fitted, error)
        fitted.has_few_units = min(means.sizes) < min(_FEW, max(means.sizes) / 2)
        return fitted


class FittedSpread(FittedScores):
    means: FittedCovariates
    error: "RegressionError"
    interval_in_words = "given the covariates"

    def residuals_to_score(self, residuals: Store) -> Store:
        layout, corrected = residuals.layout, self.means.exchangeable(residuals)
        values, log_spread = self._standardized(layout.join(corrected.stacks))
        offsets = corrected.offsets / mean(np.exp(log_spread))
        far_apart = np.ptp(log_spread, axis=-1) > math.log(_FAR_APART)
        if self.design.is_default and far_apart.any():
            plain, log_spread = (
                layout.join(residuals.stacks)[far_apart],
                log_spread[far_apart],
            )
            for _ in range(_ROUNDS):
                refitted = np.array(list(map(self._from_weighted_fit, plain, log_spread)))
                values[far_apart], log_spread = self._standardized(refitted)
        return Stacked(layout, layout.split(values), offsets)

    def _standardized(self, residuals: Array) -> tuple[Array, Array]:
        log_fit = functools.partial(log_gamma_fit, self.error.covariates_only.fitted_values)
        return standardize(residuals, log_fit)

    def _from_weighted_fit(self, residuals: Array, log_spread: Array) -> Array:
        """Fit one feature's mean again with weights, and correct for leverage.

        In an unweighted fit the errors of noisy rows reach the residuals of quiet ones.
        """
        weights = np.exp(np.maximum(log_spread.min() - log_spread, -_MOST_LOG_WEIGHT))
        model = self.means.model.reweighted(self.means.model.weights * weights)
        scales = weights * np.sqrt(kept_shares(model))
        return np.asarray(model.residuals(residuals * weights) / scales)

    def log_mean_scores(self, scores: Samples) -> tuple[Array, Samples]:
        """Return the groups' effects in a gamma model, and the scores over its means."""
        layout, z = store_of(scores).layout, _pooled(scores)
        logs = log_gamma_fit(self.error.whole.fitted_values, z)
        effects = np.where(scores.means > 0, self.error.group_effects(logs), -np.inf)
        return effects, Samples(Stacked(layout, layout.split(z / np.exp(logs))))

    def adjusted_variances(self, fit: Fit, variances: Array) -> Array:
        """Return what each group's variance would be with all the rows' covariates."""
        effects = self.log_mean_scores(Samples(fit.store).distances())[0]
        effects = np.where(fit.store.sums_of_squares > 0, effects, -np.inf)
        relative = np.exp(2 * effects) / null_scales(fit.ratio, len(fit.sizes)) ** 2
        dof = self.means.dof
        varies = relative > 0
        common = np.where(varies, variances / relative, 0) @ dof / (varies @ dof)
        return np.asarray(relative * common[:, None])


class RegressionError(ErrorTerm):
    """The error of a regression of the scores on the covariates and the groups.

    The groups' information matrix is diag(n) - WW', where W has a column for each term of
    the covariates. It is kept as the singular vectors of W, so that its size is linear in
    the number of groups.
    """

    def __init__(self, model: MeanModel, labels: Labels) -> None:
        groups, ones, k = model.groups, np.ones(len(model.groups)), len(labels)
        self.covariates_only = LinearModel(np.zeros_like(groups), model.covariates, ones)
        self.whole = LinearModel(groups, model.covariates, ones)
        if self.whole.rank - self.covariates_only.rank < k - 1:
            raise Refusal(
                f"The covariates alone tell some of {name_groups(labels)} apart, so the "
                "groups' effect on the spread cannot be told from theirs. Leave out such "
                "a covariate; if it names units that each lie in one group, pass it as "
                "cluster= in place of adjust_spread=True."
            )
        self._starts = np.flatnonzero(np.diff(groups, prepend=-1))
        self._in_group_order = np.argsort(groups[self._starts])
        self._roots = np.sqrt(np.bincount(groups))
        scaled = self.covariates_only.group_sums(groups) / self._roots[:, None]
        self._axes, lengths, _ = np.linalg.svd(scaled, full_matrices=False)
        self._lost = lengths**2
        # The first axis is the intercept, on which the groups have no information.
        self._inflation = np.append(-1.0, self._lost[1:] / (1 - self._lost[1:]))

    def _times_covariance(self, x: Array) -> Array:
        """Multiply by a generalized inverse of the information matrix."""
        x = x / self._roots
        added = x @ self._axes * self._inflation @ self._axes.T
        return np.asarray((x + added) / self._roots)

    def _group_totals(self, values: Array) -> Array:
        """Return each group's sum of what the covariates leave of some values."""
        rest = self.covariates_only.residuals(values)
        return np.add.reduceat(rest, self._starts, axis=-1)[..., self._in_group_order]

    def group_effects(self, values: Array) -> Array:
        """Return the groups' coefficients, less a constant."""
        return self._times_covariance(self._group_totals(values))

    def _mean_square(self, values: Array, scores: Samples) -> Array:
        rest = self.whole.residuals(values)
        return above_noise(dot(rest, rest) / self.dof(None), scores)

    def f(self, scores: Samples) -> Array:
        values = _pooled(scores)
        totals = self._group_totals(values)
        explained = dot(totals, self._times_covariance(totals))
        return explained / (len(scores) - 1) / self._mean_square(values, scores)

    def estimate(self, scores: Samples, contrast: Array) -> Array:
        return self.group_effects(_pooled(scores)) @ contrast

    def variance(self, scores: Samples, contrast: Array) -> Array:
        spread = contrast @ self._times_covariance(contrast)
        return np.asarray(self._mean_square(_pooled(scores), scores) * spread)

    def dof(self, levels: Array | None) -> float:
        return self.whole.dof

    def slope(self, scores: Samples, levels: Array) -> Array:
        x = levels * self._roots
        return np.asarray((x - x @ self._axes * self._lost @ self._axes.T) * self._roots)

    def separate(self, scores: Samples) -> tuple[Array, Array]:
        n, leverages = self._roots**2, self.whole.leverages
        rest = self.whole.residuals(_pooled(scores))
        sums = (np.add.reduceat(x, self._starts, -1) for x in (rest * rest, 1 - leverages))
        squares, dof = (x[..., self._in_group_order] for x in sums)
        # A group whose covariates are unlike the others' has a less certain effect.
        inflation = 1 + self._axes[:, 1:] ** 2 @ self._inflation[1:]
        return squares / dof / n * inflation, dof


def _pooled(scores: Samples) -> Array:
    store = store_of(scores)
    return store.layout.join(store.values())
