"""Stores that are computed from another, and that track its rounding error."""

import numpy as np

from .._common.arrays import EPSILON, lazy, sort, trimmed_mean
from .._common.typing import Array, Center, Mask
from .layout import Layout
from .observed import Observed
from .store import Stacked, Store


class Residuals(Store):
    """The values less their groups' centres."""

    def __init__(self, parent: Store, center: Center, proportion: float | Array) -> None:
        super().__init__(parent.layout, parent.shape, parent.counts)
        self.parent, self._center, self._proportion = parent, center, proportion

    @lazy
    def subtracted(self) -> Array:
        return self.parent.centers(self._center, self._proportion)

    @lazy
    def stacks(self) -> list[Array]:
        if self._center == "mean":
            return self.parent.residuals
        return self.parent.minus(self.subtracted)

    @lazy
    def sorted(self) -> list[Array]:
        pieces = self.layout.by_stack(self.subtracted)
        return [x - c for x, c in zip(self.parent.sorted, pieces, strict=True)]

    @lazy
    def middles(self) -> Array:
        return self.parent.middles - self.subtracted

    @lazy
    def squares(self) -> Array:
        return self.parent.sums_of_squares if self._center == "mean" else super().squares

    @lazy
    def offsets(self) -> Array:
        return self.parent.magnitudes

    def tie_scale(self) -> Array:
        return self.parent.offsets + np.abs(self.subtracted)


class Distances(Store):
    """The absolute values of residuals."""

    def __init__(self, residuals: Residuals) -> None:
        super().__init__(residuals.layout, residuals.shape, residuals.counts)
        self.signed = residuals

    @lazy
    def stacks(self) -> list[Array]:
        return [np.abs(e) for e in self.signed.stacks]

    @lazy
    def offsets(self) -> Array:
        return self.signed.offsets

    def tie_scale(self) -> Array:
        return self.signed.tie_scale()


class MedianDistances(Distances):
    """The distances from the medians, whose sums are known without building them."""

    @lazy
    def stacks(self) -> list[Array]:
        parent = self.signed.parent
        return [np.abs(e, out=e) for e in parent.minus(parent.middles)]

    @lazy
    def sums(self) -> Array:
        return self.signed.parent.deviation_sums

    @lazy
    def squares(self) -> Array:
        parent = self.signed.parent
        squares = parent.middles * (self.counts.n / 2)
        squares -= parent.sums
        squares *= parent.middles
        squares += squares
        squares += parent.squares
        return squares

    @lazy
    def offsets(self) -> Array:
        return self.signed.parent.offsets

    def size_of_terms(self) -> Array:
        return self.signed.parent.squares

    def select(self, where: Mask, groups: list[Mask]) -> list[Array]:
        stacks = self.signed.parent.select(where, groups)
        return [np.abs(x - trimmed_mean(sort(x), 0.5)) for x in stacks]


class ObservedDistances(MedianDistances):
    """The same for observed values, whose own sums of squares are known accurately."""

    @lazy
    def squares(self) -> Array:
        parent = self.signed.parent
        gaps = parent.averages - parent.middles
        return parent.sums_of_squares + self.counts.n * gaps * gaps

    @lazy
    def offsets(self) -> Array:
        return self.signed.tie_scale()

    def size_of_terms(self) -> Array:
        return self.squares


class Mapped(Store):
    """A function of another store's values, taken to be as precise as they are."""

    def __init__(self, parent: Store, layout: Layout, stacks: list[Array]) -> None:
        counts = parent.counts if layout is parent.layout else None
        super().__init__(layout, parent.shape, counts)
        self._parent, self.stacks = parent, stacks

    @lazy
    def offsets(self) -> Array:
        """A function's values are taken to have the relative error of its arguments."""
        parent = self._parent
        size = np.abs(parent.pivots) + np.sqrt(parent.squares * parent.counts.per_value)
        coarseness = 1 + parent.offsets / np.where(size > 0, size, np.inf)
        offsets = 3 * coarseness * np.sqrt(self.squares * self.counts.per_value)
        return np.where(np.isfinite(offsets), offsets, 0.0)


def mapped(parent: Store, stacks: list[Array]) -> Store:
    """Return a store of the arrays that a function has made of the parent's stacks."""
    layout = parent.layout
    shapes = [x.shape[-2:] for x in stacks]
    if shapes != layout.shapes:
        groups = layout.unstack(stacks)
        layout = Layout.of(tuple(x.shape[-1] for x in groups))
        if shapes != layout.shapes:  # Groups of different sizes now have the same.
            return Observed(groups)
    return Mapped(parent, layout, stacks)


def leave_one_out_variances(store: Store) -> Store:
    """Return, for each value, the variance of its group without it."""
    layout, stacks = store.layout, []
    offsets = np.broadcast_to(store.offsets, store.variances.shape)
    by_stack = map(layout.by_stack, (store.sums_of_squares, offsets))
    pieces = zip(store.stacks, store.squared_residuals, *by_stack, strict=True)
    for x, e2, squares, offset in pieces:
        n = x.shape[-1]
        kept = squares - e2 * (n / (n - 1))
        # Without an outlier the downdate cancels, so that sum is taken from the rest.
        where = np.nonzero(kept <= 1e-4 * squares)
        if len(where[0]):
            groups = where[:-1]
            rest = x[groups][np.arange(n) != where[-1][:, None]].reshape(-1, n - 1)
            noise = 4 * EPSILON * (offset[groups][:, 0] + np.abs(rest[:, 0]))
            variance = (rest - rest[:, :1]).var(axis=-1)
            kept[where] = np.where(variance <= noise**2, 0, (n - 1) * variance)
        stacks.append(kept / (n - 2))
    return Stacked(layout, stacks, np.sqrt(store.variances) * store.magnitudes)
