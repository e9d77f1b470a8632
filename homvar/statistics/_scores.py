"""Statistics on one score for each value, and their forms for pairs and for trends."""

from abc import abstractmethod

import attrs
import numpy as np

from .._common.arrays import dot, mean, total
from .._common.text import name_groups
from .._common.typing import Array, Labels, Sizes
from .._references import FisherF, Reference, degrees_of_freedom
from .._samples import Samples
from ._base import Statistic


class ScoreStatistic(Statistic):
    r"""An analysis of variance on scores that grow with a value's distance from its group.

    Subclass it and write `scores`. It gets the F reference and one-sided tests, and works
    with ``paired=`` and ``trend=``.

    .. math:: \frac{\sum n_i (\bar z_i - \bar z)^2 / (k - 1)}
              {\sum \sum (z_{ij} - \bar z_i)^2 / (N - k)}

    Examples
    --------
    >>> import numpy as np
    >>> import homvar
    >>> class RootLevene(homvar.ScoreStatistic):
    ...     def scores(self, samples):
    ...         return samples.distances().map(np.sqrt)
    >>> homvar.test(homvar.datasets.calcium_edetate(), RootLevene()).df
    (4, 35)
    """

    @abstractmethod
    def scores(self, samples: Samples) -> Samples:
        """Return a score for each value, in the order of the values."""

    def compute(self, samples: Samples) -> Array:
        """Return the F statistic of the scores."""
        scores = scores_of(self, samples)
        between = between_groups(scores)
        return np.asarray(between / scores.pooled_variance / (len(scores) - 1))

    def reference(self, sizes: Sizes) -> Reference | None:
        """Return the F distribution on k - 1 and N - k degrees of freedom."""
        return FisherF(len(sizes) - 1, sum(sizes) - len(sizes))

    def compared_spreads(self, samples: Samples) -> Array:
        """Return the mean scores."""
        return scores_of(self, samples).means

    def paired_statistic(self) -> Statistic | None:
        """Return Hotelling's statistic on the differences between the scores."""
        return Hotelling(self)

    def explain_undefined(self, samples: Samples, labels: Labels) -> str | None:
        """Explain scores that do not vary."""
        if scores_of(self, samples).pooled_variance[0] != 0:
            return None
        return (
            f"The test is undefined: within each of {name_groups(labels)}, all values are "
            "equally far from the centre, so the scores have no error variance. Use "
            "stat='fligner' or stat='bartlett'."
        )


def scores_of(statistic: ScoreStatistic, samples: Samples) -> Samples:
    # Look for a method, since a user's subclass may have a field named `scores`.
    methods = (vars(kind).get("scores") for kind in type(statistic).__mro__)
    method = next(m for m in methods if callable(m))
    scores = method.__get__(statistic)(samples)
    if not isinstance(scores, Samples):
        raise TypeError(
            f"{type(statistic).__name__}.scores must return Samples, as samples.map does; "
            f"got {type(scores).__name__}."
        )
    return scores


def between_groups(scores: Samples) -> Array:
    """Return the sum of squares between the groups."""
    n, means = scores.n, scores.means
    gaps = means - dot(means, n / n.sum(axis=-1, keepdims=True))[..., None]
    gaps *= gaps
    return dot(gaps, n)


def refuse_pairs(name: str, sizes: Sizes, labels: Labels) -> str | None:
    """Refuse groups of two, whose distances from their centre carry no information."""
    if max(sizes) > 2:
        return None
    return (
        f"{name!r} is undefined for groups of two values ({name_groups(labels)}): both "
        "deviations of a pair are equal. Use stat='bartlett'."
    )


