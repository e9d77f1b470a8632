"""The error of scores that are regressed on covariates as well as on the groups."""

import numpy as np

from .._common.arrays import dot
from .._common.errors import Refusal
from .._common.text import name_groups
from .._common.typing import Array, Labels
from .._linear.absorbing import LinearModel
from .._samples import Samples, store_of
from .error_term import ErrorTerm, above_noise


class RegressionError(ErrorTerm):
    """The error of a regression of the scores on the covariates and the groups.

    The groups' information matrix is diag(n) - WW', where W has a column for each term of
    the covariates. It is kept as the singular vectors of W, so that its size is linear in
    the number of groups.
    """

    def __init__(self, model: LinearModel, labels: Labels) -> None:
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

    @property
    def most_inflation(self) -> float:
        """The most by which the covariates multiply the variance of any contrast."""
        return float(1 + self._inflation[1:].max(initial=0))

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
        values = pooled_scores(scores)
        totals = self._group_totals(values)
        explained = dot(totals, self._times_covariance(totals))
        return explained / (len(scores) - 1) / self._mean_square(values, scores)

    def estimate(self, scores: Samples, contrast: Array) -> Array:
        return self.group_effects(pooled_scores(scores)) @ contrast

    def variance(self, scores: Samples, contrast: Array) -> Array:
        spread = contrast @ self._times_covariance(contrast)
        return np.asarray(self._mean_square(pooled_scores(scores), scores) * spread)

    def dof(self, levels: Array | None) -> float:
        return self.whole.dof

    def slope(self, scores: Samples, levels: Array) -> Array:
        x = levels * self._roots
        return np.asarray((x - x @ self._axes * self._lost @ self._axes.T) * self._roots)

    def separate(self, scores: Samples) -> tuple[Array, Array]:
        n, leverages = self._roots**2, self.whole.leverages
        rest = self.whole.residuals(pooled_scores(scores))
        sums = (np.add.reduceat(x, self._starts, -1) for x in (rest * rest, 1 - leverages))
        squares, dof = (x[..., self._in_group_order] for x in sums)
        # A group whose covariates are unlike the others' has a less certain effect.
        inflation = 1 + self._axes[:, 1:] ** 2 @ self._inflation[1:]
        return squares / dof / n * inflation, dof


def pooled_scores(scores: Samples) -> Array:
    store = store_of(scores)
    return store.layout.join(store.values())
