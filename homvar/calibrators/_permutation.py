"""The permutation test."""

from typing import Literal

import attrs
import numpy as np

from .._common import special
from .._common.options import choice, optional_early_stop, optional_resamples
from .._common.typing import Array, Center, Integers, Mask
from .._designs import NullKind
from .._samples import Samples, Store, store_of
from ..resampling._run import Run
from ._base import BuiltIn
from ._method import Outcome, method_for
from ._resampling import Resampling, why_constant


@attrs.frozen(kw_only=True)
class Permutation(BuiltIn):
    """Deal the pooled, centred values to the groups anew, ``calibrate="permutation"``.

    Parameters
    ----------
    n_resamples : int, optional
        How many permutations to draw; 9,999 by default.
    center : {"auto", "mean", "median", "trimmed", None}
        What to subtract from each group; ``"auto"`` chooses as `Bootstrap` does. None
        permutes the raw values, which is exact when the locations are equal and
        invalid when they are not.
    early_stop : int, optional
        Stop a feature after this many resamples as extreme as the data; see
        `Bootstrap`.

    Raises
    ------
    ValueError
        If an option is out of range.

    See Also
    --------
    Bootstrap : The same with replacement.

    Notes
    -----
    When there are no more arrangements than `n_resamples`, all are listed and the
    p-value has no Monte Carlo error. Paired data are dealt within each subject.

    It assumes that the groups share a shape. Centred values are only nearly exchangeable,
    so the p-value is approximate even when all the arrangements are listed.

    References
    ----------
    Boos and Brownie (1986). Bootstrap methods for testing homogeneity of variances.
    Institute of Statistics Mimeo Series 1969; also Technometrics 31 (1989), 69-82.

    Examples
    --------
    >>> import homvar
    >>> groups = [[0.1, 0.2, 0.4, 0.7], [0.3, 1.1, 1.9, 2.3]]
    >>> result = homvar.test(groups, "levene", homvar.Permutation(center=None))
    >>> result.n_resamples, result.pvalue == 24 / 70
    (70, True)
    """

    n_resamples: int | None = attrs.field(default=None, converter=optional_resamples)
    center: Center | Literal["auto"] | None = choice(
        "auto", "mean", "median", "trimmed", None
    )
    early_stop: int | None = attrs.field(default=None, converter=optional_early_stop)


@method_for(Permutation)
class PermutationMethod(Resampling[Permutation]):
    name = "permutation"
    null = NullKind.PERMUTED

    def resolve_options(self) -> None:
        center = self.options.center
        self.center = self.statistic.traits.center if center == "auto" else center
        ways, self._kind = self.design.count_permutations(self.sizes)
        if ways <= self.n_resamples:
            self.n_listed = int(ways)
        else:
            self.early_stop = self.options.early_stop

    def resamples_uneven(self, sizes: Integers) -> Mask:
        # Not those that may have all their arrangements listed.
        orders = special.gammaln(sizes.sum(axis=1) + 1)
        ways = orders - special.gammaln(sizes + 1).sum(axis=1)
        return np.asarray(ways > np.log(self.n_resamples) + 1e-6)

    def in_words(self) -> str:
        how = "all" if self.n_listed else "random"
        return f"{how} {self._kind} of {self.pool_in_words(self.center)}"

    def why_undefined(self, feature: Store) -> str:
        if self.center == "median" and any(n % 2 for n in self.sizes):
            cause = "subtracting the median leaves a zero in each group of odd size"
            return why_constant(feature, cause)
        return why_constant(feature, "the groups are very small")

    def calibrate(self, samples: Samples, value: Array, run: Run) -> Outcome:
        null = self.fitted.permutations(store_of(samples), self.center, bool(self.n_listed))
        outcome = self.count(samples, value, null, run)
        if self.center is None and _locations_differ(samples):
            note = (
                "The groups' means differ by more than their standard deviation, and "
                "permuting raw values assumes equal locations. Use "
                "Permutation(center='median')."
            )
            outcome.notes = (note,)
        return outcome


def _locations_differ(samples: Samples) -> bool:
    apart = np.ptp(samples.means, axis=-1) ** 2 > samples.pooled_variance
    return bool(apart.mean() > 0.5)