@attrs.frozen
class Trend(Statistic):
    r"""The squared t of the correlation r of the scores with their groups' `levels`.

    .. math:: t^2 = \frac{r^2 (N - 2)}{1 - r^2}
    """

    statistic: ScoreStatistic
    levels: tuple[float, ...]

    def _slope(self, scores: Samples) -> Array:
        """Return the slope on the levels, once they have a sum of squares of 1."""
        n, levels = scores.n, np.array(self.levels)
        levels = levels - (dot(n, levels) / total(n))[..., None]
        return np.asarray(dot(scores.means, n * levels) / np.sqrt(dot(n, levels * levels)))

    def compute(self, samples: Samples) -> Array:
        scores = scores_of(self.statistic, samples)
        explained = self._slope(scores) ** 2
        curvature = np.maximum(between_groups(scores) - explained, 0)
        error = total(scores.sums_of_squares) + curvature
        error = np.where(error > 1e-14 * explained, error, 0)
        return np.asarray(explained * (total(scores.n) - 2) / error)

    def reference(self, sizes: Sizes) -> Reference:
        # Start from the statistic's own error df, since a correction may drop values.
        df = degrees_of_freedom(self.statistic.reference(sizes)) or ()
        return FisherF(1, (df[1] + len(sizes) if len(df) == 2 else sum(sizes)) - 2)

    def compared_spreads(self, samples: Samples) -> Array:
        return self._slope(scores_of(self.statistic, samples))[..., None] * [1, 0]

    def paired_statistic(self) -> Statistic | None:
        if self.statistic.paired_statistic() is None:
            return None
        return Hotelling(self.statistic, self.levels)

    def explain_undefined(self, samples: Samples, labels: Labels) -> str | None:
        return self.statistic.explain_undefined(samples, labels)


@attrs.frozen
class Hotelling(Statistic):
    r"""Hotelling's statistic on q contrasts among the scores of each of n subjects.

    .. math:: \frac{n - q}{(n - 1) q} T^2, \qquad T^2 = n \bar d' S^{-1} \bar d

    The contrasts are the k - 1 differences or, with `levels`, one slope.
    """

    statistic: ScoreStatistic
    levels: tuple[float, ...] | None = None

    def _count(self, k: int) -> int:
        return k - 1 if self.levels is None else 1

    def _contrasts(self, samples: Samples) -> tuple[list[Array], Array]:
        """Return each contrast for each subject, and the sum of squares of rounding."""
        scores = scores_of(self.statistic, samples)
        if scores.sizes != samples.sizes:
            raise ValueError(
                "Paired data need a score for each value, and "
                f"{type(self.statistic).__name__}.scores turned sizes {samples.sizes} into "
                f"{scores.sizes}."
            )
        noise = samples.sizes[0] * (8 * scores.rounding_errors.max(axis=-1)) ** 2
        if self.levels is None:
            return [z - scores[-1] for z in scores[:-1]], noise
        weights = np.array(self.levels) - np.mean(self.levels)
        return [np.stack(list(scores), axis=-1) @ (weights / np.abs(weights).max())], noise

    def compute(self, samples: Samples) -> Array:
        contrasts, noise = self._contrasts(samples)
        n, q, form = samples.sizes[0], len(contrasts), np.zeros(samples.batch_shape)
        # Gram-Schmidt on the contrasts' residuals makes S diagonal.
        while contrasts:
            first, *contrasts = contrasts
            center = mean(first)
            residuals = first - center
            squares = dot(residuals, residuals)
            varies = squares > noise + 1e-24 * dot(first, first)
            form += center[..., 0] ** 2 / np.where(varies, squares, np.nan)
            slopes = (dot(d, residuals) / squares for d in contrasts)
            pairs = zip(contrasts, slopes, strict=True)
            contrasts = [d - slope[..., None] * first for d, slope in pairs]
        return form * (n * (n - q) / q)

    def reference(self, sizes: Sizes) -> Reference:
        q = self._count(len(sizes))
        return FisherF(q, sizes[0] - q)

    def compared_spreads(self, samples: Samples) -> Array:
        if self.levels is None:
            return self.statistic.compared_spreads(samples)
        return mean(self._contrasts(samples)[0][0]) * [1, 0]

    def refusal_for(self, sizes: Sizes, labels: Labels) -> str | None:
        if sizes[0] > self._count(len(sizes)):
            return None
        return (
            f"Hotelling's test needs as many subjects as conditions; got {sizes[0]} in "
            f"{name_groups(labels)}. Use stat='bartlett', which is permuted within "
            "subjects."
        )

    def notes_for(self, sizes: Sizes, calibrator: str) -> list[str]:
        if self._count(len(sizes)) >= 3 and sizes[0] < 20:
            return [
                "With four or more conditions and under 20 subjects, this test rejects a "
                "true null about 8% of the time at alpha = 0.05 if the data are very "
                "skewed."
            ]
        return []

    def explain_undefined(self, samples: Samples, labels: Labels) -> str:
        return (
            f"Hotelling's test is undefined: the scores of {name_groups(labels)} differ by "
            "the same amount in every subject, or one condition's follow from the others'. "
            "Check for a repeated condition, or use stat='bartlett', which is permuted "
            "within subjects."
        )
