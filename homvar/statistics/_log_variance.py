"""Statistics built from the logarithms of the variances."""

from abc import abstractmethod

import attrs
import numpy as np

from .._common import special
from .._common.arrays import dot, mean, total
from .._common.typing import Array, Sizes
from .._references import ChiSquared
from .._samples import Samples
from ._base import Statistic
from ._traits import Traits, traits_on_logs

_SIMULATED = Traits(needs_spread=True, normal_theory=True, calibrator="cat", invariant=True)


def log_variance_error(kurtosis: Array, n: Array | float) -> Array:
    """Return the variance of ln s^2 as Shoemaker (2003) approximates it."""
    return np.asarray((kurtosis - (n - 3) / n) / (n - 1))


def _unbiased_spreads(samples: Samples) -> Array:
    """Return multiples of the variances whose logarithms are unbiased for normal data."""
    factors: Array = np.exp(-special.digamma(samples.dof / 2))
    return samples.sums_of_squares * factors


def _centered_logs(spreads: Array) -> Array:
    logs = np.log(spreads / mean(spreads))
    return logs - mean(logs)


@attrs.frozen
class Shoemaker(Statistic):
    r"""Shoemaker's kurtosis-adjusted statistic, ``stat="shoemaker"``.

    See Also
    --------
    Cahoy : The largest of the same contrasts.
    KurtosisAdjusted : The same idea for other statistics.

    Notes
    -----
    The statistic is the scatter of the log variances, over its expected size:

    .. math:: \frac{1}{u} \sum \left(\ln s_i^2 - \overline{\ln s^2}\right)^2, \qquad
              u = \frac{\kappa - (h - 3)/h}{h - 1}

    with :math:`\kappa` the pooled kurtosis and :math:`h` the harmonic mean of the
    sizes. The reference is :math:`\chi^2(k - 1)`.

    It assumes that the groups share a kurtosis, and is only approximate in small ones.

    References
    ----------
    Shoemaker (2003). Fixing the F test for equal variances. The American Statistician 57,
    105-114.

    Examples
    --------
    >>> import homvar
    >>> round(homvar.test(homvar.datasets.calcium_edetate(), "shoemaker").pvalue, 4)
    0.0549
    """

    traits = traits_on_logs("shoemaker", "Shoemaker's test", uneven=True)

    def compute(self, samples: Samples) -> Array:
        logs = _centered_logs(samples.variances)
        harmonic = len(samples) / total(1 / samples.n)
        return dot(logs, logs) / log_variance_error(samples.kurtosis, harmonic)

    def reference(self, sizes: Sizes) -> ChiSquared:
        return ChiSquared(len(sizes) - 1)


class ContrastStatistic(Statistic):
    """The largest studentized contrast of a log variance with the mean of all k."""

    @abstractmethod
    def _variances_of_logs(self, samples: Samples) -> Array:
        """Return the variance of each group's log variance."""

    def log_variance_contrasts(self, samples: Samples) -> tuple[Array, Array]:
        u, k = self._variances_of_logs(samples), len(samples)
        errors = np.sqrt((1 - 2 / k) * u + total(u)[..., None] / k**2)
        return _centered_logs(self.compared_spreads(samples)), errors

    def compute(self, samples: Samples) -> Array:
        contrasts, errors = self.log_variance_contrasts(samples)
        return np.asarray(np.abs(contrasts / errors).max(axis=-1))


@attrs.frozen
class Cahoy(ContrastStatistic):
    r"""Cahoy's largest studentized log contrast, ``stat="cahoy"``.

    See Also
    --------
    AlamCahoy : The form for normal data.
    chart : The same contrasts as a picture.

    Notes
    -----
    With :math:`\kappa` the pooled kurtosis, the statistic is

    .. math:: \max_i \frac{|\ln s_i^2 - \overline{\ln s^2}|}
              {\sqrt{(1 - 2/k) u_i + \sum u_j / k^2}}, \qquad
              u_i = \frac{\kappa - (n_i - 3)/n_i}{n_i - 1}

    By default each group is resampled from itself, as in the paper.

    It does not assume normal data. It has most power when one variance stands apart, and
    `TestResult.contrast_box` shows which.

    References
    ----------
    Cahoy (2010). A bootstrap test for equality of variances. Computational Statistics &
    Data Analysis 54, 2306-2316.

    Examples
    --------
    >>> import homvar
    >>> round(homvar.test(homvar.datasets.calcium_edetate(), "cahoy", rng=1).statistic, 4)
    1.8624
    """

    traits = traits_on_logs("cahoy", "Cahoy's test", bootstrap="within")

    def _variances_of_logs(self, samples: Samples) -> Array:
        kurtosis = np.empty_like(samples.variances)  # For its order in memory.
        kurtosis[...] = samples.kurtosis[..., None]
        return log_variance_error(kurtosis, samples.n)

    def notes_for(self, sizes: Sizes, calibrator: str) -> list[str]:
        if min(sizes) < 7:
            return [
                "Cahoy (2010) advises against this test with under 7 values in a group. "
                "Use stat='levene' with calibrate='bootstrap'."
            ]
        return []


