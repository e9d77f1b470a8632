"""One test for many designs: the groups' mean scores, over the design's error term."""

import math
from abc import ABC, abstractmethod

import attrs
import numpy as np

from .._common.arrays import EPSILON, dot, total
from .._common.errors import Refusal
from .._common.text import name_groups
from .._common.typing import Array, Labels, Sizes
from .._references import FisherF
from .._samples import Samples, store_of
from ..statistics import ScoreStatistic, Statistic
from ..statistics._scores import scores_of

#: The contrast of two groups. As levels, it gives a trend that is the same contrast.
FIRST_LESS_SECOND = np.array([1.0, -1.0])


class ErrorTerm(ABC):
    """How much the groups' mean scores vary by chance.

    A *contrast* has a weight for each group, and its weights sum to zero.
    """

    @abstractmethod
    def f(self, scores: Samples) -> Array:
        """Return the F statistic for no difference among the groups."""

    @abstractmethod
    def slope(self, scores: Samples, levels: Array) -> Array:
        """Return the contrast that tests a trend over a level for each group."""

    @abstractmethod
    def variance(self, scores: Samples, contrast: Array) -> Array:
        """Return the variance of a contrast's `estimate`."""

    @abstractmethod
    def dof(self, levels: Array | None) -> float:
        """Return the error's degrees of freedom: for a trend, or for `f` if None."""

    @abstractmethod
    def separate(self, scores: Samples) -> tuple[Array, Array]:
        """Return the variance of each group's mean score, and its degrees of freedom.

        Each comes from that group's own scores, with no pooling over the groups.
        """

    def estimate(self, scores: Samples, contrast: Array) -> Array:
        return dot(scores.means, contrast)


class PooledError(ErrorTerm):
    """The mean scores are independent, and one mean square scales all their variances."""

    pooled_dof: float

    @abstractmethod
    def mean_variances(self, scores: Samples) -> Array:
        """Return the variance of each group's mean score, or NaN if there is no error."""

    def f(self, scores: Samples) -> Array:
        weights = 1 / self.mean_variances(scores)
        gaps = centered(scores.means, weights)
        return dot(gaps * gaps, weights) / (len(scores) - 1)

    def slope(self, scores: Samples, levels: Array) -> Array:
        weights = 1 / self.mean_variances(scores)
        weights /= total(weights)[..., None]
        return weights * centered(levels, weights)

    def variance(self, scores: Samples, contrast: Array) -> Array:
        return dot(self.mean_variances(scores), contrast**2)

    def dof(self, levels: Array | None) -> float:
        return self.pooled_dof


class SandwichError(ErrorTerm):
    """The mean scores' covariance is a sum of outer products, from independent parts."""

    #: The group sizes, and the degrees of freedom of each group's own error.
    n: Array
    separate_dof: Array

    @abstractmethod
    def parts(self, scores: Samples, count: int) -> Array:
        """Return the parts, with the groups on the last axis, for `count` contrasts."""

    def f(self, scores: Samples) -> Array:
        q = len(scores) - 1
        parts, means = self.parts(scores, q), scores.means
        # With more contrasts than units, their estimated covariance would be singular.
        if parts.shape[-2] < q:
            return np.full(scores.batch_shape, np.nan)
        parts, gaps = parts[..., :-1] - parts[..., -1:], means[..., :-1] - means[..., -1:]
        sizes, axes = np.linalg.eigh(np.nan_to_num(parts.swapaxes(-1, -2) @ parts))
        least = above_noise(sizes[..., 0], scores)
        form = ((gaps[..., None, :] @ axes)[..., 0, :] ** 2 / sizes).sum(axis=-1)
        dof = self.dof(None)
        f = form * dof / ((dof + q - 1) * q)
        return np.where(least > 1e-13 * sizes[..., -1], f, np.nan)

    def slope(self, scores: Samples, levels: Array) -> Array:
        return self.n * centered(levels, self.n)

    def variance(self, scores: Samples, contrast: Array) -> Array:
        largest = np.abs(contrast).max()
        parts = self.parts(scores, 1) @ (contrast / largest)
        return np.asarray(above_noise(dot(parts, parts), scores) * largest**2)

    def separate(self, scores: Samples) -> tuple[Array, Array]:
        return (self.parts(scores, 1) ** 2).sum(axis=-2), self.separate_dof


class InflatedError(ErrorTerm):
    """An error whose variance is multiplied, for what was estimated before the scores."""

    def __init__(self, error: ErrorTerm, factor: float) -> None:
        self._error, self._factor = error, factor

    def f(self, scores: Samples) -> Array:
        return self._error.f(scores) / self._factor

    def slope(self, scores: Samples, levels: Array) -> Array:
        return self._error.slope(scores, levels)

    def variance(self, scores: Samples, contrast: Array) -> Array:
        return self._error.variance(scores, contrast) * self._factor

    def dof(self, levels: Array | None) -> float:
        return self._error.dof(levels)

    def separate(self, scores: Samples) -> tuple[Array, Array]:
        variances, dof = self._error.separate(scores)
        return variances * self._factor, dof


def centered(values: Array, weights: Array) -> Array:
    """Subtract the weighted mean over the last axis."""
    return np.asarray(values - (dot(values, weights) / total(weights))[..., None])


def above_noise(square: Array, scores: Samples) -> Array:
    """Return a mean square, or NaN where rounding error alone could have made it."""
    store = store_of(scores)
    noise = 16 * EPSILON * store.offsets + 1e-12 * np.abs(store.averages)
    return np.where(square > noise.max(axis=-1) ** 2, square, np.nan)


def scores_by_group(scores: Samples) -> list[Array]:
    """Return each group's scores, less a constant, without copying them."""
    store = store_of(scores)
    return store.layout.unstack(store.stacks)


@attrs.frozen(eq=False)
class Contrast(Statistic):
    """The F for a statistic's mean scores: among all groups, or for a trend in `levels`."""

    statistic: ScoreStatistic
    error: ErrorTerm
    levels: Array | None = None

    def scores(self, samples: Samples) -> Samples:
        scores = scores_of(self.statistic, samples)
        if scores.sizes != samples.sizes:
            raise Refusal(
                "This design needs a score for each value, and "
                f"{type(self.statistic).__name__}.scores turned sizes {samples.sizes} "
                f"into {scores.sizes}. Use stat='levene'."
            )
        return scores

    def compute(self, samples: Samples) -> Array:
        scores, error = self.scores(samples), self.error
        if self.levels is None:
            return error.f(scores)
        slope = error.slope(scores, self.levels)
        return error.estimate(scores, slope) ** 2 / error.variance(scores, slope)

    def reference(self, sizes: Sizes) -> FisherF:
        count = len(sizes) - 1 if self.levels is None else 1
        dof = self.error.dof(self.levels)
        return FisherF(count, round(dof) if math.isclose(dof, round(dof)) else dof)

    def compared_spreads(self, samples: Samples) -> Array:
        """Return the contrast and 0, so that their difference has the contrast's sign."""
        scores, contrast = self.scores(samples), FIRST_LESS_SECOND
        if self.levels is not None:
            contrast = self.error.slope(scores, self.levels)
        return self.error.estimate(scores, contrast)[..., None] * [1, 0]

    def explain_undefined(self, samples: Samples, labels: Labels) -> str:
        return (
            f"The test is undefined: the scores of {name_groups(labels)} leave this "
            "design no error variance, as when all values are equally far from their "
            "centre, or one group repeats another. Check for rounded or copied values."
        )
