"""One test for many designs: a contrast of mean scores, over the design's error term."""

import math
from abc import ABC, abstractmethod

import attrs
import numpy as np

from .._common.arrays import EPSILON, dot
from .._common.errors import name_groups
from .._common.typing import Array, Labels, Sizes
from .._references import FisherF
from .._samples import Samples, store_of
from ..statistics import ScoreStatistic, Statistic
from ..statistics._scores import scores_of
from .base import Refusal


class ErrorTerm(ABC):
    """How the groups' mean scores vary. A contrast has a weight for each, summing to 0."""

    #: The weight of each group's mean score.
    precisions: Array

    @abstractmethod
    def f(self, scores: Samples) -> Array:
        """Return the F statistic for no difference among the groups."""

    @abstractmethod
    def variance(self, scores: Samples, contrast: Array) -> Array: ...

    @abstractmethod
    def dof(self, contrast: Array | None) -> float:
        """Return the error's degrees of freedom, for one contrast or for all."""

    def estimate(self, scores: Samples, contrast: Array) -> Array:
        return dot(scores.means, contrast)

    def slope(self, levels: Array) -> Array:
        """Return the contrast for a trend over a level for each group."""
        return self.precisions * (levels - np.average(levels, weights=self.precisions))


class PooledError(ErrorTerm):
    """The mean scores are independent, each with variance E over its precision."""

    pooled_dof: float

    @abstractmethod
    def mean_square(self, scores: Samples) -> Array:
        """Return E."""

    def f(self, scores: Samples) -> Array:
        w, means = self.precisions, scores.means
        gaps = means - dot(means, w / w.sum())[..., None]
        return (
            dot(gaps * gaps, w)
            / (len(w) - 1)
            / above_noise(self.mean_square(scores), scores)
        )

    def variance(self, scores: Samples, contrast: Array) -> Array:
        return above_noise(self.mean_square(scores), scores) * np.sum(
            contrast**2 / self.precisions
        )

    def dof(self, contrast: Array | None) -> float:
        return self.pooled_dof


class SandwichError(ErrorTerm):
    """The mean scores' covariance is a sum of outer products, from independent parts."""

    @abstractmethod
    def parts(self, scores: Samples, count: int) -> Array:
        """Return the parts, with the groups on the last axis, for `count` contrasts."""

    def f(self, scores: Samples) -> Array:
        q = len(scores) - 1
        parts, means = self.parts(scores, q), scores.means
        parts, gaps = parts[..., :-1] - parts[..., -1:], means[..., :-1] - means[..., -1:]
        sizes, axes = np.linalg.eigh(np.nan_to_num(parts.swapaxes(-1, -2) @ parts))
        least = above_noise(sizes[..., 0], scores)
        form = ((gaps[..., None, :] @ axes)[..., 0, :] ** 2 / sizes).sum(axis=-1)
        dof = self.dof(None)
        return np.where(
            least > 1e-13 * sizes[..., -1], form * dof / ((dof + q - 1) * q), np.nan
        )

    def variance(self, scores: Samples, contrast: Array) -> Array:
        largest = np.abs(contrast).max()
        parts = self.parts(scores, 1) @ (contrast / largest)
        return np.asarray(above_noise(dot(parts, parts), scores) * largest**2)


def above_noise(square: Array, scores: Samples) -> Array:
    """Return NaN for an error that rounding alone could make."""
    store = store_of(scores)
    noise = 16 * EPSILON * store.offsets + 1e-12 * np.abs(store.averages)
    return np.where(square > noise.max(axis=-1) ** 2, square, np.nan)


def views(scores: Samples) -> list[Array]:
    """Return each group's scores, less a constant, without copying them."""
    store = store_of(scores)
    return store.layout.unstack(store.stacks)


@attrs.frozen(eq=False)
class Contrast(Statistic):
    """The F for a statistic's mean scores: among all groups, or for one `contrast`."""

    statistic: ScoreStatistic
    error: ErrorTerm
    contrast: Array | None = None

    def _scores(self, samples: Samples) -> Samples:
        scores = scores_of(self.statistic, samples)
        if scores.sizes != samples.sizes:
            raise Refusal(
                "This design needs a score for each value, and "
                f"{type(self.statistic).__name__}.scores turned sizes {samples.sizes} "
                f"into {scores.sizes}. Use stat='levene'."
            )
        return scores

    def compute(self, samples: Samples) -> Array:
        scores, error = self._scores(samples), self.error
        if self.contrast is None:
            return error.f(scores)
        return error.estimate(scores, self.contrast) ** 2 / error.variance(
            scores, self.contrast
        )

    def reference(self, sizes: Sizes) -> FisherF:
        count = len(sizes) - 1 if self.contrast is None else 1
        dof = self.error.dof(self.contrast)
        return FisherF(count, round(dof) if math.isclose(dof, round(dof)) else dof)

    def compared_spreads(self, samples: Samples) -> Array:
        contrast = FIRST_LESS_SECOND if self.contrast is None else self.contrast
        return self.error.estimate(self._scores(samples), contrast)[..., None] * [1, 0]

    def explain_undefined(self, samples: Samples, labels: Labels) -> str:
        return (
            f"The test is undefined: the scores of {name_groups(labels)} leave this "
            "design no error, as when all values are equally far from their centre, or "
            "one group repeats another. Check for rounded or copied values."
        )


FIRST_LESS_SECOND = np.array([1.0, -1.0])
