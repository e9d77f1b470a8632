"""Data as they were observed: at any distance from zero, and in any units."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._common.arrays import lazy, total
from .._common.typing import Array, Integers
from .anchoring import Anchored
from .layout import Layout
from .store import Store


class Observed(Store):
    """Finite groups with one batch shape."""

    def __init__(self, groups: Iterable[ArrayLike]) -> None:
        self.given = arrays = [np.asarray(group, dtype=np.float64) for group in groups]
        if len({x.shape[:-1] for x in arrays}) != 1 or not all(
            x.ndim and x.shape[-1] for x in arrays
        ):
            raise ValueError(
                "Samples needs non-empty arrays that differ only in their last axis; "
                f"got shapes {[x.shape for x in arrays]}."
            )
        layout = Layout.of(tuple(x.shape[-1] for x in arrays))
        super().__init__(layout, arrays[0].shape[:-1])

        # Ordinary data need no anchoring for their moments, which is all that most
        # classical tests use.
        residuals = layout.stack(arrays)
        with np.errstate(all="ignore"):
            means = layout.collect(total(x) for x in residuals) * layout.per_value
            for x, center in zip(residuals, layout.spread(means), strict=True):
                x -= center
            squared = [e * e for e in residuals]
            sums = layout.collect(total(e2) for e2 in squared)
            self._ordinary = are_ordinary(means, sums, layout.n)
        if self._ordinary:
            self.residuals, self.squared_residuals = residuals, squared
            self.sums_of_squares, self.means = sums, means

    def rescale(self) -> Array | None:
        """Bring extreme values within range, before any summary; return the divisors."""
        if self._ordinary or ((units := self.anchored.units()) == 1).all():
            return None
        self.given = [x / units[..., None] for x in self.given]
        self.anchored = self.anchored.divided(units[..., None], self.layout)
        return units

    def pick(self, rows: Integers) -> "Observed":
        return Observed(x[rows] for x in self.given)

    def scaled(self, factors: Array) -> "Observed":
        # Scaling after the pivots are off loses no digits.
        anchored = self.anchored.divided(1 / factors, self.layout)
        scaled = Observed(x * f for x, f in zip(self.given, factors, strict=True))
        scaled.anchored = anchored
        return scaled

    @lazy
    def anchored(self) -> Anchored:
        return Anchored.of(self.layout, self.given)

    @lazy
    def stacks(self) -> list[Array]:
        return self.anchored.stacks

    @lazy
    def pivots(self) -> Array:
        return self.anchored.pivots

    @lazy
    def offsets(self) -> Array:
        return self.anchored.offsets

    def values(self) -> list[Array]:
        return self.layout.stack(self.given)

    @lazy
    def groups(self) -> list[Array]:
        # One order in memory keeps a statistic's last digits the same on a worker.
        return [x.copy(order="C") for x in self.given]


def are_ordinary(means: Array, sums_of_squares: Array, n: Array) -> bool:
    """Tell whether every group varies, is not far from zero, and has moderate units."""
    least = np.maximum(means * means * (n * 1e-6), 1e-50)
    return bool(((least < sums_of_squares) & (sums_of_squares < 1e50)).all())
