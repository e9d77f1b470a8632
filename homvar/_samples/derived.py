"""Samples that are computed from other samples."""

import numpy as np

from .._common.arrays import lazy, sort, trimmed_mean
from .._common.typing import Array, Mask
from .layout import Layout
from .samples import Samples


class Derived(Samples):
    """Samples that lie about zero already, so that they need no pivots."""

    def __init__(
        self, layout: Layout, shape: tuple[int, ...], offsets: Array | None = None
    ) -> None:
        self._layout, self._shape, self._pivots = layout, shape, np.zeros(1)
        self._offsets = self._pivots if offsets is None else offsets

    @lazy
    def _groups(self) -> list[Array]:
        return [x.copy(order="K") for x in self._layout.unstack(self._stacks)]


class Scores(Derived):
    """Values that are stacked already."""

    def __init__(
        self, layout: Layout, stacks: list[Array], offsets: Array | None = None
    ) -> None:
        super().__init__(layout, stacks[0].shape[:-2], offsets)
        self._stacks = stacks


class MedianDistances(Derived):
    """The absolute deviations from the group medians, known through their sums."""

    def __init__(self, parent: Samples) -> None:
        super().__init__(parent._layout, parent._shape, parent._offsets)
        self._parent = parent
        self._sums = parent._gaps
        squares = parent._middles * (self._layout.n / 2)
        squares -= parent._sums
        squares *= parent._middles
        squares += squares
        squares += parent._squares
        self._squares = squares

    @lazy
    def _stacks(self) -> list[Array]:
        return [np.abs(x) for x in self._parent._less(self._parent._middles)]

    def _terms(self) -> Array:
        return self._parent._squares

    def _select(self, where: Mask) -> list[Array]:
        return [np.abs(x - trimmed_mean(sort(x), 0.5)) for x in self._parent._select(where)]
