"""Groups that are known only by their sizes and standard deviations."""

import numpy as np

from .._common.arrays import lazy
from .._common.typing import Array, Integers
from .layout import Counts, Layout, as_sizes
from .store import Store


class ValuesNeeded(ValueError):
    """Something asked a summary for what only the values can tell."""


class Summarized(Store):
    """`n` has shape (groups,) or, like `deviations`, (features, groups)."""

    def __init__(self, n: Array, deviations: Array) -> None:
        if n.ndim == 1:
            super().__init__(Layout.of(tuple(as_sizes(n).tolist())), deviations.shape[:-1])
        else:
            super().__init__(Layout.of((2,) * n.shape[-1]), n.shape[:-1], Counts(n))
        self._deviations = deviations

    def rescale(self) -> Array | None:
        """Bring extreme values within range, before any summary; return the divisors."""
        exponents = np.frexp(self._deviations.max(axis=-1))[1]
        units: Array = np.ldexp(1.0, np.where(np.abs(exponents) > 100, exponents - 1, 0))
        self._deviations = self._deviations / units[..., None]
        return None if (units == 1).all() else units

    def pick(self, rows: Integers) -> "Summarized":
        n = self.counts.n
        return Summarized(n if n.ndim == 1 else n[rows], self._deviations[rows])

    def scaled(self, factors: Array) -> "Summarized":
        return Summarized(self.counts.n, self._deviations * factors)

    @lazy
    def sums_of_squares(self) -> Array:
        return self._deviations**2 * self.counts.dof

    @lazy
    def means(self) -> Array:
        return np.full(self._deviations.shape, np.nan)

    @lazy
    def stacks(self) -> list[Array]:
        raise ValuesNeeded("Sizes and standard deviations do not give the values.")
