"""`Samples`: the groups that a statistic sees, and their shared summaries."""

from collections.abc import Iterable, Iterator, Sequence
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .._common.arrays import EPSILON, dot, lazy, mean, read_only, sort, total, trimmed_mean
from .._common.typing import Array, Center, Mask, Sizes
from .anchoring import Anchored
from .layout import Layout

#: A difference of sums that is under this share of its terms is computed again.
_CANCELLATION = 1e-4
#: A sum of squares below this has lost digits to underflow, and counts as zero.
_UNDERFLOW = 1e-280


class Samples(Sequence[Array]):
    """The groups under test, as a sequence of one array per group.

    Observations lie on the last axis. Any axes in front of it are batch axes:
    features, resamples or simulated data sets. Summaries are computed on first use
    and have the groups on their last axis. Prefer them to your own arithmetic, since
    a batch of resamples can often supply a summary without building its values.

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
    """

    # Summaries are built from a few primitives (`_stacks`, `_sorted`, `_sums`,
    # `_squares`, `_middles`, `_gaps`), which subclasses replace with cheaper ones.
    # The primitives describe the values less their groups' pivots; see `Anchored`.

    _layout: Layout
    _shape: tuple[int, ...]

    def __init__(self, groups: Iterable[ArrayLike]) -> None:
        arrays = [np.asarray(group, dtype=np.float64) for group in groups]
        if len({x.shape[:-1] for x in arrays}) != 1 or not all(
            x.ndim and x.shape[-1] for x in arrays
        ):
            raise ValueError(
                "Samples needs non-empty arrays that differ only in their last axis; "
                f"got shapes {[x.shape for x in arrays]}."
            )
        self._given = arrays
        self._layout = layout = Layout.of(tuple(x.shape[-1] for x in arrays))
        self._shape = arrays[0].shape[:-1]
        # Ordinary data need no anchoring for their moments, which is all that most
        # classical tests use.
        residuals = layout.stack(arrays)
        with np.errstate(all="ignore"):
            means = layout.collect(total(x) for x in residuals) * layout.per_value
            for x, center in zip(residuals, layout.spread(means), strict=True):
                x -= center
            squared = [e * e for e in residuals]
            sums = layout.collect(total(e2) for e2 in squared)
            near_zero = (means * means * (layout.n * 1e-6) < sums).all()
        self._ordinary = (
            near_zero and sums.min(initial=1) > 1e-50 and sums.max(initial=1) < 1e50
        )
        if self._ordinary:
            self._residuals, self._squared_residuals = residuals, squared
            self._sums_of_squares = sums

    def _rescale(self) -> Array | None:
        """Bring extreme values within range, before any summary; return the divisors."""
        if self._ordinary or ((units := self._anchored.units()) == 1).all():
            return None
        self._given = [x / units[..., None] for x in self._given]
        self._anchored = self._anchored.divided(units)
        return units

    # The sequence

    def __len__(self) -> int:
        return self._layout.k

    @overload
    def __getitem__(self, index: int) -> Array: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Array]: ...
    def __getitem__(self, index: int | slice) -> Array | Sequence[Array]:
        return self._groups[index]

    def __iter__(self) -> Iterator[Array]:
        return iter(self._groups)

    def __repr__(self) -> str:
        return f"Samples(sizes={self.sizes}, batch_shape={self.batch_shape})"

    @lazy
    def _groups(self) -> list[Array]:
        # Copies, so that a statistic cannot reach the caller's data or the summaries.
        # One order in memory keeps its last digits the same here and on a worker.
        return [x.copy(order="C") for x in self._given]

    # Public summaries

    @property
    def sizes(self) -> Sizes:
        """The number of values in each group."""
        return self._layout.sizes

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The shape of the batch axes, and so of a statistic's values."""
        return self._shape

    @lazy
    def means(self) -> Array:
        """The mean of each group."""
        return read_only(self._averages + self._pivots)

    @lazy
    def medians(self) -> Array:
        """The median of each group."""
        return read_only(self._middles + self._pivots)

    @lazy
    def variances(self) -> Array:
        """The unbiased variance of each group; exactly 0 for a constant one."""
        return read_only(self._sums_of_squares * self._layout.per_dof)

    @lazy
    def pooled_variance(self) -> Array:
        """The mean of the variances, weighted by their degrees of freedom."""
        return read_only(np.asarray(self._within / (self._layout.total - self._layout.k)))

    @lazy
    def mean_deviations(self) -> Array:
        """The mean absolute deviation of each group from its median."""
        return read_only(self._gaps * self._layout.per_value)

    @lazy
    def kurtosis(self) -> Array:
        """The kurtosis of the pooled residuals from the group means (normal: 3)."""
        fourth = total(self._fourth_powers) * self._layout.total
        return read_only(np.asarray(fourth / (self._within * self._within)))

    @lazy
    def skewness(self) -> Array:
        """The skewness of the pooled residuals from the group means."""
        cubes = self._layout.collect(map(dot, self._residuals, self._squared_residuals))
        scale = self._within * np.sqrt(self._within / self._layout.total)
        return read_only(np.asarray(total(cubes) / scale))

    # Primitives

    @lazy
    def _anchored(self) -> Anchored:
        return Anchored.of(self._layout, self._given)

    @lazy
    def _stacks(self) -> list[Array]:
        return self._anchored.stacks

    @lazy
    def _pivots(self) -> Array:
        return self._anchored.pivots

    @lazy
    def _offsets(self) -> Array:
        return self._anchored.offsets

    @lazy
    def _sorted(self) -> list[Array]:
        return [sort(x) for x in self._stacks]

    @lazy
    def _sums(self) -> Array:
        return self._layout.collect(total(x) for x in self._in_any_order())

    @lazy
    def _squares(self) -> Array:
        return self._layout.collect(dot(x, x) for x in self._in_any_order())

    @lazy
    def _middles(self) -> Array:
        return self._layout.collect(trimmed_mean(x, 0.5)[..., 0] for x in self._sorted)

    @lazy
    def _gaps(self) -> Array:
        """The upper half's sum less the lower half's, which is sum(abs(x - median))."""
        halves = ((x, x.shape[-1] // 2) for x in self._sorted)
        return self._layout.collect(
            total(x[..., x.shape[-1] - half :]) - total(x[..., :half]) for x, half in halves
        )

    def _has_values(self) -> bool:
        return "_stacks" in vars(self) or "_sorted" in vars(self)

    def _in_any_order(self) -> list[Array]:
        """Return stacks for a sum, without building a second set."""
        return self._sorted if "_sorted" in vars(self) else self._stacks

    def _select(self, where: Mask) -> list[Array]:
        """Return the stacks of the data sets that a mask over the batch picks."""
        return [x[where] for x in self._in_any_order()]

    # Private summaries

    def _terms(self) -> Array:
        """Return the size of the terms that `_squares` was added up from."""
        return self._squares

    @lazy
    def _averages(self) -> Array:
        return self._sums * self._layout.per_value

    @lazy
    def _sums_of_squares(self) -> Array:
        """The sums of squares about the means."""
        layout = self._layout
        result = self._sums * self._averages
        np.subtract(self._squares, result, out=result)
        limit = _CANCELLATION * self._terms()
        limit += layout.total * (4 * EPSILON * self._offsets.max()) ** 2 + _UNDERFLOW
        doubtful = result <= limit
        if doubtful.any():
            where = np.asarray(doubtful.any(axis=-1))
            shifted = (x - x[..., :1] for x in self._select(where))
            residuals = (x - mean(x) for x in shifted)
            careful = layout.collect(dot(e, e) for e in residuals)
            offsets = np.broadcast_to(self._offsets, result.shape)[where]
            noise = (4 * EPSILON) ** 2 * (layout.n * offsets**2 + self._terms()[where])
            noise += _UNDERFLOW
            repaired = np.where(careful <= noise, 0.0, careful)
            result[where] = np.where(doubtful[where], repaired, result[where])
        return result

    @lazy
    def _within(self) -> Array:
        return total(self._sums_of_squares)

    @lazy
    def _residuals(self) -> list[Array]:
        return self._less(self._averages)

    @lazy
    def _squared_residuals(self) -> list[Array]:
        return [e * e for e in self._residuals]

    @lazy
    def _fourth_powers(self) -> Array:
        return self._layout.collect(dot(e2, e2) for e2 in self._squared_residuals)

    @lazy
    def _magnitudes(self) -> Array:
        """Per group, the size of the numbers whose rounding the values have suffered."""
        return self._offsets + np.sqrt(self._squares / self._layout.n)

    def _centers(self, center: Center, proportion: float = 0.2) -> Array:
        if center == "mean":
            return self._averages
        if center == "median":
            return self._middles
        return self._layout.collect(
            trimmed_mean(x, proportion)[..., 0] for x in self._sorted
        )

    def _less(self, centers: Array) -> list[Array]:
        """Return the stacks less one value per group."""
        pieces = self._layout.spread(centers)
        return [x - c for x, c in zip(self._stacks, pieces, strict=True)]
