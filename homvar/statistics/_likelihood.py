"""Bartlett's statistic and the normal likelihood ratio."""

import attrs
import numpy as np

from .._common.arrays import total
from .._common.typing import Array, Sizes
from .._references import ChiSquared, LogMeanRatio
from .._samples import Samples
from ._base import Statistic
from ._log_means import log_mean_ratio
from ._traits import Traits

_LIKELIHOOD = Traits(needs_spread=True, normal_theory=True, invariant=True, uneven=True)


@attrs.frozen
class Bartlett(Statistic):
    r"""Bartlett's statistic, ``stat="bartlett"``.

    See Also
    --------
    Bootstrap, KurtosisAdjusted : P-values for data that are not normal.
    Exact : The exact p-value for normal data.
    scipy.stats.bartlett : The same statistic.

    Notes
    -----
    The statistic compares the pooled variance with the geometric mean of the groups'
    variances:

    .. math:: \frac{D \ln s_p^2 - \sum d_i \ln s_i^2}{C}, \qquad
              C = 1 + \frac{\sum 1/d_i - 1/D}{3(k - 1)}

    with :math:`d_i = n_i - 1` and :math:`D = \sum d_i`. Its :math:`\chi^2(k - 1)`
    reference holds for normal data only; bootstrap it for other data.

    Every group needs some spread, since the formula takes logarithms.

    References
    ----------
    Bartlett (1937). Properties of sufficiency and statistical tests. Proceedings of the
    Royal Society A 160, 268-282.

    Examples
    --------
    >>> import homvar
    >>> result = homvar.test(homvar.datasets.calcium_edetate(), homvar.Bartlett())
    >>> round(result.statistic, 4), round(result.pvalue, 4)
    (13.7731, 0.0081)
    """

    traits = attrs.evolve(_LIKELIHOOD, name="bartlett", title="Bartlett's test")

    def compute(self, samples: Samples) -> Array:
        return log_mean_ratio(samples.variances, samples.dof) / _correction(samples.dof)

    def reference(self, sizes: Sizes) -> ChiSquared:
        return ChiSquared(len(sizes) - 1)

    def exact_reference_for(self, sizes: Sizes) -> LogMeanRatio:
        dof = np.array(sizes) - 1.0
        return LogMeanRatio(dof, dof, float(_correction(dof)))


def _correction(dof: Array) -> Array:
    return np.asarray(1 + (total(1 / dof) - 1 / total(dof)) / (3 * (dof.shape[-1] - 1)))


@attrs.frozen
class LikelihoodRatio(Statistic):
    r"""The normal likelihood ratio statistic, ``stat="lrt"``.

    See Also
    --------
    Bartlett : The same ratio, corrected for small samples.
    StandardizedLRT : The calibrator of its paper.

    Notes
    -----
    The statistic is minus twice the log likelihood ratio:

    .. math:: N \ln v - \sum n_i \ln v_i

    where :math:`v_i` has divisor :math:`n_i` and :math:`v` is their weighted mean.
    Its :math:`\chi^2(k - 1)` reference is liberal in small samples, which
    ``"slrt"``, ``"exact"`` and ``"cat"`` correct.

    It assumes independent normal values, and rejects too often when the tails are heavy.

    References
    ----------
    Gökpınar (2017). Standardized likelihood ratio test for homogeneity of variance under
    normality. Gazi University Journal of Science, 223-235.

    Examples
    --------
    >>> import homvar
    >>> round(homvar.test(homvar.datasets.calcium_edetate(), "lrt", "exact").pvalue, 5)
    0.00593
    """

    traits = attrs.evolve(_LIKELIHOOD, name="lrt", title="Likelihood ratio test")

    def compute(self, samples: Samples) -> Array:
        return log_mean_ratio(self.compared_spreads(samples), samples.n)

    def compared_spreads(self, samples: Samples) -> Array:
        return samples.sums_of_squares / samples.n

    def reference(self, sizes: Sizes) -> ChiSquared:
        return ChiSquared(len(sizes) - 1)

    def exact_reference_for(self, sizes: Sizes) -> LogMeanRatio:
        n = np.array(sizes, dtype=np.float64)
        return LogMeanRatio(n - 1, n)

    def notes_for(self, sizes: Sizes, calibrator: str) -> list[str]:
        if calibrator in ("asymptotic", "kurtosis") and min(sizes) < 20:
            return [
                "With under 20 values in a group, the chi-squared reference makes the "
                "likelihood ratio reject too often. Use stat='bartlett', or for normal "
                "data calibrate='cat'."
            ]
        return []
