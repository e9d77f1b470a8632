"""`Store`: where a `Samples` keeps its numbers, and how its summaries are computed.

Summaries are built from a few primitives (`stacks`, `sorted`, `sums`, `squares`,
`middles` and `gaps`), which subclasses replace with cheaper ones. The primitives describe
the values less their groups' pivots; see `Anchored`.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._common.arrays import EPSILON, dot, lazy, mean, read_only, sort, total, trimmed_mean
from .._common.typing import Array, Center, Integers, Mask
from .layout import Counts, Layout, as_sizes

#: A difference of sums that is under this share of its terms is computed again.
_CANCELLATION = 1e-4
#: A sum of squares below this has lost digits to underflow, and counts as zero.
_UNDERFLOW = 1e-280
ZERO = read_only(np.zeros(1))


class Store:
    """A batch of data sets."""

    #: Set by a store that knows these and nothing else.
    median_distances: "Store | None" = None

    def __init__(
        self, layout: Layout, shape: tuple[int, ...], counts: Counts | None = None
    ) -> None:
        self.layout, self.shape, self.counts = layout, shape, counts or layout

    @property
    def sizes(self) -> tuple[Any, ...]:
        """An integer for each group; or an array, if the data sets differ."""
        if self.counts is self.layout:
            return self.layout.sizes
        return tuple(as_sizes(np.moveaxis(self.counts.n, -1, 0)))

    def pick(self, rows: Integers) -> "Store":
        """Return some of the data sets of observed data."""
        raise NotImplementedError

    def subset(self, rows: Integers) -> "Store":
        """Like `pick` for rows in rising order, but with no copy if those are all."""
        return self if len(rows) == self.shape[0] else self.pick(rows)

    def less_pivots(self) -> "Store":
        """Return the same values with any pivots taken off, even if they are ordinary."""
        return self

    def scaled(self, factors: Array) -> "Store":
        """Return observed data with each group multiplied by a number."""
        raise NotImplementedError

    # Primitives

    @lazy
    def stacks(self) -> list[Array]:
        raise NotImplementedError

    @lazy
    def pivots(self) -> Array:
        return ZERO

    @lazy
    def offsets(self) -> Array:
        """Per group, a magnitude that is gone but whose rounding error remains."""
        return ZERO

    @lazy
    def sorted(self) -> list[Array]:
        return [sort(x) for x in self.stacks]

    @lazy
    def sums(self) -> Array:
        return self.layout.collect(total(x) for x in self.in_any_order())

    @lazy
    def squares(self) -> Array:
        return self.layout.collect(dot(x, x) for x in self.in_any_order())

    @lazy
    def middles(self) -> Array:
        pairs = ((x, x.shape[-1]) for x in self.sorted)
        return self.layout.collect(
            (x[..., (n - 1) // 2] + x[..., n // 2]) / 2 for x, n in pairs
        )

    @lazy
    def gaps(self) -> Array:
        """The upper half's sum less the lower half's, which is sum(abs(x - median))."""
        return self.gaps_of(self.sorted)

    def gaps_of(self, stacks: list[Array]) -> Array:
        """`stacks` must have each group's lower half before its upper half."""
        halves = ((x, x.shape[-1] // 2) for x in stacks)
        return self.layout.collect(
            total(x[..., x.shape[-1] - half :]) - total(x[..., :half]) for x, half in halves
        )

    def has_values(self) -> bool:
        return "stacks" in vars(self) or "sorted" in vars(self)

    def is_bulky(self) -> bool:
        """Tell whether it has taken the memory of its values, and not just of summaries."""
        return self.has_values()

    def in_any_order(self) -> list[Array]:
        """Return stacks for a sum, without building a second set."""
        return self.sorted if "sorted" in vars(self) else self.stacks

    def select(self, where: Mask, groups: list[Mask]) -> list[Array]:
        """Return, for each stack, some groups of the data sets that `where` picks."""
        return [x[where][g] for x, g in zip(self.in_any_order(), groups, strict=True)]

    def terms(self) -> Array:
        """Return the size of the terms that `squares` was added up from."""
        return self.squares

    def less(self, centers: Array) -> list[Array]:
        """Return the stacks less one value per group."""
        pieces = self.layout.spread(centers)
        return [x - c for x, c in zip(self.stacks, pieces, strict=True)]

    def trimmed_means(self, proportion: float | Array) -> Array:
        layout = self.layout
        if isinstance(proportion, np.ndarray):  # Groups of one size are cut alike.
            cuts = [proportion[members[0]] for members in layout.members]
        else:
            cuts = [proportion] * len(layout.members)
        pairs = zip(self.sorted, cuts, strict=True)
        return layout.collect(trimmed_mean(x, cut)[..., 0] for x, cut in pairs)

    # The values, as a statistic sees them

    def values(self) -> list[Array]:
        """Return the stacks with their pivots."""
        return self.stacks

    @lazy
    def groups(self) -> list[Array]:
        """Copies, so that a statistic cannot reach the summaries."""
        return [x.copy(order="K") for x in self.layout.unstack(self.values())]

    def apply(
        self, function: Callable[..., Any], summaries: Sequence[Array]
    ) -> list[Array]:
        """Call a function on each stack, with its part of each summary."""
        k = self.layout.k
        pieces = [
            self.layout.spread(s if s.shape[-1] == k else np.repeat(s, k, axis=-1))
            for s in summaries
        ]
        return [
            np.asarray(function(read_only(x.view()), *parts), dtype=np.float64)
            for x, *parts in zip(self.values(), *pieces, strict=True)
        ]

    # Summaries

    def centers(self, center: Center, proportion: float | Array = 0.2) -> Array:
        if center == "mean":
            return self.averages
        return self.middles if center == "median" else self.trimmed_means(proportion)

    def restored(self, centers: Array) -> Array:
        """Return centres with their pivots."""
        return centers if self.pivots is ZERO else centers + self.pivots

    @lazy
    def averages(self) -> Array:
        return self.sums * self.counts.per_value

    @lazy
    def means(self) -> Array:
        """The `averages` with their pivots, as a report shows them."""
        return self.restored(self.averages)

    @lazy
    def sums_of_squares(self) -> Array:
        """The sums of squares about the means."""
        result = self.sums * self.averages
        np.subtract(self.squares, result, out=result)
        limit = _CANCELLATION * self.terms()
        limit += self.layout.total * (4 * EPSILON * self.offsets.max()) ** 2 + _UNDERFLOW
        doubtful = result <= limit
        if np.count_nonzero(doubtful):
            where = np.asarray(doubtful.any(axis=-1))
            chosen = doubtful[where]
            groups = [chosen[:, members] for members in self.layout.members]
            careful = np.zeros(chosen.shape)
            for members, mask, e in zip(
                self.layout.members,
                groups,
                self.careful_residuals(where, groups),
                strict=True,
            ):
                rows, places = np.nonzero(mask)
                careful[rows, members[places]] = dot(e, e)
            lost = np.broadcast_to(self.counts.n * self.offsets**2, result.shape)[where]
            noise = (4 * EPSILON) ** 2 * (lost + self.terms()[where]) + _UNDERFLOW
            repaired = np.where(careful <= noise, 0.0, careful)
            result[where] = np.where(chosen, repaired, result[where])
        return result

    def careful_residuals(self, where: Mask, groups: list[Mask]) -> list[Array]:
        """Return residuals that are exactly zero in a constant group."""
        shifted = (x - x[..., :1] for x in self.select(where, groups))
        return [x - mean(x) for x in shifted]

    @lazy
    def within(self) -> Array:
        return total(self.sums_of_squares)

    @lazy
    def variances(self) -> Array:
        return self.sums_of_squares * self.counts.per_dof

    @lazy
    def pooled_variance(self) -> Array:
        return np.asarray(self.within / (self.counts.total - self.layout.k))

    @lazy
    def mean_deviations(self) -> Array:
        return self.gaps * self.counts.per_value

    @lazy
    def residuals(self) -> list[Array]:
        return self.less(self.averages)

    @lazy
    def squared_residuals(self) -> list[Array]:
        return [e * e for e in self.residuals]

    @lazy
    def fourth_powers(self) -> Array:
        return self.layout.collect(dot(e2, e2) for e2 in self.squared_residuals)

    @lazy
    def kurtosis(self) -> Array:
        fourth = total(self.fourth_powers) * self.counts.total
        return np.asarray(fourth / (self.within * self.within))

    @lazy
    def cubes(self) -> Array:
        return self.layout.collect(map(dot, self.residuals, self.squared_residuals))

    @lazy
    def skewness(self) -> Array:
        scale = self.within * np.sqrt(self.within / self.counts.total)
        return np.asarray(total(self.cubes) / scale)

    @lazy
    def standardized_skewness(self) -> Array:
        """The skewness of the residuals, once each is divided by its group's SD."""
        varies = self.variances > 0
        cubes = total(np.where(varies, self.cubes / self.variances**1.5, 0))
        squares = total(varies * self.counts.dof)
        return np.asarray(cubes / squares * np.sqrt(self.counts.total / squares))

    @lazy
    def magnitudes(self) -> Array:
        """Per group, the size of the numbers whose rounding the values have suffered."""
        return self.offsets + np.sqrt(self.squares * self.counts.per_value)

    def tie_scale(self) -> Array:
        """Return the magnitude whose rounding error can part two equal values."""
        return ZERO if self.pivots is not ZERO else self.offsets


class Stacked(Store):
    """Values that are stacked already, and lie about zero so that they need no pivots."""

    def __init__(self, layout: Layout, stacks: list[Array], offsets: Array = ZERO) -> None:
        super().__init__(layout, stacks[0].shape[:-2])
        self.stacks, self.offsets = stacks, offsets

    def pick(self, rows: Integers) -> "Stacked":
        offsets = np.broadcast_to(self.offsets, (*self.shape, self.layout.k))
        return Stacked(self.layout, [x[rows] for x in self.stacks], offsets[rows])

    def scaled(self, factors: Array) -> "Stacked":
        pairs = zip(self.stacks, self.layout.spread(factors), strict=True)
        return Stacked(self.layout, [x * f for x, f in pairs], self.offsets * factors)
