"""`Samples`: the groups that a statistic sees, and their shared summaries."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._common.arrays import EPSILON, read_only
from .._common.options import check_choice
from .._common.typing import Array, Center, Sizes
from . import derived
from .observed import Observed
from .ranks import ranks
from .store import ZERO, Stacked, Store
from .uneven import Padded, PaddedDistances, PaddedMapped, PaddedResiduals


class Samples(Sequence[Array]):
    """The groups under test, as a sequence of one array per group.

    Observations lie on the last axis. Any axes in front of it are batch axes:
    features, resamples or simulated data sets. Summaries are computed on first use,
    are read-only, and have the groups on their last axis. Prefer them to your own
    arithmetic: they keep their digits far from zero, and a batch of resamples can often
    supply them without building its values.

    Parameters
    ----------
    groups : iterable of array_like
        Finite values, with the same batch shape in every group.

    Examples
    --------
    >>> import homvar
    >>> samples = homvar.Samples([[1, 2, 3], [2, 4, 6, 8, 10]])
    >>> samples.sizes
    (3, 5)
    >>> samples.variances
    array([ 1., 10.])
    >>> samples.distances()[1]
    array([4., 2., 0., 2., 4.])
    """

    def __init__(self, groups: Iterable[ArrayLike] | Store) -> None:
        self._store = groups if isinstance(groups, Store) else Observed(groups)

    def __len__(self) -> int:
        return self._store.layout.k

    @overload
    def __getitem__(self, index: int) -> Array: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Array]: ...
    def __getitem__(self, index: int | slice) -> Array | Sequence[Array]:
        return self._store.groups[index]

    def __iter__(self) -> Iterator[Array]:
        return iter(self._store.groups)

    def __repr__(self) -> str:
        return f"Samples(sizes={self.sizes}, batch_shape={self.batch_shape})"

    # Sizes

    @property
    def sizes(self) -> Sizes:
        """The number of values in each group, as a tuple.

        Its members are integers, or arrays of `batch_shape` for a statistic that
        declares ``Traits(uneven=True)``.
        """
        return self._store.sizes

    @property
    def n(self) -> Array:
        """The number of values in each group, as floats that broadcast with a summary."""
        return self._store.counts.n

    @property
    def dof(self) -> Array:
        """The degrees of freedom of each group, ``n - 1``."""
        return self._store.counts.dof

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The shape of the batch axes, and so of a statistic's values."""
        return self._store.shape

    # A number for each group

    @property
    def means(self) -> Array:
        """The mean of each group."""
        return read_only(self._store.plus_pivots(self._store.averages))

    @property
    def medians(self) -> Array:
        """The median of each group."""
        return read_only(self._store.plus_pivots(self._store.middles))

    @property
    def sums_of_squares(self) -> Array:
        """The sum of each group's squared residuals; exactly 0 for a constant one."""
        return read_only(self._store.sums_of_squares)

    @property
    def variances(self) -> Array:
        """The unbiased variance of each group; exactly 0 for a constant one."""
        return read_only(self._store.variances)

    @property
    def fourth_moments(self) -> Array:
        """The mean of the fourth powers of each group's residuals."""
        return read_only(self._store.fourth_powers * self._store.counts.per_value)

    @property
    def mean_deviations(self) -> Array:
        """The mean absolute deviation of each group from its median."""
        return read_only(self._store.mean_deviations)

    @property
    def rounding_errors(self) -> Array:
        """For each group, the distance below which two typical values count as equal."""
        return read_only(4 * EPSILON * (self._store.offsets + np.abs(self._store.middles)))

    # A number for each data set

    @property
    def pooled_variance(self) -> Array:
        """The mean of the variances, weighted by their degrees of freedom."""
        return read_only(self._store.pooled_variance)

    @property
    def kurtosis(self) -> Array:
        """The kurtosis of the pooled residuals from the group means (normal: 3)."""
        return read_only(self._store.kurtosis)

    @property
    def skewness(self) -> Array:
        """The skewness of the pooled residuals from the group means."""
        return read_only(self._store.skewness)

    # A number for each value

    def residuals(
        self, center: Center = "mean", proportiontocut: float | Array = 0.2
    ) -> "Samples":
        """Return the values less their group's mean, median or trimmed mean.

        `proportiontocut`, the share trimmed from each end, may be a function of `n`.
        """
        return Samples(self._residuals(center, proportiontocut))

    def distances(
        self, center: Center = "median", proportiontocut: float | Array = 0.2
    ) -> "Samples":
        """Return the absolute values of the `residuals`, by default from the medians."""
        if center == "median" and self._store.median_distances is not None:
            return Samples(self._store.median_distances)
        residuals = self._residuals(center, proportiontocut)
        if isinstance(residuals, PaddedResiduals):
            return Samples(PaddedDistances(residuals))
        if center != "median":
            return Samples(derived.Distances(residuals))
        if isinstance(self._store, Observed):
            return Samples(derived.ObservedDistances(residuals))
        return Samples(derived.MedianDistances(residuals))

    def sorted(self) -> "Samples":
        """Return each group's values in increasing order."""
        store = self._even("sorted")
        if store.pivots is not ZERO:
            return Samples(np.sort(x) for x in self)
        return Samples(Stacked(store.layout, store.sorted, store.offsets))

    def ranks(self) -> "Samples":
        """Return each value's rank, from 1, among those of all the groups.

        Values that differ only by rounding error share their mean rank.
        """
        return Samples(ranks(self._even("ranks")))

    def leave_one_out_variances(self) -> "Samples":
        """Return, for each value, the variance of its group without it."""
        store = self._even("leave_one_out_variances")
        return Samples(derived.leave_one_out_variances(store))

    def map(self, function: Callable[..., ArrayLike], *summaries: ArrayLike) -> "Samples":
        """Return the samples that ``function(values, *summaries)`` makes of each group.

        The function gets a read-only array with the observations on its last axis, and
        must treat the other axes as a batch. Each of `summaries` has a number for each
        group, like `n` or `variances`, and arrives shaped to broadcast with the values.
        """
        store, stacks = self._store, self._apply(function, summaries, "map")
        if isinstance(store, Padded):
            return Samples(PaddedMapped(store, stacks))
        return Samples(derived.mapped(store, stacks))

    def reduce(self, function: Callable[..., ArrayLike], *summaries: ArrayLike) -> Array:
        """Return a summary of your own: as `map`, but the function drops the last axis."""
        return self._store.layout.collect(self._apply(function, summaries, "reduce"))

    def _residuals(self, center: Center, proportion: float | Array) -> derived.Residuals:
        check_choice("center", center, ("mean", "median", "trimmed"))
        if isinstance(self._store, Padded):
            return PaddedResiduals(self._store, center, proportion)
        return derived.Residuals(self._store, center, proportion)

    def _even(self, method: str) -> Store:
        """Return the store, or refuse a batch whose data sets differ in their sizes."""
        if isinstance(self._store, Padded):
            raise ValueError(
                f"Samples.{method} needs data sets of the same sizes. Leave uneven=True "
                "out of the statistic's Traits."
            )
        return self._store

    def _apply(
        self, function: Callable[..., Any], summaries: Sequence[ArrayLike], method: str
    ) -> list[Array]:
        arrays = [np.atleast_1d(np.asarray(s, dtype=np.float64)) for s in summaries]
        if any(s.shape[-1] not in (1, len(self)) for s in arrays):
            raise ValueError(
                f"Samples.{method} takes summaries with the groups on their last axis; got "
                f"shapes {[s.shape for s in arrays]}. Index a pooled one with [..., None]."
            )
        results = self._store.apply(function, arrays)
        keeps = method == "map"
        for x, (count, n) in zip(results, self._store.layout.shapes, strict=True):
            if (x.shape[:-1] if keeps else x.shape) != (*self.batch_shape, count):
                raise ValueError(
                    f"The function given to Samples.{method} must "
                    f"{'keep' if keeps else 'drop'} the last axis and leave the others; it "
                    f"turned shape {(*self.batch_shape, count, n)} into {x.shape}."
                )
        return results


def store_of(samples: Samples) -> Store:
    """Return the store behind some samples."""
    return samples._store  # noqa: SLF001 (the package's one way in)
