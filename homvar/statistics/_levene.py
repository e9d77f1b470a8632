"""Levene's statistic and its variants, Brown and Forsythe's among them."""

import functools
import math
from typing import Literal

import attrs
import numpy as np

from .._common.options import choice, is_number, show
from .._common.typing import Array, Center, Labels, Sizes
from .._references import FisherF
from .._samples import Samples
from ._base import Statistic
from ._scores import ScoreStatistic, refuse_pairs
from ._traits import Traits

_CORRECTIONS = {"obrien": "O'Brien", "hines": "Hines-Hines", "noguchi_gel": "Noguchi-Gel"}


@attrs.frozen(kw_only=True)
class Levene(ScoreStatistic):
    """An analysis of variance on distances from the centre, ``stat="levene"``.

    Parameters
    ----------
    center : {"median", "mean", "trimmed"}
        The centre of each group.
    proportiontocut : float
        The share cut from each end for ``center="trimmed"``. Only the centre is
        trimmed; every value is scored.
    transform : {"abs", "square"}
        Absolute or squared distances. SAS uses squares about the mean.
    correction : {None, "obrien", "hines", "noguchi_gel"}
        A small-sample correction about the median. ``"obrien"`` multiplies by
        sqrt(n / (n - 1)). The other two drop the structural zero of an odd group, or
        merge the middle pair of an even one.

    Raises
    ------
    ValueError
        If an option is not one of those listed, or a correction is asked for about another
        centre than the median.

    See Also
    --------
    OBrien, QuasiLikelihood : Tests that need no common shape.
    scipy.stats.levene : The same statistic.

    Notes
    -----
    Each value's score is its distance from its group's centre, and the statistic is the F
    of a one-way analysis of variance on the scores, referred to F(k - 1, N - k).

    The default, about the median, is the Brown-Forsythe test.

    Mean distances stand for variances only if the groups share a shape. About the mean, the
    test rejects too often on skewed data. About the median it is cautious in small groups,
    which the bootstrap corrects.

    References
    ----------
    Brown and Forsythe (1974). Robust tests for the equality of variances. Journal of the
    American Statistical Association 69, 364-367.

    Hines and Hines (2000). Increased power with modified forms of the Levene (Med) test for
    heterogeneity of variance. Biometrics 56, 451-454.

    Levene (1960). Robust tests for equality of variances. In Contributions to Probability
    and Statistics, 278-292.

    Noguchi and Gel (2010). Combination of Levene-type tests and a finite-intersection
    method for testing equality of variances against ordered alternatives. Journal of
    Nonparametric Statistics 22, 897-913.

    O'Brien (1978). Robust techniques for testing heterogeneity of variance effects in
    factorial designs. Psychometrika 43, 327-342.

    Examples
    --------
    >>> import homvar
    >>> data = homvar.datasets.calcium_edetate()
    >>> round(homvar.test(data, homvar.Levene(center="mean")).pvalue, 4)
    0.0909
    """

    center: Center = choice("median", "mean", "trimmed")
    proportiontocut: float = 0.05
    transform: Literal["abs", "square"] = choice("abs", "square")
    correction: Literal["obrien", "hines", "noguchi_gel"] | None = choice(
        None, *_CORRECTIONS
    )

    @property
    def traits(self) -> Traits:
        return _traits(self.center, self.proportiontocut, self.transform, self.correction)

    def __attrs_post_init__(self) -> None:
        if not is_number(self.proportiontocut) or not 0 <= self.proportiontocut < 0.5:
            raise ValueError(
                "proportiontocut must be at least 0 and under 0.5; got "
                f"{show(self.proportiontocut)}."
            )
        if self.correction and (self.center, self.transform) != ("median", "abs"):
            raise ValueError(
                f"correction={self.correction!r} needs center='median' and "
                f"transform='abs'; got center={self.center!r} and "
                f"transform={self.transform!r}."
            )

    @property
    def _drops_a_value(self) -> bool:
        return self.correction in ("hines", "noguchi_gel")

    def scores(self, samples: Samples) -> Samples:
        if self._drops_a_value:
            return samples.residuals("median").sorted().map(self._without_the_middle)
        distances = samples.distances(self.center, self.proportiontocut)
        if self.correction:
            return distances.map(np.multiply, np.sqrt(samples.n / samples.dof))
        return distances if self.transform == "abs" else distances.map(np.square)

    def _without_the_middle(self, deviations: Array) -> Array:
        """Return corrected scores from sorted, signed deviations about the median."""
        n = deviations.shape[-1]
        scores = np.abs(np.delete(deviations, n // 2, axis=-1))
        if n % 2 == 0:  # The middle pair's difference is twice either distance.
            scores[..., n // 2 - 1] *= math.sqrt(2) if self.correction == "hines" else 2
        return scores if self.correction == "hines" else scores * math.sqrt((n - 1) / n)

    def reference(self, sizes: Sizes) -> FisherF:
        k = len(sizes)
        return FisherF(k - 1, sum(sizes) - (2 * k if self._drops_a_value else k))

    def refusal_for(self, sizes: Sizes, labels: Labels) -> str | None:
        return refuse_pairs("levene", sizes, labels)

    def paired_statistic(self) -> Statistic | None:
        return None if self._drops_a_value else super().paired_statistic()

    def notes_for(self, sizes: Sizes, calibrator: str) -> list[str]:
        if calibrator != "asymptotic":
            return []
        better = "Use stat='levene' with calibrate='bootstrap'."
        if min(sizes) == 2:
            return [
                "Both deviations of a pair are equal, so a group of two understates the "
                f"error variance and the test rejects too often. {better}"
            ]
        if self.center != "median" or self._drops_a_value:
            return []
        if set(sizes) == {3} and self.transform == "abs":
            # F is largest, at 4, when one group is (-a, 0, a) and the rest are constant.
            smallest = float(self.reference(sizes).sf(np.array(4.0)))
            if smallest > 0.05:
                return [
                    "With groups of three this test cannot reject at 5%: its smallest "
                    f"two-sided p-value is {smallest:.3f}. {better}"
                ]
        if any(n % 2 and n < 10 for n in sizes):
            return [
                "In a small group of odd size one deviation from the median is always "
                f"zero, which makes the F reference very conservative. {better}"
            ]
        return []


@functools.lru_cache(maxsize=64)
def _traits(center: Center, cut: float, transform: str, correction: str | None) -> Traits:
    if correction:
        title = f"Brown-Forsythe test with the {_CORRECTIONS[correction]} correction"
    elif (center, transform) == ("median", "abs"):
        title = "Brown-Forsythe test (Levene's, about medians)"
    else:
        about = f"{100 * cut:g}% trimmed means" if center == "trimmed" else f"{center}s"
        kind = "absolute" if transform == "abs" else "squared"
        title = f"Levene's test on {kind} deviations from {about}"
    return Traits(
        name="levene",
        title=title,
        invariant=True,
        same_shape=(center, transform) != ("mean", "square"),
        uneven=correction in (None, "obrien"),
        center="median",
    )
