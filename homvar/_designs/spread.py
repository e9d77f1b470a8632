"""Covariates that act on the spread as well as on the mean.

A gamma model takes the covariates' effect out of the residuals' sizes, and the scores of
what is left are regressed on the covariates and the groups. It is akin to the double GLM of
Smyth (1989) and to Soave and Sun (2017); the combination is homvar's own.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from .._common.arrays import dot, mean
from .._common.errors import name_groups
from .._common.typing import Array, Labels
from .._input import Batch
from .._samples import Samples, Stacked, Store, store_of
from .adjusted import Adjusted
from .base import Fit, Refusal, null_scales
from .checks import Check
from .error_term import FIRST_LESS_SECOND, ErrorTerm, above_noise
from .intervals import LogRatio
from .linear_model import LinearModel, check_size
from .mean_model import MeanModel, model_checks
from .order import ORDER
from .scored import ScoredDesign

_ORDER = attrs.evolve(
    ORDER,
    keyword="serial=True in place of adjust_spread=True",
    changes={"serial": True, "adjust_spread": False},
)


class SpreadAdjusted(ScoredDesign):
    objection = "it would pool values whose spreads differ with the covariates"
    keyword, data_in_words = "adjust_spread=True", "adjusted spreads"
    means: Adjusted
    error: "RegressionError"

    def settle(self, rows: Batch, residuals: Store) -> Store:
        self.error = RegressionError(self.means.model, rows.labels)
        layout, levelled = residuals.layout, self.means.exchangeable(residuals)
        e = layout.join(levelled.stacks)
        sizes = np.exp(log_gamma_fit(self.error.covariates_only, np.abs(e)))
        return Stacked(layout, layout.split(e / sizes), levelled.offsets / mean(sizes))

    def checks(self) -> Iterator[Check]:
        yield _ORDER
        if self.means.model.is_cheap(self.means.layout.k):
            yield from model_checks(self.means.model, self.structure)

    def _effects(self, store: Store) -> tuple[Array, Samples]:
        """Return the groups' effects on log distances, and the distances over their fit."""
        layout = store.layout
        z = layout.join(store_of(Samples(store).distances()).stacks)
        logs = log_gamma_fit(self.error.whole, z)
        effects = np.where(store.sums_of_squares > 0, self.error.adjusted(logs), -np.inf)
        return effects, Samples(Stacked(layout, layout.split(z / np.exp(logs))))

    def variances(self, fit: Fit, unadjusted: Array) -> Array:
        """Return what each group's variance would be with all the rows' covariates."""
        scales = null_scales(fit.ratio, len(fit.sizes)) ** 2
        relative, dof = np.exp(2 * self._effects(fit.store)[0]) / scales, self.means.dof
        common = (
            np.where(relative > 0, unadjusted / relative, 0) @ dof / ((relative > 0) @ dof)
        )
        return np.asarray(relative * common[:, None])

    def interval(self, fit: Fit, is_normal: bool) -> LogRatio:
        effects, relative = self._effects(fit.store)
        return LogRatio(
            np.exp(2 * (effects[:, 0] - effects[:, 1])) * fit.ratio,
            2 * np.sqrt(self.error.variance(relative, FIRST_LESS_SECOND)),
            self.error.dof(None),
            name="squared ratio of mean distances from the median, given the covariates",
        )


class RegressionError(ErrorTerm):
    """That of the regression of the scores on the covariates and the groups."""

    def __init__(self, model: MeanModel, labels: Labels) -> None:
        groups, ones, k = model.groups, np.ones(len(model.groups)), len(labels)
        check_size(k, len(groups))
        self.covariates_only = LinearModel(np.zeros_like(groups), model.covariates, ones)
        self.whole = LinearModel(groups, model.covariates, ones)
        if self.whole.rank - self.covariates_only.rank < k - 1:
            raise Refusal(
                f"The covariates alone tell some of {name_groups(labels)} apart, so the "
                "groups' effect on the spread cannot be told from theirs. Leave out such "
                "a covariate; if it names units that each lie in one group, pass it as "
                "cluster= in place of adjust_spread=True."
            )
        #: What the covariates leave of the groups' indicators.
        self._indicators = self.covariates_only.residuals(
            np.equal.outer(np.arange(k), groups) * 1.0
        )
        self._information = self._indicators @ self._indicators.T
        # Its rows sum to zero. This inverse gives every contrast its variance.
        self._covariance = np.linalg.inv(self._information + len(groups) / k**2)

    def adjusted(self, values: Array) -> Array:
        """Return the groups' coefficients, which sum to zero."""
        return np.asarray(values @ self._indicators.T @ self._covariance)

    def _mean_square(self, values: Array, scores: Samples) -> Array:
        rest = self.whole.residuals(values)
        return above_noise(dot(rest, rest) / self.dof(None), scores)

    def f(self, scores: Samples) -> Array:
        values = _pooled(scores)
        effects = self.adjusted(values)
        return (
            dot(effects @ self._information, effects)
            / (len(scores) - 1)
            / self._mean_square(values, scores)
        )

    def estimate(self, scores: Samples, contrast: Array) -> Array:
        return self.adjusted(_pooled(scores)) @ contrast

    def variance(self, scores: Samples, contrast: Array) -> Array:
        return np.asarray(
            self._mean_square(_pooled(scores), scores)
            * (contrast @ self._covariance @ contrast)
        )

    def dof(self, contrast: Array | None) -> float:
        return self.whole.dof

    def slope(self, levels: Array) -> Array:
        return self._information @ levels


def _pooled(scores: Samples) -> Array:
    store = store_of(scores)
    return store.layout.join(store.values())


def log_gamma_fit(model: LinearModel, y: Array) -> Array:
    """Return the log means of a gamma model: the solution of sum(x (y / mu - 1)) = 0.

    Its weights are constant, so each of Fisher's steps is one projection, for all features.
    """
    level = np.where((level := mean(y)) > 0, level, 1.0)
    y = np.maximum(y / level, 1e-8)  # A level of zeros would have no logarithm.
    start = np.log(y + 0.1)
    logs = start - model.residuals(start)
    logs += np.log(mean(y / np.exp(logs)))
    active = np.arange(len(y))
    for _ in range(500):
        ratios = y[active] / np.exp(logs[active])
        step = ratios - 1 - model.residuals(ratios)
        size = np.abs(step).max(axis=-1)
        # Newton's length along the step, but never far.
        length = np.fmin(
            dot(step, step) / dot(step * step, ratios), 2 / np.maximum(size, 1e-3)
        )
        logs[active] += step * length[:, None]
        if not len(active := active[size > 1e-9]):
            break
    return np.asarray(logs + np.log(level))
