"""The default's rule, for pairs that are compared jointly.

The joint bootstrap compares mean distances. A pair of groups that are large enough gets the
quasi-likelihood test and O'Brien's too, with Bonferroni's rule, and the three are combined
as in `homvar.test`. So are their limits, which then still agree with the p-values.
"""

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from ..._common import special
from ..._common.arrays import bisect, total
from ..._common.typing import Array, Integers, Mask
from ..._designs import Fit
from ..._designs.mean_adjusted import FittedCovariates
from ..._procedure import policy
from ..._samples import Samples
from ...statistics import OBrien
from ...statistics._quasi import quasi_statistic

#: A limit that lies further than this from the log ratio counts as infinite.
_FURTHEST = 40.0


class PairFigures(NamedTuple):
    """For each pair: the log ratio of variances, its limits, and the p-values."""

    log_ratios: Array
    low: Array
    high: Array
    pvalues: Array
    unadjusted_pvalues: Array


@attrs.frozen(eq=False)
class _Moments:
    """What the two tests need to know of some pairs, each with a row of two groups."""

    #: With covariates, one more than the residual degrees of freedom.
    n: Array
    variances: Array
    kurtosis: Array
    #: The variance of O'Brien's scores, over the square of their mean.
    variation: Array

    @classmethod
    def of(cls, fit: Fit, pairs: Integers) -> "_Moments":
        fitted, samples = fit.fitted, Samples(fit.fitted.unbiased(fit.store))
        n = fitted.dof + 1 if isinstance(fitted, FittedCovariates) else samples.n
        kurtosis = samples.fourth_moments / (samples.sums_of_squares / samples.n) ** 2
        variation = OBrien().scores(samples).variances / samples.variances**2
        by_group = samples.variances, kurtosis, variation
        return cls(n[pairs], *(x[0][pairs] for x in by_group))

    @property
    def log_ratios(self) -> Array:
        return np.asarray(np.log(self.variances[:, 0] / self.variances[:, 1]))

    @property
    def dof(self) -> Array:
        return total(self.n) - 2

    def _variances_at(self, log_ratios: Array) -> Array:
        """Return the variances once a null ratio is divided out, over the second."""
        first = np.exp(self.log_ratios - log_ratios)
        return np.stack([first, np.ones(len(first))], axis=-1)

    def quasi(self, log_ratios: Array) -> Array:
        """Return the signed root of the quasi-likelihood statistic, at null ratios."""
        n, variances = self.n, self._variances_at(log_ratios)
        squares = (n - 1) * variances
        pooled = total(n) * total(self.kurtosis * squares**2 / n) / total(squares) ** 2
        statistic = quasi_statistic(n, variances, self.kurtosis, pooled)
        return np.asarray(np.sign(variances[:, 0] - 1) * np.sqrt(statistic))

    def obrien(self, log_ratios: Array) -> Array:
        """Return O'Brien's t, at null ratios."""
        n, variances = self.n, self._variances_at(log_ratios)
        mean_square = total((n - 1) * self.variation * variances**2) / self.dof
        return np.asarray((variances[:, 0] - 1) / np.sqrt(mean_square * total(1 / n)))


def by_the_default_rule(
    of_distances: PairFigures, fit: Fit, pairs: Integers, alternative: str, alpha: float
) -> PairFigures:
    """Combine the joint bootstrap's figures with those of the two tests of variances."""
    rules = policy.rules_for_independent_groups(np.array(fit.sizes)[pairs])
    if not (are_large := rules != policy.Rule.DISTANCES).any():
        return of_distances
    rules, moments = rules[are_large], _Moments.of(fit, pairs[are_large])
    first = PairFigures(*(x[are_large] for x in of_distances))
    if alternative == "two-sided":  # A difference the other way lends no support.
        is_contrary = first.log_ratios * moments.log_ratios < 0
        first = first._replace(pvalues=np.where(is_contrary, 1.0, first.pvalues))
    others = (
        _of_one_test(t_at, moments, len(pairs), alternative, alpha)
        for t_at in (moments.quasi, moments.obrien)
    )
    _, low, high, pvalues, unadjusted = map(np.array, zip(first, *others, strict=True))
    combined = np.array(of_distances)
    combined[:, are_large] = PairFigures(
        log_ratios=moments.log_ratios,
        low=-policy.by_the_rule(rules, -low),
        high=policy.by_the_rule(rules, high),
        pvalues=policy.by_the_rule(rules, pvalues),
        unadjusted_pvalues=policy.by_the_rule(rules, unadjusted),
    )
    return PairFigures(*combined)


def _of_one_test(
    t_at: Callable[[Array], Array],
    moments: _Moments,
    n_pairs: int,
    alternative: str,
    alpha: float,
) -> PairFigures:
    estimates, sides = moments.log_ratios, 2 if alternative == "two-sided" else 1
    observed = t_at(np.zeros(len(estimates)))
    oriented = {"two-sided": np.abs(observed), "greater": observed, "less": -observed}
    pvalues = sides * special.stdtr(moments.dof, -oriented[alternative])
    critical = -special.stdtrit(moments.dof, alpha / sides / n_pairs)

    def limit(side: int) -> Array:
        def is_accepted(distance: Array) -> Mask:
            return np.asarray(-side * t_at(estimates + side * distance) < critical)

        # It is sought on the side of a ratio of 1 that the p-value gives.
        to_one, rejects = np.maximum(-side * estimates, 0), -side * observed >= critical
        near, far = np.where(rejects, 0, to_one), np.where(rejects, to_one, _FURTHEST)
        distance = np.where(is_accepted(far), np.inf, bisect(is_accepted, near, far, 45))
        return np.asarray(estimates + side * distance)

    adjusted = np.minimum(n_pairs * pvalues, 1)
    return PairFigures(estimates, limit(-1), limit(1), adjusted, pvalues)
