"""Statistics whose scores estimate a group's variance, or its logarithm."""

import math

import attrs
import numpy as np

from .._common.text import name_groups
from .._common.typing import Array, Labels, Sizes
from .._samples import Samples
from ._scores import ScoreStatistic
from ._traits import Traits, traits_on_logs


@attrs.frozen
class OBrien(ScoreStatistic):
    r"""O'Brien's statistic, ``stat="obrien"``.

    It is an analysis of variance on adjusted squared residuals.

    See Also
    --------
    Levene : More power when the tails are heavy.
    scipy.stats.obrientransform : The same scores.

    Notes
    -----
    Each value's score is

    .. math:: \frac{(n - 1.5)\, n\, e^2 - 0.5 (n - 1) s^2}{(n - 1)(n - 2)}

    where :math:`e` is a residual from the group mean. A group's scores average to
    its variance.

    So the test compares the variances themselves, and in large groups needs no common
    shape. Each group needs three values.

    References
    ----------
    O'Brien (1978). Robust techniques for testing heterogeneity of variance effects in
    factorial designs. Psychometrika 43, 327-342.

    Examples
    --------
    >>> import homvar
    >>> round(homvar.test(homvar.datasets.calcium_edetate(), "obrien").pvalue, 4)
    0.3292
    """

    traits = Traits(
        name="obrien", title="O'Brien's test", min_size=3, invariant=True, uneven=True
    )

    def scores(self, samples: Samples) -> Samples:
        def score(e: Array, n: Array, variance: Array) -> Array:
            return ((n - 1.5) * n * e * e - 0.5 * (n - 1) * variance) / ((n - 1) * (n - 2))

        return samples.residuals().map(score, samples.n, samples.variances)


@attrs.frozen
class Jackknife(ScoreStatistic):
    r"""Miller's jackknife, ``stat="jackknife"``.

    It is an analysis of variance on pseudovalues of the log variance.

    See Also
    --------
    OBrien : Another test on scores that average to a variance.

    Notes
    -----
    Each value's score is

    .. math:: n \ln s^2 - (n - 1) \ln s^2_{(-j)}

    where :math:`s^2_{(-j)}` leaves value :math:`j` out. Its F reference is liberal
    for unequal sizes and skewed data; the bootstrap corrects much of that.

    Each group needs three values, and must keep some spread when any one is left out.

    References
    ----------
    Layard (1973). Robust large-sample tests for homogeneity of variances. Journal of the
    American Statistical Association 68, 195-198.

    Miller (1968). Jackknifing variances. Annals of Mathematical Statistics 39, 567-582.

    Examples
    --------
    >>> import homvar
    >>> round(homvar.test(homvar.datasets.calcium_edetate(), "jackknife").pvalue, 4)
    0.0503
    """

    traits = traits_on_logs("jackknife", "Miller's jackknife test", min_size=3)

    def scores(self, samples: Samples) -> Samples:
        def score(without: Array, n: Array, variance: Array, unit: Array) -> Array:
            return np.log(variance / unit) - (n - 1) * np.log(without / variance)

        # Any unit gives the same F. This keeps the scores near 1, far above rounding error.
        unit = samples.pooled_variance[..., None] / math.e
        without_one = samples.leave_one_out_variances()
        return without_one.map(score, samples.n, samples.variances, unit)

    def explain_undefined(self, samples: Samples, labels: Labels) -> str | None:
        least = samples.leave_one_out_variances().reduce(lambda v: v.min(axis=-1))[0]
        if least.min() > 0:
            return super().explain_undefined(samples, labels)
        groups = name_groups(g for g, kept in zip(labels, least, strict=True) if kept == 0)
        return (
            f"'jackknife' is undefined: leaving one value out of {groups} gives zero "
            "variance, which has no logarithm. Use stat='levene' or stat='obrien'."
        )

    def notes_for(self, sizes: Sizes, calibrator: str) -> list[str]:
        if calibrator == "asymptotic" and min(sizes) < min(10, max(sizes) / 2):
            return [
                "With small groups beside larger ones, the jackknife's F reference "
                "rejects too often. Use calibrate='bootstrap'."
            ]
        return []
