"""Batches whose data sets differ in their group sizes.

Each group is padded to one width. The padding is zero inside the package, so that sums
need no mask, and NaN where a statistic can see it.
"""

from collections.abc import Sequence

import numpy as np

from .._common.arrays import dot, lazy, sort, total
from .._common.typing import Array, Center, Integers, Mask
from .anchoring import Anchored
from .derived import Distances, Mapped, Residuals
from .layout import Counts, Layout
from .observed import are_ordinary
from .store import ZERO, Store


class Padded(Store):
    """What a store does differently when its stacks are padded."""

    #: For each stack, 1 for a value and 0 for padding.
    present: list[Array]

    def values(self) -> list[Array]:
        pairs = zip(super().values(), self.present, strict=True)
        return [np.where(present, x, np.nan) for x, present in pairs]

    def in_any_order(self) -> list[Array]:
        return self.stacks

    def minus(self, centers: Array) -> list[Array]:
        stacks = super().minus(centers)
        for x, present in zip(stacks, self.present, strict=True):
            x *= present
        return stacks

    @lazy
    def sorted(self) -> list[Array]:
        """The stacks in order, and then infinity."""
        pairs = zip(self.stacks, self.present, strict=True)
        return [sort(np.where(present, x, np.inf)) for x, present in pairs]

    @lazy
    def middles(self) -> Array:
        halves = []
        for x, n in zip(self.sorted, self.layout.by_stack(self.counts.n), strict=True):
            count = n.astype(np.intp)
            lower, upper = (np.take_along_axis(x, i // 2, -1) for i in (count - 1, count))
            halves.append((lower + upper)[..., 0] / 2)
        return self.layout.collect(halves)

    def trimmed_means(self, proportion: float | Array) -> Array:
        layout, n = self.layout, self.counts.n
        cuts = np.minimum(np.floor(proportion * n), (n - 1) // 2)
        sums = []
        firsts, ends = layout.by_stack(cuts), layout.by_stack(n - cuts)
        for x, first, end in zip(self.sorted, firsts, ends, strict=True):
            places = np.arange(x.shape[-1])
            sums.append(total(np.where((places >= first) & (places < end), x, 0.0)))
        return np.asarray(layout.collect(sums) / (n - 2 * cuts))

    @lazy
    def deviation_sums(self) -> Array:
        return self.layout.collect(total(np.abs(e)) for e in self.minus(self.middles))

    def careful_residuals(self, where: Mask, groups: list[Mask]) -> list[Array]:
        residuals = []
        chosen = self.select(where, groups)
        for x, mask, g in zip(chosen, self.present, groups, strict=True):
            present = mask[where][g]
            first = np.take_along_axis(x, present.argmax(axis=-1)[..., None], -1)
            shifted = (x - first) * present
            center = (total(shifted) / total(present))[..., None]
            residuals.append(shifted - center * present)
        return residuals


class Uneven(Padded):
    """Observed groups of shape (features, width), with NaN where there is no value."""

    def __init__(self, groups: Sequence[Array]) -> None:
        self.given = list(groups)
        layout = Layout.of(tuple(x.shape[-1] for x in groups))
        filled = layout.stack(groups)
        self.present = []
        for x in filled:
            missing = np.isnan(x)
            # This turns NaN into 0, several times as fast as assigning through a mask.
            np.add(np.fmin(x, 0.0), np.fmax(x, 0.0, out=x), out=x)
            self.present.append(np.subtract(1.0, missing, out=np.empty_like(x)))
        n = layout.collect(map(total, self.present))
        super().__init__(layout, groups[0].shape[:-1], Counts(n))

        self.stacks = filled
        residuals = self.minus(self.averages)
        squares = layout.collect(dot(e, e) for e in residuals)
        self._units: Array | None = None
        if are_ordinary(self.averages, squares, n):
            self.residuals, self.sums_of_squares = residuals, squares
        else:
            del self.sums, self.averages
            self._anchor()

    def _anchor(self) -> None:
        """Subtract pivots and rescale, as `Observed` does with data far from 0."""
        # Padded with one of its own values, a group has the same range.
        least = (np.fmin.reduce(x, axis=-1, keepdims=True) for x in self.given)
        filled = [np.fmax(x, low) for x, low in zip(self.given, least, strict=True)]
        anchored = Anchored.of(self.layout, filled)
        if ((units := anchored.units()) != 1).any():
            self._units, anchored = units, anchored.divided(units[..., None], self.layout)
            self.given = [x / units[..., None] for x in self.given]
        self.stacks = [x * p for x, p in zip(anchored.stacks, self.present, strict=True)]
        self.pivots, self.offsets = anchored.pivots, anchored.offsets

    def rescale(self) -> Array | None:
        """Return the divisors that brought extreme values within range."""
        return self._units

    def pick(self, rows: Integers) -> "Uneven":
        return Uneven([x[rows] for x in self.given])

    def scaled(self, factors: Array) -> "Uneven":
        scaled = Uneven([x * f for x, f in zip(self.given, factors, strict=True)])
        if self.pivots is not ZERO and scaled.pivots is not ZERO:
            # Scaling after the pivots are off loses no digits.
            pairs = zip(self.stacks, self.layout.by_stack(factors), strict=True)
            scaled.stacks = [x * f for x, f in pairs]
            scaled.pivots, scaled.offsets = self.pivots * factors, self.offsets * factors
        return scaled

    def values(self) -> list[Array]:
        return self.layout.stack(self.given)


class PaddedResiduals(Padded, Residuals):
    def __init__(self, parent: Padded, center: Center, proportion: float | Array) -> None:
        super().__init__(parent, center, proportion)
        self.present = parent.present

    @lazy
    def middles(self) -> Array:
        return self.parent.middles - self.subtracted


class PaddedDistances(Padded, Distances):
    def __init__(self, residuals: PaddedResiduals) -> None:
        super().__init__(residuals)
        self.present = residuals.present


class PaddedMapped(Padded, Mapped):
    def __init__(self, parent: Padded, stacks: list[Array]) -> None:
        self.present = parent.present
        pairs = zip(stacks, self.present, strict=True)
        super().__init__(parent, parent.layout, [np.where(p, x, 0.0) for x, p in pairs])
