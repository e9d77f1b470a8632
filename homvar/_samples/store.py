"""`Store`: where a `Samples` keeps its numbers, and how its summaries are computed.

A summary has a number for each group. All of them are built from six primitives:
`stacks`, `sorted`, `sums`, `squares`, `middles` and `deviation_sums`. A subclass that
knows a cheaper way to one of those overrides it; resamples, for one, can often give their
sums without their values.

The primitives, and `averages`, describe the values minus their groups' pivots. A pivot is
zero unless a group lies far from zero; see `Anchored`.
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
    """A batch of data sets, with the same groups in each. `shape` is that of the batch."""

    #: The distances from the medians, for a store that knows those but not its values.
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

    def minus_pivots(self) -> "Store":
        """Return the same values with any pivots taken off, even if they are ordinary."""
        return self

    def scaled(self, factors: Array) -> "Store":
        """Return observed data with each group multiplied by a number."""
        raise NotImplementedError

    # Primitives

    @lazy
    def stacks(self) -> list[Array]:
        """The values, in one array for each group size; see `Layout`."""
        raise NotImplementedError

    @lazy
    def pivots(self) -> Array:
        """Per group, what was subtracted from the values."""
        return ZERO

    @lazy
    def offsets(self) -> Array:
        """Per group, the size of what was subtracted, whose rounding error remains."""
        return ZERO

    @lazy
    def sorted(self) -> list[Array]:
        return [sort(x) for x in self.stacks]

    @lazy
    def sums(self) -> Array:
        return self.layout.collect(total(x) for x in self.in_any_order())

    @lazy
    def squares(self) -> Array:
        """The sums of squares about zero."""
        return self.layout.collect(dot(x, x) for x in self.in_any_order())

    @lazy
    def middles(self) -> Array:
        """The medians."""
        pairs = ((x, x.shape[-1]) for x in self.sorted)
        medians = ((x[..., (n - 1) // 2] + x[..., n // 2]) / 2 for x, n in pairs)
        return self.layout.collect(medians)

    @lazy
    def deviation_sums(self) -> Array:
        """The sums of the distances from the median."""
        return self.halves_difference(self.sorted)

    def halves_difference(self, stacks: list[Array]) -> Array:
        """Return each upper half's sum minus the lower half's: sum(abs(x - median)).

        `stacks` must have each group's lower half before its upper half.
        """
        halves = ((x, x.shape[-1] // 2) for x in stacks)
        gaps = (total(x[..., x.shape[-1] - n :]) - total(x[..., :n]) for x, n in halves)
        return self.layout.collect(gaps)

    def has_built_values(self) -> bool:
        """Tell whether anything has asked for the values, and not only for summaries."""
        return "stacks" in vars(self) or "sorted" in vars(self)

    def holds_values(self) -> bool:
        """Tell whether it takes as much memory as its values would."""
        return self.has_built_values()

    def in_any_order(self) -> list[Array]:
        """Return whichever of `stacks` and `sorted` exists, since either will do to sum."""
        return self.sorted if "sorted" in vars(self) else self.stacks

    def select(self, where: Mask, groups: list[Mask]) -> list[Array]:
        """Return, for each stack, some groups of the data sets that `where` picks."""
        return [x[where][g] for x, g in zip(self.in_any_order(), groups, strict=True)]

    def size_of_terms(self) -> Array:
        """Return how large the terms behind `squares` were, to judge its cancellation."""
        return self.squares

    def minus(self, centers: Array) -> list[Array]:
        """Return the stacks with one number subtracted from each group."""
        pieces = self.layout.by_stack(centers)
        return [x - c for x, c in zip(self.stacks, pieces, strict=True)]

    def trimmed_means(self, proportion: float | Array) -> Array:
        layout = self.layout
        if isinstance(proportion, np.ndarray):  # Groups of one size are cut alike.
            cuts = [proportion[groups[0]] for groups in layout.stack_groups]
        else:
            cuts = [proportion] * len(layout.stack_groups)
        pairs = zip(self.sorted, cuts, strict=True)
        return layout.collect(trimmed_mean(x, cut)[..., 0] for x, cut in pairs)

    # The values, as a statistic sees them

    def values(self) -> list[Array]:
        """Return the stacks with their pivots."""
        return self.stacks

    @lazy
    def groups(self) -> list[Array]:
        """A copy of each group, so that a statistic cannot alter the summaries."""
        return [x.copy(order="K") for x in self.layout.unstack(self.values())]

    def apply(
        self, function: Callable[..., Any], summaries: Sequence[Array]
    ) -> list[Array]:
        """Call a function on each stack, with its part of each summary."""
        k = self.layout.k
        whole = (s if s.shape[-1] == k else np.repeat(s, k, axis=-1) for s in summaries)
        pieces = list(map(self.layout.by_stack, whole))
        calls = zip((read_only(x.view()) for x in self.values()), *pieces, strict=True)
        return [np.asarray(function(*arguments), dtype=np.float64) for arguments in calls]

    # Summaries

    def centers(self, center: Center, proportion: float | Array = 0.2) -> Array:
        if center == "mean":
            return self.averages
        return self.middles if center == "median" else self.trimmed_means(proportion)

    def plus_pivots(self, centers: Array) -> Array:
        """Return means or medians on the scale of the values as given."""
        return centers if self.pivots is ZERO else centers + self.pivots

    @lazy
    def averages(self) -> Array:
        """The means."""
        return self.sums * self.counts.per_value

    @lazy
    def means(self) -> Array:
        """The `averages` with their pivots, as a report shows them."""
        return self.plus_pivots(self.averages)

    @lazy
    def sums_of_squares(self) -> Array:
        """The sums of squares about the means.

        The quick formula is a difference of sums. Where that has cancelled, the sum is
        taken again from the residuals, and is set to 0 if rounding error alone could have
        made it.
        """
        result = self.sums * self.averages
        np.subtract(self.squares, result, out=result)
        limit = _CANCELLATION * self.size_of_terms()
        largest_offset = 0.0 if self.offsets is ZERO else float(self.offsets.max())
        rounding = 4 * EPSILON * largest_offset
        limit += self.layout.total * rounding * rounding + _UNDERFLOW
        doubtful = result <= limit
        if np.count_nonzero(doubtful):
            where = np.asarray(doubtful.any(axis=-1))
            chosen = doubtful[where]
            groups = [chosen[:, own] for own in self.layout.stack_groups]
            careful = np.zeros(chosen.shape)
            residuals = self.careful_residuals(where, groups)
            stacks = zip(self.layout.stack_groups, groups, residuals, strict=True)
            for groups_in_stack, mask, e in stacks:
                rows, places = np.nonzero(mask)
                careful[rows, groups_in_stack[places]] = dot(e, e)
            lost = np.broadcast_to(self.counts.n * self.offsets**2, result.shape)[where]
            noise = (4 * EPSILON) ** 2 * (lost + self.size_of_terms()[where]) + _UNDERFLOW
            repaired = np.where(careful <= noise, 0.0, careful)
            result[where] = np.where(chosen, repaired, result[where])
        return result

    def careful_residuals(self, where: Mask, groups: list[Mask]) -> list[Array]:
        """Return residuals that are exactly zero in a constant group."""
        shifted = (x - x[..., :1] for x in self.select(where, groups))
        return [x - mean(x) for x in shifted]

    @lazy
    def pooled_sum_of_squares(self) -> Array:
        return total(self.sums_of_squares)

    @lazy
    def variances(self) -> Array:
        return self.sums_of_squares * self.counts.per_dof

    @lazy
    def pooled_variance(self) -> Array:
        return np.asarray(self.pooled_sum_of_squares / (self.counts.total - self.layout.k))

    @lazy
    def mean_deviations(self) -> Array:
        return self.deviation_sums * self.counts.per_value

    @lazy
    def residuals(self) -> list[Array]:
        return self.minus(self.averages)

    @lazy
    def squared_residuals(self) -> list[Array]:
        return [e * e for e in self.residuals]

    @lazy
    def fourth_powers(self) -> Array:
        return self.layout.collect(dot(e2, e2) for e2 in self.squared_residuals)

    @lazy
    def kurtosis(self) -> Array:
        fourth = total(self.fourth_powers) * self.counts.total
        return np.asarray(fourth / np.square(self.pooled_sum_of_squares))

    @lazy
    def cubes(self) -> Array:
        return self.layout.collect(map(dot, self.residuals, self.squared_residuals))

    @lazy
    def skewness(self) -> Array:
        squares = self.pooled_sum_of_squares
        scale = squares * np.sqrt(squares / self.counts.total)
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
        pairs = zip(self.stacks, self.layout.by_stack(factors), strict=True)
        return Stacked(self.layout, [x * f for x, f in pairs], self.offsets * factors)
