"""`Samples`: the groups that a statistic sees, and their shared summaries."""

from collections.abc import Iterable, Iterator, Sequence
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import EPSILON, dot, lazy, mean, read_only, sort, total, trimmed_mean
from ._layout import Layout
from ._typing import Array, Center, Mask, Sizes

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
    # The primitives describe the values less their group's pivot, the point of its
    # range nearest to zero. Subtracting it loses no digit that the data have.

    _layout: Layout
    _shape: tuple[int, ...]
    _pivots: Array = np.zeros(1)
    #: Per group, a magnitude that was subtracted but whose rounding error remains.
    _offsets: Array = np.zeros(1)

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
        self._layout = layout = Layout(tuple(x.shape[-1] for x in arrays))
        self._shape = arrays[0].shape[:-1]
        self._stacks = stacks = layout.stack(arrays)
        low = layout.collect(x.min(axis=-1) for x in stacks)
        high = layout.collect(x.max(axis=-1) for x in stacks)
        self._pivots = np.minimum(np.maximum(low, 0.0), high)
        self._offsets = np.abs(self._pivots)
        self._reach = np.maximum(high - self._pivots, self._pivots - low)
        if (self._offsets / 1024 > self._reach).any():
            self._assess_rounding()
        for x, pivot in zip(stacks, layout.spread(self._pivots), strict=True):
            x -= pivot

    def _assess_rounding(self) -> None:
        """Far from zero, whole numbers are exact and a spread of a few ulps is none."""
        layout, stacks = self._layout, self._stacks
        exact = layout.collect((x == np.rint(x)).all(axis=-1) for x in stacks).astype(bool)
        exact &= self._offsets < 2.0**53
        flat = self._reach <= np.where(exact, 0.0, 4 * EPSILON * self._offsets)
        pieces = layout.spread(self._pivots), layout.spread(flat.astype(np.float64))
        for x, pivot, where in zip(stacks, *pieces, strict=True):
            np.copyto(x, pivot, where=where > 0)
        self._offsets[exact | flat] = self._reach[flat] = 0.0

    def _rescale(self) -> Array:
        """Divide by a power of two where fourth powers would leave float64's range.

        Call this before any summary. It returns the divisor of each data set.
        """
        exponents = np.frexp(self._reach.max(axis=-1))[1] - 1
        units: Array = np.ldexp(1.0, np.where(np.abs(exponents) > 100, exponents, 0))
        if (units != 1).any():
            unit = units[..., None]
            self._given = [x / unit for x in self._given]
            self._stacks = [x / unit[..., None] for x in self._stacks]
            self._pivots, self._offsets = self._pivots / unit, self._offsets / unit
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
    def _given(self) -> list[Array]:
        return self._layout.unstack(self._stacks)

    @lazy
    def _groups(self) -> list[Array]:
        # Copies, so that a statistic cannot reach the caller's data or the summaries.
        return [x.copy(order="K") for x in self._given]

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
        return read_only(self._sums / self._layout.n + self._pivots)

    @lazy
    def medians(self) -> Array:
        """The median of each group."""
        return read_only(self._middles + self._pivots)

    @lazy
    def variances(self) -> Array:
        """The unbiased variance of each group; exactly 0 for a constant one."""
        return read_only(self._sums_of_squares * (1 / self._layout.dof))

    @lazy
    def pooled_variance(self) -> Array:
        """The mean of the variances, weighted by their degrees of freedom."""
        return read_only(np.asarray(total(self._sums_of_squares) / self._layout.dof.sum()))

    @lazy
    def mean_deviations(self) -> Array:
        """The mean absolute deviation of each group from its median."""
        return read_only(self._gaps / self._layout.n)

    @lazy
    def kurtosis(self) -> Array:
        """The kurtosis of the pooled residuals from the group means (normal: 3)."""
        return self._standardized(total(self._fourth_powers), 4)

    @lazy
    def skewness(self) -> Array:
        """The skewness of the pooled residuals from the group means."""
        cubes = self._layout.collect(map(dot, self._residuals, self._squared_residuals))
        return self._standardized(total(cubes), 3)

    def _standardized(self, power_sum: Array, power: int) -> Array:
        count = self._layout.total
        second = total(self._sums_of_squares) / count
        return read_only(np.asarray(power_sum / count / second ** (power / 2)))

    # Primitives

    @lazy
    def _stacks(self) -> list[Array]:
        raise NotImplementedError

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
    def _sums_of_squares(self) -> Array:
        """The sums of squares about the means."""
        n = self._layout.n
        result = self._sums * self._sums
        result *= -1 / n
        result += self._squares
        noise = n * (4 * EPSILON * self._offsets) ** 2 + _UNDERFLOW
        limit = _CANCELLATION * self._terms()
        limit += noise
        doubtful = result <= limit
        if doubtful.any():
            where = np.asarray(doubtful.any(axis=-1))
            shifted = (x - x[..., :1] for x in self._select(where))
            residuals = (x - mean(x) for x in shifted)
            careful = self._layout.collect(dot(e, e) for e in residuals)
            noise = np.broadcast_to(noise, result.shape)[where]
            noise += (4 * EPSILON) ** 2 * self._terms()[where]
            result[where] = np.where(careful <= noise, 0.0, careful)
        return result

    @lazy
    def _residuals(self) -> list[Array]:
        return self._less(self._sums / self._layout.n)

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
            return self._sums / self._layout.n
        if center == "median":
            return self._middles
        return self._layout.collect(
            trimmed_mean(x, proportion)[..., 0] for x in self._sorted
        )

    def _less(self, centers: Array) -> list[Array]:
        """Return the stacks less one value per group."""
        pieces = self._layout.spread(centers)
        return [x - c for x, c in zip(self._stacks, pieces, strict=True)]


class Scores(Samples):
    """Samples that were derived from others, and are stacked already."""

    def __init__(self, layout: Layout, stacks: list[Array], offsets: Array) -> None:
        self._layout, self._stacks, self._offsets = layout, stacks, offsets
        self._shape = stacks[0].shape[:-2]


class MedianDistances(Samples):
    """The absolute deviations from the group medians, known through their sums."""

    def __init__(self, parent: Samples) -> None:
        self._parent = parent
        self._layout, self._shape = parent._layout, parent._shape
        self._offsets = parent._offsets
        self._sums = parent._gaps
        squares = parent._middles * self._layout.n
        squares -= parent._sums
        squares -= parent._sums
        squares *= parent._middles
        squares += parent._squares
        self._squares = squares

    @lazy
    def _stacks(self) -> list[Array]:
        return [np.abs(x) for x in self._parent._less(self._parent._middles)]

    def _terms(self) -> Array:
        return self._parent._squares

    def _select(self, where: Mask) -> list[Array]:
        return [np.abs(x - trimmed_mean(sort(x), 0.5)) for x in self._parent._select(where)]
