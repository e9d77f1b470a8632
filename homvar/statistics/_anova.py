"""Statistics that are a one-way analysis of variance on scores."""

from abc import abstractmethod

import attrs
import numpy as np

from .._common.arrays import EPSILON, dot
from .._common.errors import name_groups
from .._common.typing import Array, Labels, Sizes
from .._references import FisherF, Reference
from .._samples.derived import Scores
from .._samples.samples import Samples
from ._base import Statistic, built_in


def between_and_within(scores: Samples) -> tuple[Array, Array]:
    """Return the sums of squares between and within the groups."""
    layout = scores._layout
    gaps = scores._averages - dot(scores._averages, layout.n / layout.total)[..., None]
    gaps *= gaps
    return dot(gaps, layout.n), scores._within


def refuse_pairs(name: str, sizes: Sizes, labels: Labels) -> str | None:
    """Refuse groups of two, whose distances from their centre carry no information."""
    if max(sizes) > 2:
        return None
    return (
        f"{name!r} is undefined for groups of two values ({name_groups(labels)}): both "
        "deviations of a pair are equal. Use stat='bartlett'."
    )


class ScoreAnova(Statistic):
    """The F statistic of an analysis of variance on one score per value."""

    @abstractmethod
    def _scores(self, samples: Samples) -> Samples: ...

    def compute(self, samples: Samples) -> Array:
        scores = self._scores(samples)
        between, within = between_and_within(scores)
        k, count = len(scores), scores._layout.total
        return np.asarray(between / within * ((count - k) / (k - 1)))

    def reference(self, sizes: Sizes) -> Reference | None:
        return FisherF(len(sizes) - 1, sum(sizes) - len(sizes))

    def _compared_spreads(self, samples: Samples) -> Array:
        return self._scores(samples).means

    def _why_undefined(self, samples: Samples, labels: Labels) -> str:
        return (
            f"{self._statistic_traits.name!r} is undefined: within each of "
            f"{name_groups(labels)}, all values are equally far from the centre, so the "
            "scores have no error variance. Use stat='fligner' or stat='bartlett'."
        )


@attrs.frozen
class OBrien(ScoreAnova):
    r"""O'Brien's statistic, ``stat="obrien"``: an analysis of variance on

    .. math:: \frac{(n - 1.5)\, n\, e^2 - 0.5 (n - 1) s^2}{(n - 1)(n - 2)}

    where :math:`e` is a residual from the group mean. A group's scores average to
    its variance.

    References
    ----------
    O'Brien (1978), Psychometrika 43, 327-342.

    Examples
    --------
    >>> import homvar
    >>> round(homvar.test(homvar.datasets.calcium_edetate(), "obrien").pvalue, 4)
    0.3292
    """

    _statistic_traits = built_in("obrien", "O'Brien's test", min_size=3)

    def _scores(self, samples: Samples) -> Samples:
        layout, stacks = samples._layout, []
        variances = layout.spread(samples.variances)
        for e2, s2 in zip(samples._squared_residuals, variances, strict=True):
            n = e2.shape[-1]
            stacks.append(e2 * ((n - 1.5) * n / ((n - 1) * (n - 2))) - s2 * (0.5 / (n - 2)))
        return Scores(layout, stacks, 4 * np.sqrt(samples.variances) * samples._magnitudes)


@attrs.frozen
class Jackknife(ScoreAnova):
    r"""Miller's jackknife, ``stat="jackknife"``: an analysis of variance on

    .. math:: n \ln s^2 - (n - 1) \ln s^2_{(-j)}

    where :math:`s^2_{(-j)}` leaves value :math:`j` out. Its F reference is liberal
    for unequal sizes and skewed data; the bootstrap mends much of that.

    References
    ----------
    Miller (1968), Annals of Mathematical Statistics 39, 567-582.
    Layard (1973), Journal of the American Statistical Association 68, 195-198.

    Examples
    --------
    >>> import homvar
    >>> round(homvar.test(homvar.datasets.calcium_edetate(), "jackknife").pvalue, 4)
    0.0503
    """

    _statistic_traits = built_in(
        "jackknife", "Miller's jackknife test", min_size=3, needs_spread=True
    )

    def _scores(self, samples: Samples) -> Samples:
        layout, stacks = samples._layout, []
        logs = layout.spread(np.log(samples.variances / samples.pooled_variance[..., None]))
        for kept, log in zip(_kept_shares(samples), logs, strict=True):
            n = kept.shape[-1]
            stacks.append(log - (n - 1) * np.log(kept * ((n - 1) / (n - 2))))
        return Scores(layout, stacks, 4 * samples._magnitudes / np.sqrt(samples.variances))

    def _why_undefined(self, samples: Samples, labels: Labels) -> str:
        least = samples._layout.collect(x.min(axis=-1) for x in _kept_shares(samples))[0]
        if least.min() > 0:
            return super()._why_undefined(samples, labels)
        groups = name_groups(g for g, kept in zip(labels, least, strict=True) if kept == 0)
        return (
            f"'jackknife' is undefined: leaving one value out of {groups} gives zero "
            "variance, which has no logarithm. Use stat='levene' or stat='obrien'."
        )

    def _cautions(self, sizes: Sizes, calibrator: str) -> list[str]:
        if calibrator == "asymptotic" and min(sizes) < min(10, max(sizes) / 2):
            return [
                "With small groups beside larger ones, the jackknife's F reference "
                "rejects too often. Use calibrate='bootstrap'."
            ]
        return []


def _kept_shares(samples: Samples) -> list[Array]:
    """Return the share of its group's sum of squares that remains without each value."""
    layout, result = samples._layout, []
    for x, e2, squares, offset in zip(
        samples._stacks,
        samples._squared_residuals,
        layout.spread(samples._sums_of_squares),
        layout.spread(np.broadcast_to(samples._offsets, samples.variances.shape)),
        strict=True,
    ):
        n = x.shape[-1]
        kept = 1 - e2 * (n / (n - 1) / squares)
        # Without an outlier the downdate cancels, so that share is taken from the rest.
        where = np.nonzero(kept < 1e-4)
        if len(where[0]):
            groups = where[:-1]
            rest = x[groups][np.arange(n) != where[-1][:, None]].reshape(-1, n - 1)
            noise = 4 * EPSILON * (offset[groups][:, 0] + np.abs(rest[:, 0]))
            variance = (rest - rest[:, :1]).var(axis=-1)
            variance[variance <= noise**2] = 0
            kept[where] = (n - 1) * variance / squares[groups][:, 0]
        result.append(kept)
    return result
