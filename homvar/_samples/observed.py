"""Data as they were observed: at any distance from zero, and in any units."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._common.arrays import is_all, lazy, total
from .._common.typing import Array, Integers
from .anchoring import Anchored
from .layout import Layout
from .store import ZERO, Stacked, Store


class Observed(Store):
    """Finite groups with one batch shape.

    *Ordinary* data, as `are_ordinary` defines them, are used as they are. Any others are
    `Anchored` first, so that their arithmetic loses no digits.
    """

    def __init__(self, groups: Iterable[ArrayLike]) -> None:
        self.given = arrays = [np.asarray(group, dtype=np.float64) for group in groups]
        batch_shape = arrays[0].shape[:-1] if arrays else None
        sizes = [
            x.shape[-1] if x.ndim and x.shape[:-1] == batch_shape else 0 for x in arrays
        ]
        if batch_shape is None or 0 in sizes:
            raise ValueError(
                "Samples needs non-empty arrays that differ only in their last axis; "
                f"got shapes {[x.shape for x in arrays]}."
            )
        layout = Layout.of(tuple(sizes))
        super().__init__(layout, batch_shape)
        residuals = layout.stack(arrays)
        with np.errstate(all="ignore"):
            means = layout.collect(map(total, residuals)) * layout.per_value
            for x, center in zip(residuals, layout.by_stack(means), strict=True):
                x -= center
            squared = list(map(np.square, residuals))
            sums = layout.collect(map(total, squared))
            self._ordinary = are_ordinary(means, sums, layout.n)
        if self._ordinary:
            self.residuals, self.squared_residuals = residuals, squared
            self.averages, self.means, self.sums_of_squares = means, means, sums
            self.pivots = self.offsets = ZERO

    def rescale(self) -> Array | None:
        """Bring extreme values within range, before any summary; return the divisors."""
        if self._ordinary or ((units := self.anchored.units()) == 1).all():
            return None
        self.given = [x / units[..., None] for x in self.given]
        self.anchored = self.anchored.divided(units[..., None], self.layout)
        return units

    def minus_pivots(self) -> Store:
        if not self._ordinary:
            return self
        anchored = Anchored.of(self.layout, self.given)
        store = Stacked(self.layout, anchored.stacks, anchored.offsets)
        store.pivots = anchored.pivots
        return store

    def pick(self, rows: Integers) -> "Observed":
        return Observed(x[rows] for x in self.given)

    def scaled(self, factors: Array) -> "Observed":
        scaled = Observed(x * f for x, f in zip(self.given, factors, strict=True))
        if not self._ordinary:  # Scaling after the pivots are off loses no digits.
            scaled.anchored = self.anchored.divided(1 / factors, self.layout)
        return scaled

    @lazy
    def anchored(self) -> Anchored:
        return Anchored.of(self.layout, self.given)

    @lazy
    def stacks(self) -> list[Array]:
        return self.values() if self._ordinary else self.anchored.stacks

    @lazy
    def pivots(self) -> Array:
        return self.anchored.pivots

    @lazy
    def offsets(self) -> Array:
        return self.anchored.offsets

    @lazy
    def squares(self) -> Array:
        if not self._ordinary:
            return super().squares
        return self.sums_of_squares + self.layout.n * self.means**2

    def values(self) -> list[Array]:
        return self.layout.stack(self.given)

    @lazy
    def groups(self) -> list[Array]:
        # One order in memory keeps a statistic's last digits the same on a worker.
        return [x.copy(order="C") for x in self.given]


def are_ordinary(means: Array, sums_of_squares: Array, n: Array) -> bool:
    """Tell whether every group varies, lies within 1,000 SDs of 0, and has modest units."""
    least = np.maximum(means * means * (n * 1e-6), 1e-50)
    return is_all((least < sums_of_squares) & (sums_of_squares < 1e50))