@attrs.frozen
class AlamCahoy(ContrastStatistic):
    r"""The normal-theory form of `Cahoy`, ``stat="alam_cahoy"``.

    See Also
    --------
    Cahoy : The form for any distribution.
    ParametricCAT : Its default calibrator.

    Notes
    -----
    It contrasts :math:`\ln(d_i s_i^2) - \psi(d_i/2)`, whose variance is
    :math:`\psi'(d_i/2)`, where :math:`d_i = n_i - 1`. The default is ``"cat"``.

    It assumes independent normal values, and rejects too often when the tails are heavy.

    References
    ----------
    Alam and Cahoy (1999), as described by Cahoy (2010).

    Cahoy (2010). A bootstrap test for equality of variances. Computational Statistics &
    Data Analysis 54, 2306-2316.

    Examples
    --------
    >>> import homvar
    >>> result = homvar.test(homvar.datasets.calcium_edetate(), "alam_cahoy", rng=1)
    >>> round(result.statistic, 4)
    2.4574
    """

    traits = attrs.evolve(_SIMULATED, name="alam_cahoy", title="Alam-Cahoy test")

    def compared_spreads(self, samples: Samples) -> Array:
        return _unbiased_spreads(samples)

    def _variances_of_logs(self, samples: Samples) -> Array:
        return np.asarray(special.polygamma(1, samples.dof / 2))


@attrs.frozen
class Gokpinar(Statistic):
    r"""The statistic of the computational approach test, ``stat="gokpinar"``.

    See Also
    --------
    LikelihoodRatio : The statistic that the paper recommends.
    ParametricCAT : Its default calibrator.

    Notes
    -----
    The statistic is the scatter of the log variances:

    .. math:: \sum n_i (\ln v_i - \ln v)^2

    where :math:`v_i` has divisor :math:`n_i` and :math:`v` is their weighted mean.
    The default is ``"cat"``.

    It assumes independent normal values, and rejects too often when the tails are heavy.

    References
    ----------
    Gökpınar (2017). Standardized likelihood ratio test for homogeneity of variance under
    normality. Gazi University Journal of Science, 223-235.

    Examples
    --------
    >>> import homvar
    >>> result = homvar.test(homvar.datasets.calcium_edetate(), "gokpinar", rng=1)
    >>> round(result.statistic, 4)
    55.3127
    """

    traits = attrs.evolve(_SIMULATED, name="gokpinar", title="Gokpinar's test")

    def compute(self, samples: Samples) -> Array:
        pooled = (total(samples.sums_of_squares) / total(samples.n))[..., None]
        return dot(np.log(self.compared_spreads(samples) / pooled) ** 2, samples.n)

    def compared_spreads(self, samples: Samples) -> Array:
        return samples.sums_of_squares / samples.n


@attrs.frozen
class LiuXu(Statistic):
    r"""The statistic behind Liu and Xu's generalized p-value, ``stat="liu_xu"``.

    See Also
    --------
    Gokpinar : A simpler statistic of the same kind.
    ParametricCAT : Its default calibrator.

    Notes
    -----
    The statistic is a weighted scatter of unbiased log variances:

    .. math:: \sum w_i (y_i - \bar y_w)^2, \qquad
              y_i = \ln(d_i s_i^2) - \psi(d_i/2), \quad w_i = 1/\psi'(d_i/2)

    The generalized p-value is exactly ``"cat"`` on it, which is the default.

    It assumes independent normal values, and rejects too often when the tails are heavy.

    References
    ----------
    Liu and Xu (2010). A new generalized p-value approach for testing the homogeneity of
    variances. Statistics & Probability Letters 80, 1486-1491.

    Examples
    --------
    >>> import homvar
    >>> round(homvar.test(homvar.datasets.calcium_edetate(), "liu_xu", rng=1).statistic, 4)
    15.7116
    """

    traits = attrs.evolve(_SIMULATED, name="liu_xu", title="Liu-Xu test")

    def compute(self, samples: Samples) -> Array:
        weights = 1 / special.polygamma(1, samples.dof / 2)
        logs = _centered_logs(self.compared_spreads(samples))
        logs -= dot(logs, weights / total(weights)[..., None])[..., None]
        return dot(logs * logs, weights)

    def compared_spreads(self, samples: Samples) -> Array:
        return _unbiased_spreads(samples)


@attrs.frozen
class ChartStatistic(ContrastStatistic):
    """Cahoy's contrasts, studentized by a kurtosis that one wide group inflates less.

    The pooled kurtosis rises with the very group that the chart should mark, and the
    groups' own is too low for skewed data. Their geometric mean keeps level and power.
    """

    traits = Traits(name="chart", title="Variance chart", needs_spread=True, invariant=True)

    def _variances_of_logs(self, samples: Samples) -> Array:
        n = samples.n
        own = dot(samples.fourth_moments / (samples.sums_of_squares / n) ** 2, n) / total(n)
        return log_variance_error(np.sqrt(own * samples.kurtosis)[..., None], n)
