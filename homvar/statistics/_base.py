"""The `Statistic` base class, and what a statistic can declare about itself."""

from abc import ABC, abstractmethod
from typing import ClassVar, Literal

import attrs
import numpy as np

from .._common.arrays import dot
from .._common.errors import name_groups
from .._common.typing import Array, Center, Labels, Sizes
from .._references import Reference
from .._samples.samples import Samples


@attrs.frozen
class Traits:
    """What a statistic needs, supports and prefers. The defaults suit a user's own."""

    name: str = ""
    title: str = ""

    # Needs
    min_size: int = 2
    two_groups: bool = False
    #: It takes the logarithm of each group's spread, or divides by it.
    needs_spread: bool = False

    # Properties
    #: It is a ratio of the first group to the second, so both tails count.
    ratio: bool = False
    #: It is known not to change with the locations or the units. Others are tried out.
    invariant: bool = False
    #: Its null distribution depends on the kurtosis even in large samples.
    normal_theory: bool = False
    finite_moments: bool = True
    #: The Box-Andersen adjustment applies.
    kurtosis: bool = False
    #: It is the largest of the studentized `_log_contrasts`.
    contrasts: bool = False

    # Preferences
    #: The calibrator for when there is no reference distribution.
    calibrator: str = "bootstrap"
    center: Center = "trimmed"
    always_smooth: bool = False
    scheme: Literal["pooled", "within"] = "pooled"


def built_in(name: str, title: str, **traits: object) -> Traits:
    """Return the traits of one of the package's own statistics."""
    return Traits(name, title, invariant=True, **traits)  # type: ignore[arg-type]


class Statistic(ABC):
    """A measure of how much the groups' variances differ.

    Subclass it and write `compute`. The bootstrap, permutation and parametric
    calibrators then work. Add `reference` for an asymptotic p-value.
    `homvar.check_statistic` finds the usual mistakes.

    Examples
    --------
    >>> import numpy as np
    >>> import homvar
    >>> class RangeRatio(homvar.Statistic):
    ...     def compute(self, samples):
    ...         ranges = np.stack([np.ptp(x, axis=-1) for x in samples], axis=-1)
    ...         return ranges.max(axis=-1) / ranges.min(axis=-1)
    >>> homvar.test([[1, 2, 3, 5], [0, 4, 9, 12]], RangeRatio(), rng=1).statistic
    3.0
    """

    _statistic_traits: ClassVar[Traits] = Traits()

    @abstractmethod
    def compute(self, samples: Samples) -> Array:
        """Return the statistic, with shape ``samples.batch_shape``.

        Large values speak against equal variances. Return NaN where it is undefined.
        The value must not change when a constant is added to a group.
        """

    def reference(self, sizes: Sizes) -> Reference | None:
        """Return the null distribution for these group sizes, or None if there is none.

        Any object with ``sf``, ``cdf`` and ``isf`` methods will do.
        """
        return None

    # The hooks below are for the package's own statistics.

    def _variant_in_words(self) -> str:
        return self._statistic_traits.title or f"{type(self).__name__} test"

    def _size_refusal(self, sizes: Sizes, labels: Labels) -> str | None:
        """Say why groups of these sizes cannot be tested, if they cannot."""
        traits = self._statistic_traits
        if traits.two_groups and len(sizes) != 2:
            return (
                f"{traits.name!r} compares two groups; got {len(sizes)}. For any number "
                "of groups use stat='bartlett' or stat='levene', or homvar.pairwise."
            )
        if min(sizes) < traits.min_size:
            small = [g for g, n in zip(labels, sizes, strict=True) if n < traits.min_size]
            return (
                f"{traits.name!r} needs at least {traits.min_size} values in each group, "
                f"and there are fewer in {name_groups(small)}. stat='bartlett' needs two."
            )
        return None

    def _why_undefined(self, samples: Samples, labels: Labels) -> str | None:
        """Say why one data set gave no finite value, where the statistic knows."""
        return None

    def _compared_spreads(self, samples: Samples) -> Array:
        """Return what the statistic compares; the larger one gives a one-sided sign."""
        return samples.variances

    def _kurtosis_adjusted(
        self, samples: Samples, value: Array, inflation: Array
    ) -> tuple[Array, Reference | None]:
        """Return the statistic and its reference when var(s^2) is inflated so much."""
        return value / inflation, self.reference(samples.sizes)

    def _exact_reference(self, sizes: Sizes) -> Reference | None:
        """Return the exact null distribution for normal data, if it is known."""
        return None

    def _exact_moments(self, sizes: Sizes) -> tuple[float, float] | None:
        """Return the null mean and standard deviation for normal data, if known."""
        return None

    def _log_contrasts(self, samples: Samples) -> tuple[Array, Array]:
        """Return each log variance less their mean, and the standard errors of those."""
        raise NotImplementedError

    def _studentized_contrasts(self, samples: Samples) -> Array:
        contrasts, errors = self._log_contrasts(samples)
        return contrasts / errors

    def _cautions(self, sizes: Sizes, calibrator: str) -> list[str]:
        """Return notes on how the test may mislead with these sizes."""
        return []


def log_mean_ratio(values: Array, weights: Array) -> Array:
    """Return W ln(arithmetic mean / geometric mean), with W the sum of the weights."""
    ratios = values / dot(values, weights / weights.sum())[..., None]
    if ratios.ndim < 3 or len(weights) > 32 or weights.min() != weights.max():
        return _sum_of_gaps(ratios, weights)
    # Logarithms are the main cost of resamples, and equal weights need only one.
    # It is short of digits when the product is near 1, or underflows.
    product = ratios.prod(axis=-1)
    result: Array = np.log(product)
    result *= -weights[0]
    doubtful = np.flatnonzero((product > 1 - 1e-4) | (product < 1e-200))
    where = np.unravel_index(doubtful, product.shape)
    result[where] = _sum_of_gaps(ratios[where], weights)
    return result


def _sum_of_gaps(ratios: Array, weights: Array) -> Array:
    """Return -sum(w ln r) for ratios that average 1, from terms that are never negative."""
    return dot(ratios - 1 - np.log(ratios), weights)
