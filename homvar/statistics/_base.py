"""The `Statistic` base class."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from .._common.typing import Array, Labels, Sizes
from .._references import Reference
from .._samples import Samples
from ._traits import Traits


class Statistic(ABC):
    """A measure of how much the groups' variances differ.

    Subclass it and write `compute`. The bootstrap, permutation and parametric
    calibrators then work. Assign a `Traits` to ``traits`` to say more about it. Every
    other method is optional, and `check_statistic` finds the usual mistakes.

    Overriding the formula drops the parent's claims. A subclass that overrides `compute`
    or ``scores``, even only to call the parent's, loses the parent's title, exact
    distribution, invariance and notes until it declares them itself. It keeps the parent's
    needs, defaults and `reference`.

    Examples
    --------
    >>> import numpy as np
    >>> import homvar
    >>> class RangeRatio(homvar.Statistic):
    ...     def compute(self, samples):
    ...         ranges = samples.reduce(lambda x: np.ptp(x, axis=-1))
    ...         return ranges.max(axis=-1) / ranges.min(axis=-1)
    >>> homvar.test([[1, 2, 3, 5], [0, 4, 9, 12]], RangeRatio(), rng=1).statistic
    3.0
    """

    if TYPE_CHECKING:  # A subclass may use an attribute or a property.

        @property
        def traits(self) -> Traits: ...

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

    def exact_reference_for(self, sizes: Sizes) -> Reference | None:
        """Return the exact null distribution for normal data, for ``"exact"``.

        If it has ``mean`` and ``std`` methods too, ``"slrt"`` uses them.
        """
        return None

    def adjust_for_kurtosis(
        self, samples: Samples, value: Array, inflation: Array
    ) -> tuple[Array, Reference | None]:
        """Return the statistic and its reference, for ``"kurtosis"``.

        `inflation` is how many times as variable a variance is as for normal data. The
        default divides `value` by it, which is right for a chi-squared reference.
        """
        return value / inflation, self.reference(samples.sizes)

    def compared_spreads(self, samples: Samples) -> Array:
        """Return what is compared, for each group; by default the variances.

        A one-sided test takes its sign from the first less the second.
        """
        return samples.variances

    def log_variance_contrasts(self, samples: Samples) -> tuple[Array, Array] | None:
        """Return each log variance less their mean, and the standard errors of those.

        A statistic that is the largest of their ratios can define this, and gets the
        within-group bootstrap and `TestResult.contrast_box`.
        """
        return None

    def paired_statistic(self) -> "Statistic | None":
        """Return the statistic to use instead of this one when the data are paired.

        With None, paired data can only be permuted.
        """
        return None

    def refusal_for(self, sizes: Sizes, labels: Labels) -> str | None:
        """Say why groups of these sizes cannot be tested, beyond what `Traits` says."""
        return None

    def explain_undefined(self, samples: Samples, labels: Labels) -> str | None:
        """Say why `samples`, a batch of one data set, gave no finite value."""
        return None

    def notes_for(self, sizes: Sizes, calibrator: str) -> list[str]:
        """Return notes on how the test may mislead, given the calibrator's name."""
        return []
