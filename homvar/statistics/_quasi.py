"""A test that needs no common shape, and the check for one. Both are homvar's own."""

import attrs
import numpy as np

from .._common.arrays import dot, total
from .._common.typing import Array, Sizes
from .._references import FisherF, Reference
from .._samples import Samples
from ._base import Statistic
from ._log_means import log_mean_ratio
from ._scores import ScoreStatistic, between_groups
from ._traits import traits_on_logs


@attrs.frozen
class QuasiLikelihood(Statistic):
    r"""Bartlett's ratio with degrees of freedom set by kurtosis, ``stat="quasi"``.

    See Also
    --------
    Bartlett : The form for normal data.
    Levene : The test with which the default combines this one.

    Notes
    -----
    This statistic is homvar's own. It has no paper behind it, and its evidence is the
    simulations in the project's documentation. It compares the variances themselves, so
    in large groups its false-positive rate is right whether or not they share a shape.

    .. math:: \frac{1}{k - 1} \sum w_i \ln \frac{\bar s^2}{s_i^2}, \qquad
              w_i = \frac{2 (n_i - 1)}{\kappa_i - (n_i - 3)/n_i}

    Here :math:`\bar s^2` is the mean of the variances weighted by :math:`w_i`, and
    :math:`\kappa_i` is the larger of group i's own kurtosis and the pooled one. The
    reference is F(k - 1, N - k).

    The kurtosis is hard to estimate, so a few huge values can make the p-value too small.

    Examples
    --------
    >>> import homvar
    >>> rare, rarer = [0] * 900 + [10] * 100, [0] * 980 + [50] * 20
    >>> print(f"{homvar.test([rare, rarer], 'quasi').pvalue:.1e}")
    1.4e-05
    """

    traits = traits_on_logs("quasi", "homvar's quasi-likelihood test", uneven=True)

    def compute(self, samples: Samples) -> Array:
        n = samples.n
        own = samples.fourth_moments / (samples.sums_of_squares / n) ** 2
        return quasi_statistic(n, samples.variances, own, samples.kurtosis)

    def reference(self, sizes: Sizes) -> FisherF:
        return FisherF(len(sizes) - 1, sum(sizes) - len(sizes))

    def notes_for(self, sizes: Sizes, calibrator: str) -> list[str]:
        if calibrator == "asymptotic" and min(sizes) < 20:
            return [
                "With under 20 values in a group, 'quasi' has little power, and on very "
                "skewed data rejects too often. If the groups share a shape, leave out "
                "stat=."
            ]
        return []


def quasi_statistic(n: Array, variances: Array, own: Array, pooled: Array) -> Array:
    """Return `QuasiLikelihood` from each group's `own` kurtosis and the `pooled` one."""
    weights = 2 * (n - 1) / (np.maximum(own, pooled[..., None]) - (n - 3) / n)
    return np.asarray(log_mean_ratio(variances, weights) / (variances.shape[-1] - 1))


def _influence(e: Array, median: Array, a: Array, mean_square: Array) -> Array:
    """Return (e / a)^2 / (2 mean_square) - |e - median| / a, with one temporary."""
    distances = e - median
    influence = e * e
    influence /= 2 * mean_square * a
    influence -= np.abs(distances, out=distances)
    influence /= a
    return influence


def _deltas_and_influences(samples: Samples) -> tuple[Array, Samples]:
    """Return each group's centred ln(SD / mean deviation), and each value's influence."""
    n, a, residuals = samples.n, samples.mean_deviations, samples.residuals()
    squares = samples.sums_of_squares / (a * a)
    deltas = np.log(squares / n) / 2
    deltas -= (dot(deltas, n) / total(n))[..., None]
    mean_square = (total(squares) / total(n))[..., None]
    return deltas, residuals.map(_influence, residuals.medians, a, mean_square)


@attrs.frozen
class ShapeScores(ScoreStatistic):
    """`ShapeCheck` as scores that average to each group's delta, for any error term."""

    def scores(self, samples: Samples) -> Samples:
        deltas, influences = _deltas_and_influences(samples)
        return influences.map(np.add, deltas - influences.means)


@attrs.frozen
class ShapeCheck(Statistic):
    r"""Whether the groups differ in their ratio of standard to mean deviation.

    .. math:: \frac{\sum n_i (\delta_i - \bar\delta)^2}{(k - 1) V}, \qquad
              \delta_i = \ln(\sqrt{v_i} / a_i)

    V is the variance of each value's influence on its group's :math:`\delta`. When the
    data are `paired`, it leaves out what a subject's values share.
    """

    paired: bool = False

    def compute(self, samples: Samples) -> Array:
        n, (deltas, influences) = samples.n, _deltas_and_influences(samples)
        error = total(influences.sums_of_squares) + between_groups(influences)
        if self.paired:
            shared = np.mean(influences, axis=0).var(axis=-1)
            error -= len(samples) * samples.sizes[0] * shared
        # Groups that are all two equal halves have one shape, and no error.
        variance = np.maximum(error / self._error_dof(samples.sizes), 1e-12)
        return np.asarray(dot(deltas * deltas, n) / ((len(samples) - 1) * variance))

    def _error_dof(self, sizes: Sizes) -> int:
        k = len(sizes)
        return (k - 1) * (sizes[0] - 1) if self.paired else sum(sizes) - k

    def reference(self, sizes: Sizes) -> Reference:
        return FisherF(len(sizes) - 1, self._error_dof(sizes))
