"""Null batches that are simulated from a parent distribution."""

import attrs
import numpy as np

from .._common.arrays import dot, first_to_last, lazy, mean
from .._common.typing import Array, Mask
from .._references.parents import Parent
from .._samples import Layout, Samples, Stacked, Store
from ._engine import BLOCK, NullSource, ResampleFunction
from ._seeds import stream


@attrs.frozen(eq=False)
class Simulated(NullSource):
    """Independent values from a parent, times each feature's standard deviation."""

    layout: Layout
    parent: Parent
    scales: Array

    @property
    def features(self) -> int:
        return len(self.scales)

    @property
    def nbytes(self) -> int:
        return self.scales.nbytes

    def draw(self, seed: int, start: int, stop: int) -> Array:
        count = (stop - start) * self.layout.total
        return self.layout.arrange(self.parent.draw(stream(seed, start), (count,)))

    def batch(self, draws: Array, rows: slice) -> Store:
        values = draws[rows, None] * self.scales[:, None]
        return Stacked(self.layout, self.layout.split(values))

    def for_features(self, keep: Mask) -> "Simulated":
        return attrs.evolve(self, scales=self.scales[keep])


@attrs.define(eq=False)
class Normal(NullSource):
    """Normal data, drawn as k chi-squared sums of squares in place of N values.

    The sums come in long blocks and any values in short ones. So a seed gives the same
    variances to a statistic that reads the values as to one that does not.
    """

    layout: Layout
    scales: Array
    n_resamples: int
    needs_values: bool = True
    _latest: tuple[int, Array] | None = None

    @classmethod
    def suited_to(
        cls, layout: Layout, scales: Array, n_resamples: int, function: ResampleFunction
    ) -> "Normal":
        """Try the statistic on one resample, to see whether it reads the values."""
        draws = _NormalDraws(layout, layout.dof[None], 0, 0)
        trial = _FromSums(draws, slice(0, 1), scales[:1])
        function(Samples(trial))
        return cls(layout, scales, n_resamples, trial.has_built_values())

    @property
    def features(self) -> int:
        return len(self.scales)

    @property
    def nbytes(self) -> int:
        return self.scales.nbytes

    @property
    def width(self) -> int:
        return round(self.layout.total)  # Summaries may have effective sizes.

    @property
    def _short(self) -> int:
        return max(1, BLOCK // self.width)

    @property
    def _long(self) -> int:
        return self._short * max(1, BLOCK // self.layout.k // self._short)

    @property
    def block(self) -> int:
        return self._short if self.needs_values else self._long

    def draw(self, seed: int, start: int, stop: int) -> "_NormalDraws":
        first = start - start % self._long
        latest = self._latest
        if latest is None or latest[0] != first:
            rng, rows = stream(seed, 0, first), min(self._long, self.n_resamples - first)
            drawn = (rng.chisquare(n - 1, (count, rows)) for count, n in self.layout.shapes)
            squares = self.layout.collect(x.T for x in drawn)
            self._latest = latest = (first, squares)
        own = latest[1][start - first : stop - first]
        return _NormalDraws(self.layout, own, seed, start)

    def batch(self, draws: "_NormalDraws", rows: slice) -> Store:
        return _FromSums(draws, rows, self.scales)

    def for_features(self, keep: Mask) -> "Normal":
        return attrs.evolve(self, scales=self.scales[keep])


class _NormalDraws:
    def __init__(self, layout: Layout, squares: Array, seed: int, start: int) -> None:
        self.layout, self.squares = layout, squares
        self._seed, self._start = seed, start

    @lazy
    def stacks(self) -> list[Array]:
        """Normal samples whose residuals are stretched to the sums of squares."""
        layout, rng = self.layout, stream(self._seed, 1, self._start)
        values = layout.arrange(rng.standard_normal(len(self.squares) * layout.total))
        stacks = layout.split(values)
        for x, squares in zip(stacks, layout.by_stack(self.squares), strict=True):
            center = mean(x)
            x -= center
            x *= np.sqrt(squares / dot(x, x)[..., None])
            x += center
        return stacks


class _FromSums(Store):
    """Normal resamples whose values are built only if a statistic asks for them."""

    def __init__(self, draws: _NormalDraws, rows: slice, scales: Array) -> None:
        self._draws, self._rows, self._scales = draws, rows, scales
        super().__init__(draws.layout, (rows.stop - rows.start, len(scales)))
        self.sums_of_squares = first_to_last(draws.squares[rows].T[..., None] * scales**2)

    @lazy
    def stacks(self) -> list[Array]:
        scales = self._scales[:, None, None]
        return [x[self._rows, None] * scales for x in self._draws.stacks]
